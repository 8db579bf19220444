import { ProcuraError } from '../base/errors.ts';
import type { SignedCert } from './bundle.ts';
import { placeIn } from './grant-index.ts';
import type { KeyId } from './key.ts';
import { ALWAYS, intersectPeriods, type Period } from './period.ts';
import { type Circumstances, isSound, type Query } from './query.ts';
import { MOST_SEARCH_STEPS, Search, type SearchRules } from './search.ts';
import type { CertStore } from './store.ts';
import { type Term, termId } from './subject.ts';
import { alternativesOf, type Tag } from './tag.ts';
import { certsOf, type Trail } from './trail.ts';
import { type VerifiedCert, verifyCert } from './verify.ts';

/** Certs that lead from a root to a subject, in that order. */
export interface Chain {
  readonly certs: readonly VerifiedCert[];
  readonly period: Period;
  readonly trail: Trail;
}

/** One chain for each separate right in the query: read may come from one and write from another. */
export interface Proof {
  readonly query: Query;
  readonly chains: readonly (Chain & { readonly tag: Tag; readonly delegable: boolean })[];
  readonly certs: readonly VerifiedCert[];
  readonly period: Period;
}

export function periodOf(certs: readonly SignedCert[]): Period {
  return certs.map(({ cert }) => cert.period).reduce(intersectPeriods, ALWAYS);
}

function chainOf(trail: Trail): Chain {
  const certs = certsOf(trail)
    .map(verifyCert)
    .filter((signed) => signed !== undefined);
  return { certs, period: periodOf(certs), trail };
}

/** Searches, then looks among the certs that end later for an answer that lasts longer, halving as it goes. */
export function longestLasting<T extends { trail: Trail }>(
  store: CertStore,
  subject: KeyId,
  rules: SearchRules,
  ask: (search: Search) => T | undefined,
): T | undefined {
  const endOf = (found: T): number => periodOf(certsOf(found.trail)).notAfter;
  const first = new Search(store, subject, rules);
  let best = ask(first);
  if (!best) return undefined;
  let ends = [...new Set(first.certsReached().map(({ cert }) => cert.period.notAfter))].sort((a, b) => a - b);
  for (let reached = endOf(best); ;) {
    ends = ends.filter((end) => end > reached);
    const target = ends[ends.length >> 1];
    if (target === undefined) return best;
    const admits = (signed: SignedCert): boolean =>
      signed.cert.period.notAfter >= target && rules.admits(signed);
    const better = ask(new Search(store, subject, { ...rules, admits }));
    if (better) [best, reached] = [better, endOf(better)];
    else ends = ends.filter((end) => end < target);
  }
}

/** The separate rights that a query asks for. */
export function rightsAskedIn({ tag }: Query): Tag[] {
  const rights = alternativesOf(tag);
  if (rights.length === 0)
    throw new ProcuraError('bad-input', 'The tag asks for nothing. Name at least one right.');
  return rights;
}

/**
 * Finds the longest-lasting proof in a store, if there is any. `nearestMiss` says why there is none.
 *
 * @example findProof(store, { root: root.id, subject: key.id, tag, at: Date.now() })
 */
export function findProof(store: CertStore, query: Query): Proof | undefined {
  const budget = { steps: MOST_SEARCH_STEPS };
  const chains: Proof['chains'][number][] = [];
  for (const tag of rightsAskedIn(query)) {
    const admits = (signed: SignedCert): boolean => isSound(signed, query, tag);
    const rules = {
      admits,
      budget,
      resource: placeIn(tag)?.text,
      mustBeDelegable: query.delegable,
      revocations: query.revocations,
    };
    const found = longestLasting(store, query.subject, rules, (search) => search.authorityFrom(query.root));
    if (!found) return undefined;
    const { certs, period, trail } = chainOf(found.trail);
    chains.push({ certs, period, trail, tag, delegable: found.delegable });
  }
  const certs =
    chains[0] && chains.length === 1 ? chains[0].certs : [...new Set(chains.flatMap((chain) => chain.certs))];
  return { query, chains, certs, period: periodOf(certs) };
}

/** Finds the longest-lasting name certs that put a key in a name. */
export function findMembership(
  store: CertStore,
  name: Term,
  key: KeyId,
  circumstances: Circumstances,
): Chain | undefined {
  const rules = { admits: (signed: SignedCert): boolean => isSound(signed, circumstances) };
  const found = longestLasting(store, key, rules, (search) => search.membershipIn(termId(name)));
  return found && chainOf(found.trail);
}

/** Every cert that could matter to a key's proofs, or explain why one has ended. With `resource`, some for other places are left out. */
export function certsLeadingTo(store: CertStore, key: KeyId, resource?: string): SignedCert[] {
  return new Search(store, key, {
    resource,
    admits: () => true,
    overlook: { revocation: true, threshold: true },
  }).certsReached();
}
