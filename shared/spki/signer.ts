import { type ED25519KeyPairOptions, generateKeyPairSync, type KeyObject, sign } from 'node:crypto';
import sodium from 'sodium-native';
import { fromPkcs8 } from '../keys/sealed.ts';
import { type KeyId, type KeyType, modernTypeOf, type PublicKey, publicKeyFrom } from './key.ts';

/** A private key that can be used, but not read. */
export interface Signer {
  readonly publicKey: PublicKey;
  readonly type: KeyType;
  /** Set where the key has succeeded another, and signs for that one's principal. */
  readonly principal?: KeyId;
  sign(bytes: Uint8Array): Buffer;
}

/**
 * Keys are generated as bytes, and read back. A `KeyObject` straight from the generator shares a lock with the job
 * that made it, and Node 20 hangs for good if that job is collected while the key is being exported.
 */
export const AS_BYTES: ED25519KeyPairOptions<'der', 'der'> = {
  publicKeyEncoding: { type: 'spki', format: 'der' },
  privateKeyEncoding: { type: 'pkcs8', format: 'der' },
};

export function generatePrivateKey(type: KeyType = 'ed25519'): KeyObject {
  if (type === 'p256')
    return fromPkcs8(generateKeyPairSync('ec', { namedCurve: 'P-256', ...AS_BYTES }).privateKey);
  if (type === 'rsa')
    return fromPkcs8(generateKeyPairSync('rsa', { modulusLength: 2048, ...AS_BYTES }).privateKey);
  return fromPkcs8(generateKeyPairSync('ed25519', AS_BYTES).privateKey);
}

function ed25519Signing(privateKey: KeyObject): Signer['sign'] {
  const secret = Buffer.alloc(sodium.crypto_sign_SECRETKEYBYTES);
  const seed = Buffer.alloc(
    sodium.crypto_sign_SEEDBYTES,
    privateKey.export({ format: 'jwk' }).d,
    'base64url',
  );
  sodium.crypto_sign_seed_keypair(Buffer.alloc(sodium.crypto_sign_PUBLICKEYBYTES), secret, seed);
  seed.fill(0);
  return (bytes) => {
    const signature = Buffer.allocUnsafe(sodium.crypto_sign_BYTES);
    sodium.crypto_sign_detached(signature, bytes as Buffer, secret);
    return signature;
  };
}

/** Refuses legacy keys, so that nothing is ever issued with one. */
export function signerFrom(privateKey: KeyObject): Signer {
  const publicKey = publicKeyFrom(privateKey);
  const type = modernTypeOf(publicKey);
  if (type === 'ed25519') return { publicKey, type, sign: ed25519Signing(privateKey) };
  return {
    publicKey,
    type,
    sign: (bytes) => sign('sha256', bytes, { key: privateKey, dsaEncoding: 'ieee-p1363' }),
  };
}

export function principalOfSigner({ principal, publicKey }: Signer): KeyId {
  return principal ?? publicKey.id;
}
