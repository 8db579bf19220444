import { guardedAddress } from '../../../shared/organisation/branches.ts';
import { rightsOf } from '../../../shared/organisation/downstream.ts';
import { isLocation } from '../../../shared/organisation/locations.ts';
import type { People } from '../../../shared/organisation/people.ts';
import { recordFields } from '../../../shared/organisation/records.ts';
import { teamOffers } from '../../../shared/organisation/team-offers.ts';
import type { Bundle, SignedCert } from '../../../shared/spki/bundle.ts';
import type { KeyId } from '../../../shared/spki/key.ts';
import { nameId, termId, termsOf } from '../../../shared/spki/subject.ts';
import { readKeyStatement } from '../../../shared/spki/succession-statement.ts';
import { EVERYONE } from '../../gct/concerns.ts';

/** What a wallet waits for news of. The same functions name what a view has read, and what a cert bears on. */
export const TOPIC = {
  /** Services, rules and policies. */
  everyone: EVERYONE,
  /** Who is at the office. */
  people: 'people',
  /** Which teams are on offer. */
  teams: 'teams',
  /** Whatever names this term, or is given to it. For a person, their requests too. */
  about: (term: string): string => `about ${term}`,
  /** The part of that which lets it pass something on. */
  power: (term: string): string => `power ${term}`,
  /** What headquarters lets offices give at a resource. */
  lease: (resource: string): string => `lease ${resource}`,
  signedBy: (key: KeyId): string => `by ${key}`,
  /** Who this name stands for. */
  name: (term: string): string => `name ${term}`,
  /** What the person or group with this id is called. */
  record: (id: string): string => `record ${id}`,
} as const;

export function topicOfPerson(people: People, id: string): string {
  return TOPIC.about(termId(people.term(id)));
}

function topicsOfCert(people: People, root: KeyId, signed: SignedCert): string[] {
  const { cert } = signed;
  // Any wallet can publish a cert in the form of a statement, and must not wake everyone with it.
  const isAboutKeys =
    readKeyStatement(signed) !== undefined &&
    people.store.succession.statements().some((each) => each.cert.hash === cert.hash);
  const [kind, id = ''] = (cert.issuer === people.office && recordFields(cert)) || [];
  if (kind === 'rule' || isLocation(root, signed) || isAboutKeys) return [TOPIC.everyone];
  if (kind === 'team') return [TOPIC.teams];
  if (kind === 'inheritance') return [topicOfPerson(people, id)];
  if (kind === 'person' || kind === 'group') {
    // The offers of a head who was away are in nobody's view, and come back with her.
    const offers = people.records.count('team') > 0 && teamOffers(people).some(({ head }) => head === id);
    return [TOPIC.record(id), TOPIC.people, ...(offers ? [TOPIC.teams] : [])];
  }
  if (kind === 'terms') {
    const described = people.store.get(id);
    return described ? topicsOfCert(people, root, described) : [];
  }
  if ((cert.issuer === root && cert.kind === 'name') || guardedAddress(cert)) return [TOPIC.everyone];
  const terms = termsOf(cert.subject).map(termId);
  return [
    TOPIC.signedBy(cert.issuer),
    ...terms.map(TOPIC.about),
    ...(cert.kind === 'name' || cert.propagate ? terms.map(TOPIC.power) : []),
    ...(cert.kind === 'name' ? [TOPIC.name(cert.issuer + nameId(cert.name))] : []),
    ...(cert.issuer === root ? rightsOf(cert).map(({ resource }) => TOPIC.lease(resource)) : []),
  ];
}

export function topicsOf(people: People, root: KeyId, { certs, crls }: Bundle): string[] {
  const revoked = crls.flatMap(({ crl }) => crl.canceled.flatMap((hash) => people.store.get(hash) ?? []));
  return [...certs, ...revoked].flatMap((signed) => topicsOfCert(people, root, signed));
}
