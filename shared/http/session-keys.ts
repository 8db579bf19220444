import { createPrivateKey, createPublicKey, diffieHellman, hkdfSync, randomBytes } from 'node:crypto';
import { ProcuraError } from '../base/errors.ts';

/** 64 bytes for each direction, so that no record can be sent back to its writer. */
export interface SessionKeys {
  readonly send: Buffer;
  readonly receive: Buffer;
}

export interface KeyShare {
  readonly publicBytes: Buffer;
  agree(theirs: Buffer, side: 'caller' | 'service'): SessionKeys;
}

/** PKCS#8 up to the 32 bytes of an X25519 key. */
const PKCS8_START = Buffer.from('302e020100300506032b656e04220420', 'hex');

/** An X25519 key for one session. Each side signs its public half, in a request and in the reply to that. */
export function newKeyShare(): KeyShare {
  const privateKey = createPrivateKey({
    key: Buffer.concat([PKCS8_START, randomBytes(32)]),
    format: 'der',
    type: 'pkcs8',
  });
  const publicBytes = Buffer.from(createPublicKey(privateKey).export({ format: 'jwk' }).x ?? '', 'base64url');
  const secretWith = (theirs: Buffer): Buffer => {
    try {
      const jwk = { kty: 'OKP', crv: 'X25519', x: theirs.toString('base64url') };
      return diffieHellman({ privateKey, publicKey: createPublicKey({ key: jwk, format: 'jwk' }) });
    } catch (cause) {
      throw new ProcuraError('bad-key', 'A session needs the 32 bytes of an X25519 key.', { cause });
    }
  };
  return {
    publicBytes,
    agree(theirs, side) {
      const salt = Buffer.concat(side === 'caller' ? [publicBytes, theirs] : [theirs, publicBytes]);
      const keys = Buffer.from(hkdfSync('sha256', secretWith(theirs), salt, 'procura-session 1', 128));
      const [up, down] = [keys.subarray(0, 64), keys.subarray(64)];
      return side === 'caller' ? { send: up, receive: down } : { send: down, receive: up };
    },
  };
}
