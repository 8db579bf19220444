import { atom } from '../sexp/sexp.ts';
import type { SignedCert } from '../spki/bundle.ts';
import type { Cert, Naming } from '../spki/cert.ts';
import type { Period } from '../spki/period.ts';
import { type Term, termId } from '../spki/subject.ts';
import { claimedPredecessor, isDeputyName, namesIn, teamHeldIn } from './grants.ts';
import type { People } from './people.ts';

/**
 * Every cert expires, so one whose end was meant says so, and is never renewed. It says it in `display`, which stays when a cert
 * is signed again.
 */
const DATED = 'member until a date';

export function datedMembership(team: string, member: Term, period: Period): Naming {
  return { kind: 'name', name: atom(team), subject: member, period, display: DATED };
}

export function isDated(cert: Cert): boolean {
  return cert.kind === 'name' && cert.display === DATED && namesIn(cert.subject).length > 0;
}

/** When a membership was meant to end. One that is open-ended renews itself. */
export function membershipEnd({ cert }: SignedCert): number | undefined {
  return isDated(cert) ? cert.period.notAfter : undefined;
}

/** The team that a cert puts someone into: a person's, or one that the office holds for a successor. */
export function teamJoinedBy(people: People, { cert }: SignedCert): string | undefined {
  if (cert.kind !== 'name') return undefined;
  const name = cert.name.bytes.toString();
  if (cert.issuer === people.office) return teamHeldIn(name);
  return people.nameSpace.ownerOf(cert.issuer) && !isDeputyName(name) ? name : undefined;
}

/** Of the certs that put one member into one team, that which says when it ends. The office may have yet to hear of it. */
export function decisiveMembership(certs: readonly SignedCert[]): SignedCert | undefined {
  const replaced = new Set(certs.map(({ cert }) => claimedPredecessor(cert)));
  const endOf = (signed: SignedCert): number => membershipEnd(signed) ?? Number.MAX_SAFE_INTEGER;
  return certs
    .filter(({ cert }) => !replaced.has(cert.hash))
    .sort((a, b) => endOf(a) - endOf(b))
    .at(-1);
}

/** The cert by which someone is, in their own name, in a head's team now. */
export function membershipOf(
  people: People,
  member: string,
  { head, name }: { head: string; name: string },
): SignedCert | undefined {
  const { store, nameSpace } = people;
  const keys = nameSpace.keysOf(head);
  return decisiveMembership(
    store.about(termId(people.term(member))).filter((signed) => {
      const { cert } = signed;
      return (
        cert.kind === 'name' &&
        keys.includes(cert.issuer) &&
        cert.name.bytes.toString() === name &&
        nameSpace.holds(signed)
      );
    }),
  );
}
