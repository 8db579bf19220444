import { unique } from '../base/collections.ts';
import type { SignedCert } from '../spki/bundle.ts';
import type { KeyId } from '../spki/key.ts';
import { longestLasting } from '../spki/prove.ts';
import { type Circumstances, isSound } from '../spki/query.ts';
import { type Right, rightTag } from '../spki/right.ts';
import { Search } from '../spki/search.ts';
import type { CertStore } from '../spki/store.ts';
import { certsOf } from '../spki/trail.ts';
import { concernsDeputy } from './grants.ts';
import type { CertState } from './state.ts';

export interface PowerQuery {
  readonly at: number;
  /** Counts a place in a threshold, where others must sign too. */
  readonly jointly?: boolean;
  /** Leaves out what is held as someone's deputy. */
  readonly ownOnly?: boolean;
  readonly allowLegacy?: Circumstances['allowLegacy'];
}

export interface Power {
  readonly until: number;
  /** How many must sign together. */
  readonly needed: number;
  readonly certs: readonly SignedCert[];
}

/** Whether a key can pass a whole right on. */
export function powerOf(
  store: CertStore,
  root: KeyId,
  key: KeyId,
  { resource, actions }: Right,
  query: PowerQuery,
): Power | undefined {
  const certs: SignedCert[] = [];
  for (const action of actions) {
    const tag = rightTag({ resource, actions: [action] });
    const rules = {
      admits: (signed: SignedCert) =>
        isSound(signed, query, tag) && !(query.ownOnly && concernsDeputy(signed.cert)),
      resource,
      mustBeDelegable: true,
      overlook: { threshold: query.jointly },
    };
    const found = longestLasting(store, key, rules, (search) => search.authorityFrom(root));
    if (!found) return undefined;
    certs.push(...certsOf(found.trail));
  }
  const quorums = certs.map(({ cert: { subject } }) =>
    query.jointly && subject.kind === 'threshold' ? subject.k : 1,
  );
  return {
    until: Math.min(...certs.map(({ cert }) => cert.period.notAfter)),
    needed: Math.max(1, ...quorums),
    certs,
  };
}

/** The grants that name a subject, or a group or team that it is in. A subject is a key, or the id of a term. */
export function grantsTo({ people, allowLegacy }: CertState, subject: string): SignedCert[] {
  const { store, at } = people;
  // A membership that has yet to start, as a deputy's, leads to access that has yet to start.
  const admits = (signed: SignedCert): boolean =>
    isSound(signed, { at: Math.max(at, signed.cert.period.notBefore), allowLegacy });
  const terms = unique(new Search(store, subject, { admits }).terms());
  return unique(terms.flatMap((id) => store.about(id))).filter(
    ({ cert }) => cert.kind === 'auth' && cert.period.notAfter >= at,
  );
}
