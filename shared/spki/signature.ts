import { headOf, isAtom, isList, list, type List, type Sexp } from '../sexp/sexp.ts';
import type { Signable } from './cert.ts';
import {
  algorithmOf,
  type HashId,
  hashOf,
  type LegacyAlgorithm,
  legacyOf,
  readHash,
  writeHash,
} from './hash.ts';
import {
  isRsaName,
  type KeyId,
  type KeyType,
  type PublicKey,
  rsaHashOf,
  unsigned,
  verifyBytes,
} from './key.ts';
import { malformed } from './malformed.ts';
import type { Signer } from './signer.ts';
import { readPrincipal } from './subject.ts';

export interface Signature {
  readonly sexp: List;
  /** The hash of what was signed. */
  readonly hash: HashId;
  readonly signer: KeyId;
  /** The signer's key, where it is written out or was found nearby. */
  readonly key?: PublicKey;
  readonly algorithm: string;
  readonly value: Buffer;
}

const ALGORITHMS: Record<KeyType, string> = {
  ed25519: 'ed25519',
  p256: 'ecdsa-p256-sha256',
  rsa: 'rsa-pkcs1-sha256',
};

export function readSignature(value: Sexp): Signature {
  const [, hash, principal, body, extra] = isList(value) && headOf(value) === 'signature' ? value : [];
  // Early drafts give an RSA value bare, with no algorithm around it.
  const algorithm = isAtom(body) ? 'rsa-pkcs1' : headOf(body);
  const parts = isList(body) ? body.slice(1) : [body];
  if (!isList(value) || algorithm === undefined || extra)
    malformed('(signature HASH KEY (ALGORITHM VALUE))', value);
  const keys: PublicKey[] = [];
  const signer = readPrincipal(principal, keys);
  // A value in several parts, as DSA has, is kept as an empty one that never verifies.
  const bytes = parts.length === 1 && isAtom(parts[0]) ? parts[0].bytes : Buffer.alloc(0);
  return { sexp: value, hash: readHash(hash), signer, key: keys[0], algorithm, value: bytes };
}

/** Signs an object. `principal` is the signer's key, or its hash where the object already shows the key. */
export function writeSignature(object: Signable, signer: Signer, principal: List): List {
  return list(
    'signature',
    writeHash(object.hash),
    principal,
    list(ALGORITHMS[signer.type], signer.sign(object.canonical)),
  );
}

export function legacyOfSignature({ hash, signer, key }: Signature): LegacyAlgorithm[] {
  return [...legacyOf(algorithmOf(hash)), ...legacyOf(algorithmOf(signer)), ...(key?.legacy ?? [])];
}

function isValidRsa(
  { algorithm, hash, value }: Signature,
  key: PublicKey,
  bits: number,
  bytes: Buffer,
): boolean {
  const digest = algorithmOf(hash);
  const agreed = [algorithm, key.algorithm].every(
    (name) => isRsaName(name) && (rsaHashOf(name) ?? digest) === digest,
  );
  // As a signed integer the value may be a byte longer or shorter than the modulus.
  const integer = unsigned(value);
  const padding = Math.ceil(bits / 8) - integer.length;
  return (
    agreed && padding >= 0 && verifyBytes(key, bytes, Buffer.concat([Buffer.alloc(padding), integer]), digest)
  );
}

/** Whether the signature is its key's, over this very object. It does not ask whether that key is trusted. */
export function isValidSignature(signature: Signature, object: Signable): boolean {
  const { key, hash, algorithm, value } = signature;
  const digest = algorithmOf(hash);
  if (!key?.material || hash !== (digest === 'sha256' ? object.hash : hashOf(object.canonical, digest)))
    return false;
  if (key.material.type === 'rsa') return isValidRsa(signature, key, key.material.bits, object.canonical);
  return (
    digest === 'sha256' &&
    algorithm === ALGORITHMS[key.material.type] &&
    verifyBytes(key, object.canonical, value)
  );
}
