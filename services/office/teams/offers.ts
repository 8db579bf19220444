import type { OfferChange } from '../../../shared/api/office/operations.ts';
import { ProcuraError } from '../../../shared/base/errors.ts';
import { foldName } from '../../../shared/base/text.ts';
import { describeDuration, MINUTE } from '../../../shared/base/time.ts';
import { isDeputyName, isStanding } from '../../../shared/organisation/grants.ts';
import { isReservedName, type KeyBinding } from '../../../shared/organisation/name-space.ts';
import { grantsTo } from '../../../shared/organisation/power.ts';
import type { ListedTeam, TeamRef } from '../../../shared/organisation/request.ts';
import type { CertState } from '../../../shared/organisation/state.ts';
import {
  givenToTeam,
  joining,
  offerOfTeam,
  teamId,
  teamOffers,
} from '../../../shared/organisation/team-offers.ts';
import { termId } from '../../../shared/spki/subject.ts';
import type { AuthorityView } from '../../gct/authority.ts';
import type { Draft } from '../changes/draft.ts';

/** Every wallet of the office holds every offer. */
const MOST_OFFERS = 50;

/** Whether someone is here, and has anything to pass on. Nobody else's offer is shown or can be taken up. */
export function canOffer(certState: CertState, head: string): boolean {
  const { people } = certState;
  return (
    people.person(head)?.status === 'active' &&
    grantsTo(certState, termId(people.term(head))).some(
      (signed) => signed.cert.kind === 'auth' && signed.cert.propagate && isStanding(certState, signed),
    )
  );
}

/** Settling the draft closes the requests that wait for the team. */
function stopOffer(draft: Draft, team: TeamRef, reason: string, by?: KeyBinding): void {
  draft.record('team', team.id, { head: team.head, team: team.name });
  draft.log({
    kind: 'name',
    outcome: 'offer-stopped',
    key: by?.key,
    by: by && draft.people.handleOf(by.person),
    ...joining(team),
    reason: `the team ${team.name}${reason}`,
  });
}

/** Stops the offers of a head who has left or handed over, where the team gives nothing any more. */
export function stopEmptyOffers(draft: Draft, head: string, reason: string): void {
  for (const team of teamOffers(draft.people))
    if (team.head === head && givenToTeam(draft.certState, team).length === 0)
      stopOffer(draft, team, `: ${reason}`);
}

/** Offers one of the caller's teams, changes the offer, or stops it. Saying the same thing twice changes nothing. */
export function changeOffer(draft: Draft, caller: KeyBinding, { team: name, offer }: OfferChange): void {
  const { people, certState } = draft;
  const head = caller.person;
  const id = teamId({ head, name });
  const earlier = offerOfTeam(people, id);
  if (earlier?.longest === offer?.longest && earlier?.description === offer?.description) return;
  if (!offer) return stopOffer(draft, { id, head, name }, '', caller);
  if (isDeputyName(foldName(name)) || isReservedName(foldName(name)))
    throw new ProcuraError('bad-input', `"${name}" cannot name a team. Offer one of your teams.`);
  if (!canOffer(certState, head))
    throw new ProcuraError(
      'not-allowed',
      'You hold nothing that you can pass on, so your team would give nothing. Ask your administrator.',
    );
  if (!earlier && teamOffers(people).filter((other) => other.head === head).length >= MOST_OFFERS)
    throw new ProcuraError('too-large', `You offer ${MOST_OFFERS} teams. Stop offering one first.`);
  draft.record('team', id, { head, team: name, offer });
  draft.log({
    kind: 'name',
    outcome: 'offered',
    key: caller.key,
    by: people.handleOf(head),
    ...joining({ head, name }),
    reason: `the team ${name}, for up to ${describeDuration(offer.longest)}`,
  });
}

interface Listing {
  readonly stamp: string;
  readonly teams: readonly { readonly team: ListedTeam; readonly isOpen: boolean }[];
}

/** Every view holds the same list, so it is worked out once for each change, or minute. */
const LISTINGS = new WeakMap<AuthorityView['store'], Listing>();

/** The teams that someone can ask to join, and their own offers. */
export function teamsFor(
  { host, store }: Pick<AuthorityView, 'host' | 'store'>,
  certState: CertState,
  person: string,
): ListedTeam[] {
  const stamp = `${host.certs.position} ${Math.floor(certState.people.at / MINUTE)}`;
  let listing = LISTINGS.get(store);
  if (listing?.stamp !== stamp) {
    const teams = teamOffers(certState.people)
      .sort((a, b) => (a.id < b.id ? -1 : 1))
      .map((offer) => ({
        team: {
          ...offer,
          gives: givenToTeam(certState, offer).map((right) => ({ ...right, actions: [...right.actions] })),
        },
        isOpen: canOffer(certState, offer.head),
      }));
    LISTINGS.set(store, (listing = { stamp, teams }));
  }
  return listing.teams.filter(({ team, isOpen }) => isOpen || team.head === person).map(({ team }) => team);
}
