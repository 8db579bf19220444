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

/** Checks the issuer's signature. The result keeps the one good signature, and its `legacy` covers that too. */
export function verifyCert(signed: SignedCert): VerifiedCert | undefined {
  const known = outcomes.get(signed);
  if (known !== undefined) return known || undefined;
  const { cert, signatures } = signed;
  const candidates =
    signatures.length < 2
      ? signatures
      : signatures
          .toSorted((a, b) => legacyOfSignature(a).length - legacyOfSignature(b).length)
          .slice(0, MOST_SIGNATURES);
  const signature = candidates.find(
    (candidate) => candidate.key?.id === cert.issuer && isValidSignature(candidate, cert),
  );
  let verified: VerifiedCert | undefined;
  if (signature) {
    const weak = legacyOfSignature(signature);
    const isPlain = signatures.length === 1 && weak.length === 0;
    verified = (
      isPlain ? signed : { cert, signatures: [signature], legacy: unique([...signed.legacy, ...weak]) }
    ) as VerifiedCert;
    outcomes.set(verified, verified);
  }
  outcomes.set(signed, verified ?? false);
  return verified;
}

/** A list can only take rights away, so a legacy signature is good enough for it. */
export function verifyCrl(signed: SignedCrl): VerifiedCrl | undefined {
  const { key } = signed.signature;
  return key && isValidSignature(signed.signature, signed.crl)
    ? ({ ...signed, revoker: key.id } as VerifiedCrl)
    : undefined;
}

/** Checks every signature in a bundle, and refuses the whole of it for one bad one. */
export function verifyBundle({ certs, crls }: Bundle): VerifiedBundle {
  const refuse = (what: string, hash: string): never => {
    throw new ProcuraError(
      'chain-bad-signature',
      `The ${what} ${shortId(hash)} is unsigned or was changed after signing. Get a fresh copy.`,
    );
  };
  return {
    certs: certs.map((signed) => verifyCert(signed) ?? refuse('grant', signed.cert.hash)),
    crls: crls.map((signed) => verifyCrl(signed) ?? refuse('revocation', signed.crl.hash)),
  };
}
