import { generateKeyPairSync, type KeyObject, sign } from 'node:crypto';
import { type KeyType, modernTypeOf, type PublicKey, publicKeyFrom } from './key.ts';

/** A private key that can be used, but not read. */
export interface Signer {
  readonly publicKey: PublicKey;
  readonly type: KeyType;
  sign(bytes: Uint8Array): Buffer;
}

export function generatePrivateKey(type: KeyType = 'ed25519'): KeyObject {
  if (type === 'p256') return generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey;
  if (type === 'rsa') return generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey;
  return generateKeyPairSync('ed25519').privateKey;
}

/** Refuses legacy keys, so that nothing is ever issued with one. */
export function signerFrom(privateKey: KeyObject): Signer {
  const publicKey = publicKeyFrom(privateKey);
  const type = modernTypeOf(publicKey);
  const hash = type === 'ed25519' ? null : 'sha256';
  return {
    publicKey,
    type,
    sign: (bytes) => sign(hash, bytes, { key: privateKey, dsaEncoding: 'ieee-p1363' }),
  };
}
