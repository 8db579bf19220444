import { uniqueBy } from '../../shared/base/collections.ts';
import { END_OF_TIME } from '../../shared/base/time.ts';
import { isOwnName, isStanding, namesIn } from '../../shared/organisation/grants.ts';
import type { CertState } from '../../shared/organisation/state.ts';
import type { SignedCert } from '../../shared/spki/bundle.ts';
import type { Cert } from '../../shared/spki/cert.ts';
import { type Subject, type Term, term, termId, termsOf } from '../../shared/spki/subject.ts';

/** One person or group whom a grant reaches. */
export interface Reached {
  /** Their id in the office's name space. */
  readonly id: string;
  /** The name cert that puts them into the team or the deputyship that the grant names. */
  readonly naming?: SignedCert;
}

/** Whom a subject stands for, now or from a later day. It stops at the office's groups, whose members a wallet is not told. */
export function reachedBy(certState: CertState, owner: string, subject: Subject): Reached[] {
  const { nameSpace, office, store } = certState.people;
  // The owner stands above the teams of those whom they gave to, and can end a place in one for their own rights.
  const isEndedByOwner = ({ cert }: SignedCert): boolean =>
    store.revocations.revokersOf(cert).some((key) => nameSpace.ownerOf(key)?.person === owner);
  const namedIn = (name: Term): Reached[] =>
    store
      .defining(termId(name))
      .filter((naming) => isStanding(certState, naming) && !isEndedByOwner(naming))
      .flatMap((naming) =>
        namesIn(naming.cert.subject)
          .slice(0, 1)
          .map((id) => ({ id, naming })),
      );
  const reached = termsOf(subject).flatMap((each): Reached[] => {
    const [first, team] = namesIn(each);
    if (first === undefined) return [nameSpace.ownerOf(each.key)?.person ?? []].flat().map((id) => ({ id }));
    if (each.key !== office) return [];
    if (team !== undefined) return nameSpace.keysOf(first).flatMap((key) => namedIn(term(key, team)));
    return isOwnName(first) ? namedIn(each) : [{ id: first }];
  });
  const endOf = ({ naming }: Reached): number => naming?.cert.period.notAfter ?? END_OF_TIME;
  return uniqueBy(
    reached.toSorted((a, b) => endOf(b) - endOf(a)),
    ({ id }) => id,
  );
}

/** Whether many people can use a grant, so that its own use says nothing about any one of them. */
export function isShared({ subject }: Cert): boolean {
  const [first = '', team] = namesIn(subject);
  return subject.kind === 'threshold' || team !== undefined || isOwnName(first);
}
