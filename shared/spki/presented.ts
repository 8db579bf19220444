import { type ErrorCode, ProcuraError } from '../base/errors.ts';
import type { Sexp } from '../sexp/sexp.ts';
import { readBundle } from './bundle.ts';
import { describeMiss } from './describe.ts';
import { type Miss, type MissReason, nearestMiss } from './miss.ts';
import { findProof, type Proof } from './prove.ts';
import type { Query } from './query.ts';
import { CertStore } from './store.ts';

export const CHAIN_LIMITS = { certs: 64, bytes: 45 * 1024 } as const;

const CODES: Record<MissReason, ErrorCode> = {
  expired: 'chain-expired',
  'not-yet-valid': 'chain-not-yet-valid',
  revoked: 'chain-revoked',
  'not-delegable': 'chain-not-delegable',
  'too-narrow': 'chain-too-narrow',
  'bad-signature': 'chain-bad-signature',
  legacy: 'chain-legacy',
  unsupported: 'chain-unsupported',
  'threshold-unmet': 'chain-threshold-unmet',
  'not-a-member': 'chain-not-member',
  'wrong-subject': 'chain-not-yours',
  'unknown-root': 'chain-unknown-root',
  'no-chain': 'no-access',
};

/** Why a cert higher up was taken back was meant for its own holder, and not for whoever shows it. */
function withoutOthersReason(miss: Miss): Miss {
  const { revocation, signed, chain } = miss;
  const isOwn = signed === chain?.findLast(({ cert }) => cert.kind === 'auth');
  return !revocation || isOwn
    ? miss
    : { ...miss, revocation: { ...revocation, crl: { ...revocation.crl, comment: undefined } } };
}

function errorFor(miss: Miss): ProcuraError {
  if (miss.holder)
    return new ProcuraError('chain-not-yours', describeMiss({ ...miss, reason: 'wrong-subject' }));
  return new ProcuraError(
    miss.reason === 'too-narrow' && miss.widened ? 'chain-widened' : CODES[miss.reason],
    describeMiss(miss),
  );
}

/** A store of just the certs that a caller showed, every one checked, under what the receiver knows of revocations and keys. */
export function presentedStore(
  chain: readonly Sexp[],
  { revocations, succession }: Pick<CertStore, 'revocations' | 'succession'>,
): CertStore {
  const { certs } = readBundle(chain);
  if (certs.length > CHAIN_LIMITS.certs) {
    throw new ProcuraError(
      'too-large',
      `The chain has more than ${CHAIN_LIMITS.certs} certs. Show only those that are needed.`,
    );
  }
  return new CertStore(succession.verify({ certs, crls: [] }), revocations);
}

/** Finds a proof, or throws the nearest miss with a code of its own. */
export function requireProof(store: CertStore, query: Query): Proof {
  const proof = findProof(store, query);
  if (!proof) throw errorFor(withoutOthersReason(nearestMiss(store, query)));
  return proof;
}
