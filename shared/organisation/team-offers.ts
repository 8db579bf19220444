import { hashOf } from '../spki/hash.ts';
import type { Right } from '../spki/right.ts';
import { term, termId } from '../spki/subject.ts';
import { rightsNamedIn, rightsOf } from './downstream.ts';
import { handleFrom } from './fields.ts';
import { isStanding } from './grants.ts';
import type { People } from './people.ts';
import { powerOf } from './power.ts';
import type { TeamOffer, TeamRef } from './request.ts';
import type { CertState } from './state.ts';

type Team = Omit<TeamRef, 'id'>;

export function teamId({ head, name }: Team): string {
  return hashOf(Buffer.from(`${head} ${name}`)).slice(0, 32);
}

/** An address that can never be a real one, so that no rule or grant covers what lies below it. */
export function teamsAddressOf(head: string): string {
  return `https://teams.invalid/${head}/`;
}

/** What a request to join is filed and logged as. It is for reading and searching: the request's `team` decides. */
export function joining({ head, name }: Team): { resource: string; actions: string[] } {
  return { resource: `${teamsAddressOf(head)}${handleFrom(name) || 'team'}/`, actions: ['join'] };
}

export function offerOfTeam({ records }: People, id: string): (TeamRef & TeamOffer) | undefined {
  const { head = '', team = '', offer } = records.get('team', id) ?? {};
  return offer && { id, head, name: team, ...offer };
}

export function teamOffers(people: People): (TeamRef & TeamOffer)[] {
  return people.records.all('team').flatMap(({ id }) => offerOfTeam(people, id) ?? []);
}

export function teamTermId({ office }: People, { head, name }: Team): string {
  return termId(term(office, head, name));
}

/** What a member would get today: the grants to the team whose giver still holds the right. */
export function givenToTeam(certState: CertState, team: Team): Right[] {
  const { people, root, allowLegacy } = certState;
  const { store, at } = people;
  return rightsNamedIn(
    store.about(teamTermId(people, team)).filter((signed) => {
      const { cert } = signed;
      return (
        cert.subject.kind === 'term' &&
        cert.period.notBefore <= at &&
        isStanding(certState, signed) &&
        rightsOf(cert).every((right) => powerOf(store, root, cert.issuer, right, { at, allowLegacy }))
      );
    }),
  );
}
