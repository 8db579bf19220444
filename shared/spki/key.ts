import { createPublicKey, type JsonWebKey, type KeyObject, verify } from 'node:crypto';
import sodium from 'sodium-native';
import { ProcuraError } from '../base/errors.ts';
import { toCanonical } from '../sexp/encode.ts';
import { headOf, isAtom, isList, list, type List, type Sexp } from '../sexp/sexp.ts';
import { type HashAlgorithm, type HashId, hashOf, type LegacyAlgorithm, legacyOf } from './hash.ts';
import { fieldsOf, malformed, onlyValue } from './malformed.ts';

/** The hash of a key's canonical form: how a principal is named everywhere. */
export type KeyId = HashId;

export type KeyType = 'ed25519' | 'p256' | 'rsa';

export interface PublicKey {
  readonly id: KeyId;
  readonly sexp: List;
  /** As written in the key, such as `rsa-pkcs1-md5`. */
  readonly algorithm: string;
  /** Absent for an algorithm that can be shown but not used, such as DSA. */
  readonly material?: {
    readonly type: KeyType;
    readonly bits: number;
    readonly jwk: JsonWebKey;
    readonly point?: Buffer;
  };
  readonly legacy: readonly LegacyAlgorithm[];
}

const RSA_BITS = { modern: 2048, most: 8192 };
const RSA_NAME = /^rsa(?:-pkcs1(?:-(md5|sha1|sha256|sha384|sha512))?)?$/;

/** The hash that an RSA algorithm name commits to, if any. */
export function rsaHashOf(algorithm: string): HashAlgorithm | undefined {
  return RSA_NAME.exec(algorithm)?.[1] as HashAlgorithm | undefined;
}

export function isRsaName(algorithm: string): boolean {
  return RSA_NAME.test(algorithm);
}

/** SPKI integers are signed, so they may carry a leading zero that `node:crypto` does not want. */
export function unsigned(bytes: Buffer): Buffer {
  const first = bytes.findIndex((byte) => byte !== 0);
  return bytes.subarray(first < 0 ? bytes.length : first);
}

function signed(bytes: Buffer): Buffer {
  return (bytes[0] ?? 0) & 0x80 ? Buffer.concat([Buffer.of(0), bytes]) : bytes;
}

/** Looks up a key's parameters. Its errors quote no value, because a private key goes through it too. */
export function parametersOf(body: List): (name: string) => Buffer {
  if (!body.slice(1).every(headOf)) throw new ProcuraError('bad-key', 'A key parameter has no name.');
  const fields = fieldsOf(body.slice(1), 'a key');
  return (name) => {
    const [, value, extra] = fields.get(name) ?? [];
    if (!isAtom(value) || extra)
      throw new ProcuraError('bad-key', `The key needs one parameter (${name} VALUE).`);
    return value.bytes;
  };
}

function materialOf(algorithm: string, body: List): PublicKey['material'] {
  const text = (bytes: Buffer): string => bytes.toString('base64url');
  if (algorithm === 'ed25519') {
    const q = parametersOf(body)('q');
    if (q.length !== 32) malformed('an Ed25519 key of 32 bytes', body);
    return { type: 'ed25519', bits: 256, point: q, jwk: { kty: 'OKP', crv: 'Ed25519', x: text(q) } };
  }
  if (algorithm === 'ecdsa-p256') {
    const q = parametersOf(body)('q');
    if (q.length !== 65 || q[0] !== 4) malformed('an uncompressed P-256 point of 65 bytes', body);
    return {
      type: 'p256',
      bits: 256,
      jwk: { kty: 'EC', crv: 'P-256', x: text(q.subarray(1, 33)), y: text(q.subarray(33)) },
    };
  }
  if (!isRsaName(algorithm)) return undefined;

  const parameter = parametersOf(body);
  const [n, e] = [unsigned(parameter('n')), unsigned(parameter('e'))];
  const bits = n.length * 8 - (Math.clz32(n[0] ?? 0) - 24);
  // With an exponent of 1 anyone can sign; a huge one, or a huge modulus, only burns a verifier's time.
  const soundExponent = e.length > 0 && e.length <= 8 && !e.equals(Buffer.of(1));
  if (n.length === 0 || bits > RSA_BITS.most || !soundExponent) {
    malformed(
      `an RSA key of at most ${RSA_BITS.most} bits, with an exponent above 1 of at most 64 bits`,
      body,
    );
  }
  return { type: 'rsa', bits, jwk: { kty: 'RSA', n: text(n), e: text(e) } };
}

/** Reads `(public-key (ALGORITHM …))`. */
export function readPublicKey(value: Sexp | undefined): PublicKey {
  if (headOf(value) === 'private-key')
    throw new ProcuraError('bad-key', 'This is a private key. Give its public half.');
  if (!isList(value) || headOf(value) !== 'public-key') malformed('(public-key …)', value);
  // Early drafts put the algorithm's name and parameters straight into the key.
  const body = isAtom(value[1])
    ? value.slice(1)
    : onlyValue(
        value.filter((item) => headOf(item) !== 'uri'),
        'public-key',
      );
  const algorithm = headOf(body);
  if (algorithm === undefined || !isList(body)) malformed('(public-key (ALGORITHM …))', value);

  const material = materialOf(algorithm, body);
  const legacy = legacyOf(algorithm.slice(algorithm.lastIndexOf('-') + 1));
  if (material?.type === 'rsa' && material.bits < RSA_BITS.modern) legacy.push('short-rsa');
  return { id: hashOf(toCanonical(value)), sexp: value, algorithm, material, legacy };
}

/** The SPKI form of a `node:crypto` key, or of a private key's public half. */
export function publicKeyFrom(key: KeyObject): PublicKey {
  const half = key.type === 'private' ? createPublicKey(key) : key;
  const curve = half.asymmetricKeyDetails?.namedCurve;
  const type = curve ?? half.asymmetricKeyType;
  const part = (name: 'x' | 'y' | 'n' | 'e'): Buffer =>
    Buffer.from(half.export({ format: 'jwk' })[name] ?? '', 'base64url');
  const wrap = (body: List): PublicKey => readPublicKey(list('public-key', body));
  if (type === 'ed25519') return wrap(list('ed25519', list('q', part('x'))));
  if (type === 'prime256v1')
    return wrap(list('ecdsa-p256', list('q', Buffer.concat([Buffer.of(4), part('x'), part('y')]))));
  if (type === 'rsa')
    return wrap(list('rsa-pkcs1', list('n', signed(part('n'))), list('e', signed(part('e')))));
  throw new ProcuraError('bad-key', `A key of type ${type} is not supported. Use Ed25519, P-256 or RSA.`);
}

const imported = new WeakMap<PublicKey, KeyObject>();

/** Checks a signature in the form that XML Signature and RFC 9421 use: `r‖s` for ECDSA. */
export function verifyBytes(
  key: PublicKey,
  bytes: Uint8Array,
  signature: Buffer,
  hash: HashAlgorithm = 'sha256',
): boolean {
  if (!key.material) return false;
  const { point } = key.material;
  // libsodium is twice as fast as OpenSSL here, and refuses the weak keys for which any signature holds.
  if (point)
    return signature.length === 64 && sodium.crypto_sign_verify_detached(signature, bytes as Buffer, point);
  try {
    // Importing from JWK is several times faster than from DER.
    const keyObject = imported.get(key) ?? createPublicKey({ key: key.material.jwk, format: 'jwk' });
    imported.set(key, keyObject);
    return verify(
      key.material.type === 'ed25519' ? null : hash,
      bytes,
      { key: keyObject, dsaEncoding: 'ieee-p1363' },
      signature,
    );
  } catch {
    // A point off the curve, or a modulus too small for the hash, verifies nothing.
    return false;
  }
}

/** The type of a key that may sign messages and new certs. */
export function modernTypeOf(key: PublicKey): KeyType {
  if (key.material && key.legacy.length === 0) return key.material.type;
  throw new ProcuraError(
    'weak-key',
    `This ${describeKey(key)} is too weak or too old to sign with. Use Ed25519, P-256, or RSA of ${RSA_BITS.modern} bits or more.`,
  );
}

export function describeKey({ material, algorithm }: PublicKey): string {
  if (!material) return `${algorithm} key`;
  return { ed25519: 'Ed25519 key', p256: 'P-256 key', rsa: `${material.bits}-bit RSA key` }[material.type];
}

/** Enough of a key's hash for a person to tell keys apart. */
export function shortId(id: HashId): string {
  return id.slice(0, id.indexOf(':') + 1 + 16);
}
