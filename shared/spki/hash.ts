import { hash } from 'node:crypto';
import { headOf, isAtom, isList, type List, list, type Sexp, wordOf } from '../sexp/sexp.ts';
import { malformed } from './malformed.ts';

const LENGTHS = { sha256: 32, sha384: 48, sha512: 64, sha1: 20, md5: 16 } as const;

export type HashAlgorithm = keyof typeof LENGTHS;

/** A digest as text: plain hex for SHA-256, and `algorithm:hex` for any other. */
export type HashId = string;

/** Algorithms that can be read, are never issued, and grant nothing unless allowed by name. */
export const LEGACY_ALGORITHMS = ['md5', 'sha1', 'short-rsa'] as const;
export type LegacyAlgorithm = (typeof LEGACY_ALGORITHMS)[number];

const HASH_ALGORITHMS = Object.keys(LENGTHS) as HashAlgorithm[];

export function hashOf(bytes: Uint8Array, algorithm: HashAlgorithm = 'sha256'): HashId {
  return idFor(algorithm, hash(algorithm, bytes, 'hex'));
}

function idFor(algorithm: HashAlgorithm, hex: string): HashId {
  return algorithm === 'sha256' ? hex : `${algorithm}:${hex}`;
}

export function algorithmOf(id: HashId): HashAlgorithm {
  return id.length !== 2 * LENGTHS.sha256 && id.includes(':')
    ? (id.slice(0, id.indexOf(':')) as HashAlgorithm)
    : 'sha256';
}

export function legacyOf(algorithm: string): LegacyAlgorithm[] {
  return algorithm === 'md5' || algorithm === 'sha1' ? [algorithm] : [];
}

/** Reads `(hash ALGORITHM VALUE)`. The draft lets URIs follow; they locate the object and mean nothing. */
export function readHash(value: Sexp | undefined): HashId {
  const [, name, digest] = isList(value) && headOf(value) === 'hash' ? value : [];
  const word = wordOf(name);
  const algorithm = HASH_ALGORITHMS.find((known) => known === word);
  if (!algorithm || !isAtom(digest) || digest.bytes.length !== LENGTHS[algorithm]) {
    malformed(`(hash ${HASH_ALGORITHMS.join('|')} VALUE) with a value of the right length`, value);
  }
  return idFor(algorithm, digest.bytes.toString('hex'));
}

export function writeHash(id: HashId): List {
  return list('hash', algorithmOf(id), Buffer.from(id.slice(id.indexOf(':') + 1), 'hex'));
}
