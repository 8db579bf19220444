import { unique } from '../base/collections.ts';
import { ProcuraError } from '../base/errors.ts';
import type { Bundle, SignedCert, SignedCrl } from './bundle.ts';
import type { Cert } from './cert.ts';
import { type KeyId, shortId } from './key.ts';
import { isValidSignature, legacyOfSignature } from './signature.ts';

declare const checked: unique symbol;

/** A cert that its issuer signed. Only `verifyCert` makes one. */
export type VerifiedCert<C extends Cert = Cert> = SignedCert<C> & { readonly [checked]: true };

/** A revocation list whose signature holds. Only `verifyCrl` makes one. */
export type VerifiedCrl = SignedCrl & { readonly revoker: KeyId; readonly [checked]: true };

export interface VerifiedBundle extends Bundle {
  readonly certs: readonly VerifiedCert[];
  readonly crls: readonly VerifiedCrl[];
}

/** More signatures on one cert are not tried, which bounds the work that a file can cause. */
const MOST_SIGNATURES = 8;

// Only the signature is remembered. Time and revocation are looked at again on every search.
const outcomes = new WeakMap<SignedCert, VerifiedCert | false>();

/** Whom a key signs for. */
type PrincipalOf = (key: KeyId) => KeyId;

function verified(signed: SignedCert, isSigner: (key: KeyId) => boolean): SignedCert | undefined {
  const { cert, signatures } = signed;
  const candidates =
    signatures.length < 2
      ? signatures
      : signatures
          .toSorted((a, b) => legacyOfSignature(a).length - legacyOfSignature(b).length)
          .slice(0, MOST_SIGNATURES);
  const signature = candidates.find(
    (candidate) => candidate.key && isSigner(candidate.key.id) && isValidSignature(candidate, cert),
  );
  if (!signature) return undefined;
  const weak = legacyOfSignature(signature);
  return signatures.length === 1 && weak.length === 0
    ? signed
    : { cert, signatures: [signature], legacy: unique([...signed.legacy, ...weak]) };
}

/** Checks the issuer's signature. The result keeps the one good signature, and its `legacy` covers that too. */
export function verifyCert(signed: SignedCert): VerifiedCert | undefined {
  if (signed.checkedSigner) return signed as VerifiedCert;
  const known = outcomes.get(signed);
  if (known !== undefined) return known || undefined;
  const good = verified(signed, (key) => key === signed.cert.issuer) as VerifiedCert | undefined;
  if (good) outcomes.set(good, good);
  outcomes.set(signed, good ?? false);
  return good;
}

/** The same, where other keys than the issuer's own may sign for it. */
export function verifyCertBy(
  signed: SignedCert,
  isSigner: (key: KeyId) => boolean,
): VerifiedCert | undefined {
  const good = verified(signed, isSigner);
  if (!good) return undefined;
  const { cert, signatures, legacy } = good;
  return { cert, signatures, legacy, checkedSigner: signerOf(good) } as VerifiedCert;
}

/** The key that made the signature, which may be a successor of the issuer's own. */
export function signerOf(signed: SignedCert | SignedCrl): KeyId {
  if ('crl' in signed) return signed.signature.key?.id ?? '';
  return signed.checkedSigner ?? signed.signatures[0]?.key?.id ?? '';
}

/** A list can only take rights away, so a legacy signature is good enough for it. */
export function verifyCrl(signed: SignedCrl, principalOf?: PrincipalOf): VerifiedCrl | undefined {
  const { key } = signed.signature;
  return key && isValidSignature(signed.signature, signed.crl)
    ? ({ ...signed, revoker: principalOf?.(key.id) ?? key.id } as VerifiedCrl)
    : undefined;
}

/** Checks every signature in a bundle, and refuses the whole of it for one bad one. */
export function verifyBundle(bundle: Bundle): VerifiedBundle {
  return verifyBundleUnder(bundle);
}

/** The same, where `principalOf` says which keys sign for another. */
export function verifyBundleUnder({ certs, crls }: Bundle, principalOf?: PrincipalOf): VerifiedBundle {
  const refuse = (what: string, hash: string): never => {
    throw new ProcuraError(
      'chain-bad-signature',
      `The ${what} ${shortId(hash)} is unsigned or was changed after signing. Get a fresh copy.`,
    );
  };
  const check = (signed: SignedCert): VerifiedCert | undefined =>
    principalOf ? verifyCertBy(signed, (key) => principalOf(key) === signed.cert.issuer) : verifyCert(signed);
  return {
    certs: certs.map((signed) => check(signed) ?? refuse('grant', signed.cert.hash)),
    crls: crls.map((signed) => verifyCrl(signed, principalOf) ?? refuse('revocation', signed.crl.hash)),
  };
}
