import { ProcuraError } from '../base/errors.ts';
import { SECOND } from '../base/time.ts';
import { readBundle } from './bundle.ts';
import { type Grant, type Naming, signable, type Signable, writeCert } from './cert.ts';
import { writeCrl } from './crl.ts';
import { type HashId, writeHash } from './hash.ts';
import { writeSignature } from './signature.ts';
import { principalOfSigner, type Signer } from './signer.ts';
import type { CertStore } from './store.ts';
import { type VerifiedCert, type VerifiedCrl, verifyCert, verifyCertBy, verifyCrl } from './verify.ts';

function brokenSigner(): never {
  throw new ProcuraError(
    'bad-key',
    'The key made a signature that does not verify. Restore it from a backup.',
  );
}

/**
 * Signs a cert, and reads it back as any verifier would.
 *
 * A cert with the bytes of a revoked one would be born revoked. So where `exists` knows the hash, the
 * period starts a second earlier.
 */
export function issueCert(
  signer: Signer,
  statement: Grant | Naming,
  exists: (hash: HashId) => boolean = () => false,
): VerifiedCert {
  const { notBefore, notAfter } = statement.period;
  if (!Number.isFinite(notAfter))
    throw new ProcuraError('bad-input', 'Everything issued must expire. Give it an end.');
  const cert = signable(
    writeCert(signer.principal ? writeHash(signer.principal) : signer.publicKey.sexp, statement),
  );
  if (exists(cert.hash) && Number.isFinite(notBefore)) {
    return issueCert(signer, { ...statement, period: { notBefore: notBefore - SECOND, notAfter } }, exists);
  }
  return signCert(signer, cert);
}

/** Signs a cert that is already written. A successor signs its principal's certs again this way, so their hashes stay. */
export function signCert(signer: Signer, cert: Signable): VerifiedCert {
  const { principal, publicKey } = signer;
  const shown = principal ? publicKey.sexp : writeHash(publicKey.id);
  const [signed] = readBundle([cert.sexp, writeSignature(cert, signer, shown)]).certs;
  const good =
    signed && (principal ? verifyCertBy(signed, (key) => key === publicKey.id) : verifyCert(signed));
  return good ?? brokenSigner();
}

/** Where `store` has all of the certs, the list says when the last of them expires, so that it need not be kept for ever. */
export function issueCrl(
  signer: Signer,
  canceled: readonly HashId[],
  now: number,
  comment?: string,
  store?: Pick<CertStore, 'get'>,
): VerifiedCrl {
  const ends = canceled.map((hash) => store?.get(hash)?.cert.period.notAfter ?? Infinity);
  return signCrl(signer, signable(writeCrl(canceled, now, comment, Math.max(...ends))));
}

export function signCrl(signer: Signer, crl: Signable): VerifiedCrl {
  const [signed] = readBundle([crl.sexp, writeSignature(crl, signer, signer.publicKey.sexp)]).crls;
  return (signed && verifyCrl(signed, () => principalOfSigner(signer))) ?? brokenSigner();
}
