import { unique } from '../base/collections.ts';
import type { SignedCert } from './bundle.ts';
import { covers } from './intersect.ts';
import type { KeyId } from './key.ts';
import { findProof, longestLasting, rightsAskedIn } from './prove.ts';
import { type Flaw, flawsOf, isSound, type Query } from './query.ts';
import { MOST_SEARCH_STEPS, Search, type SearchRules } from './search.ts';
import type { CertStore } from './store.ts';
import { termId, termsOf } from './subject.ts';
import { linksOf, type Trail } from './trail.ts';
import type { VerifiedCrl } from './verify.ts';

type Defect = Flaw | 'revoked' | 'not-delegable' | 'threshold-unmet';

export type MissReason = Defect | 'not-a-member' | 'wrong-subject' | 'unknown-root' | 'no-chain';

/** The chain that comes closest to a proof, and the first thing wrong with it. */
export interface Miss {
  readonly reason: MissReason;
  /** The query, narrowed to the one right that could not be proved. */
  readonly query: Query;
  /** The cert at fault. */
  readonly signed?: SignedCert;
  /** The whole chain that it is in, where there is one. */
  readonly chain?: readonly SignedCert[];
  readonly revocation?: VerifiedCrl;
  /** For `too-narrow`: a later link gives what this one does not. */
  readonly widened?: boolean;
  /** Another key, for which the same certs do make a proof. */
  readonly holder?: KeyId;
}

const ENDED: Defect[] = ['revoked', 'expired', 'not-yet-valid'];
const UNTRUSTED: Defect[] = ['bad-signature', 'legacy', 'unsupported'];
const STRUCTURAL: Defect[] = ['not-delegable', 'threshold-unmet'];

/** Whether a chain would do, at another time or had nobody taken part of it back. */
export function hasEnded({ reason }: Miss): boolean {
  return (ENDED as MissReason[]).includes(reason);
}

/** Looking for someone else's chain costs a search for each candidate, so only this many are tried. */
const MOST_CANDIDATES = 64;

function fromTrail(store: CertStore, query: Query, trail: Trail, overlooked: Defect[]): Miss {
  const links = linksOf(trail);
  const chain = links.map(({ signed }) => signed);
  const grants = chain.filter(({ cert }) => cert.kind === 'auth');
  const misses = links.flatMap(({ signed, above }): Miss[] => {
    const { cert } = signed;
    const later = grants.slice(grants.indexOf(signed) + 1);
    const flaws = [...flawsOf(signed, query, query.tag)];
    const revocation = store.revocations.naming(cert).find(({ revoker }) => above.has(revoker));
    const isOnward = query.delegable || (later.length > 0 && !reachesSubject(store, query, signed));
    const defects: Defect[] = [
      ...(revocation ? (['revoked'] as const) : []),
      ...flaws.toReversed(),
      ...(cert.kind === 'auth' && !cert.propagate && isOnward ? (['not-delegable'] as const) : []),
      ...(cert.subject.kind === 'threshold' && overlooked.includes('threshold-unmet')
        ? (['threshold-unmet'] as const)
        : []),
    ];
    const widened = later.some((next) => next.cert.kind === 'auth' && covers(next.cert.tag, query.tag));
    return defects.map((reason) => ({ reason, query, signed, chain, revocation, widened }));
  });
  return misses[0] ?? { reason: 'no-chain', query };
}

/** Whether a plain cert names the query's subject, and so needs no right to be passed on. */
function reachesSubject(store: CertStore, query: Query, { cert }: SignedCert): boolean {
  const search = new Search(store, query.subject, { admits: (signed) => signed.cert.kind === 'name' });
  return cert.subject.kind === 'term' && search.membershipIn(termId(cert.subject)) !== undefined;
}

function overlooking(
  store: CertStore,
  query: Query,
  budget: { steps: number },
  defects: Defect[],
): Miss | undefined {
  const rules: SearchRules = {
    budget,
    mustBeDelegable: query.delegable,
    admits: (signed) => {
      for (const flaw of flawsOf(signed, query, query.tag)) if (!defects.includes(flaw)) return false;
      return true;
    },
    overlook: {
      revocation: defects.includes('revoked'),
      propagate: defects.includes('not-delegable'),
      threshold: defects.includes('threshold-unmet'),
    },
  };
  const found = longestLasting(store, query.subject, rules, (search) => search.authorityFrom(query.root));
  return found && fromTrail(store, query, found.trail, defects);
}

/** Finds a sound grant from the root's side that ends at a name or a key other than the subject. */
function endingElsewhere(store: CertStore, query: Query): Miss | undefined {
  const holds = (subject: KeyId, delegable: boolean): boolean =>
    findProof(store, { ...query, subject, delegable }) !== undefined;
  const sound = store.all().filter((signed) => isSound(signed, query, query.tag));
  const grants = sound.filter(({ cert }) => cert.kind === 'auth');
  const reached = grants
    .slice(-MOST_CANDIDATES)
    .filter(({ cert }) => cert.issuer === query.root || holds(cert.issuer, true));
  if (reached.length === 0) return undefined;

  const issuers = new Set(grants.map(({ cert }) => cert.issuer));
  const keys = sound.flatMap(({ cert }) => termsOf(cert.subject)).filter(({ names }) => names.length === 0);
  const holder = unique(keys.map(({ key }) => key))
    .filter((key) => !issuers.has(key))
    .slice(0, MOST_CANDIDATES)
    .find((key) => holds(key, false));
  const toName = reached.findLast(({ cert }) => termsOf(cert.subject).some(({ names }) => names.length > 0));
  return {
    reason: toName ? 'not-a-member' : 'wrong-subject',
    query,
    signed: toName ?? reached.at(-1),
    holder,
  };
}

/** A narrow chain in which no link has the right is about something else, so a group that does have it is nearer. */
function narrowOrElsewhere(store: CertStore, query: Query, narrow: Miss | undefined): Miss | undefined {
  if (narrow?.chain?.some(({ cert }) => cert.kind === 'auth' && covers(cert.tag, query.tag))) return narrow;
  const elsewhere = endingElsewhere(store, query);
  return elsewhere?.reason === 'not-a-member' ? elsewhere : (narrow ?? elsewhere);
}

function withoutChain(store: CertStore, query: Query): Miss {
  const search = new Search(store, query.subject, { admits: (signed) => isSound(signed, query, query.tag) });
  const top = search.issuers().at(-1);
  const signed = search.certsReached().findLast(({ cert }) => cert.kind === 'auth' && cert.issuer === top);
  return { reason: signed ? 'unknown-root' : 'no-chain', query, signed };
}

/** Explains why `findProof` finds nothing, by overlooking one kind of defect after another until a chain appears. */
export function nearestMiss(store: CertStore, whole: Query): Miss {
  const tag = rightsAskedIn(whole).find((right) => !findProof(store, { ...whole, tag: right })) ?? whole.tag;
  const query = { ...whole, tag };
  const budget = { steps: MOST_SEARCH_STEPS };
  const attempt = (...defects: Defect[]): Miss | undefined => overlooking(store, query, budget, defects);
  return (
    attempt(...ENDED) ??
    attempt(...ENDED, ...UNTRUSTED) ??
    attempt('not-delegable') ??
    attempt('threshold-unmet') ??
    attempt(...ENDED, ...UNTRUSTED, ...STRUCTURAL) ??
    narrowOrElsewhere(store, query, attempt('too-narrow')) ??
    attempt(...ENDED, ...UNTRUSTED, ...STRUCTURAL, 'too-narrow') ??
    withoutChain(store, query)
  );
}
