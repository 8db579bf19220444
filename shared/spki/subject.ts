import { ProcuraError } from '../base/errors.ts';
import { type Atom, atom, headOf, isAtom, isList, type List, list, type Sexp } from '../sexp/sexp.ts';
import { readHash, writeHash } from './hash.ts';
import { type KeyId, type PublicKey, readPublicKey } from './key.ts';
import { malformed, onlyValue } from './malformed.ts';

/** A key (no names), a local name (one), or a linked name: `key`'s `a`'s `b`. */
export interface Term {
  readonly kind: 'term';
  readonly key: KeyId;
  readonly names: readonly Atom[];
}

/** Any `k` different ones of `subjects`, acting together. */
export interface Threshold {
  readonly kind: 'threshold';
  readonly k: number;
  readonly subjects: readonly Subject[];
}

/** The person who holds a key, as opposed to the key. No signature can speak for one. */
interface Keyholder {
  readonly kind: 'keyholder';
  readonly of: Subject;
}

export type Subject = Term | Threshold | Keyholder;

const SUBJECT_LIMITS = { names: 32, thresholdSubjects: 64 } as const;

/** @example term(office.id, 'bruno') // Bruno, in his office's name space */
export function term(key: KeyId, ...names: string[]): Term {
  return { kind: 'term', key, names: names.map((name) => atom(name)) };
}

export function threshold(k: number, subjects: readonly Subject[]): Threshold {
  return { kind: 'threshold', k, subjects };
}

/** One name as it stands in a term's id. */
export function nameId({ bytes, hint }: Atom): string {
  return hint ? `/${hint.toString('hex')}.${bytes.toString('hex')}` : `/${bytes.toString('hex')}`;
}

/** A term as a map key. A key's is its own id, and each name extends it. */
export function termId({ key, names }: Term): string {
  return names.length === 0 ? key : key + names.map(nameId).join('');
}

/** Every term that a subject mentions, thresholds opened. */
export function termsOf(subject: Subject): Term[] {
  if (subject.kind === 'term') return [subject];
  return subject.kind === 'threshold' ? subject.subjects.flatMap(termsOf) : [];
}

/** Reads a key or its hash. A key that is written out is added to `keys`. */
export function readPrincipal(value: Sexp | undefined, keys: PublicKey[]): KeyId {
  const head = headOf(value);
  if (head === 'hash') return readHash(value);
  if (head === 'object-hash' && isList(value)) return readHash(onlyValue(value, head));
  if (head !== 'public-key' && head !== 'private-key') malformed('a public key or its hash', value);
  const key = readPublicKey(value);
  keys.push(key);
  return key.id;
}

function readName(value: List, issuer: KeyId | undefined, keys: PublicKey[]): Term {
  const isRelative = isAtom(value[1]);
  const key = isRelative ? issuer : readPrincipal(value[1], keys);
  const names = value.slice(isRelative ? 1 : 2);
  if (key === undefined || names.length === 0 || !names.every(isAtom)) malformed('(name KEY NAME…)', value);
  if (names.length > SUBJECT_LIMITS.names) {
    throw new ProcuraError('too-large', `A linked name has more than ${SUBJECT_LIMITS.names} parts.`);
  }
  return { kind: 'term', key, names };
}

function readThreshold(value: List, issuer: KeyId | undefined, keys: PublicKey[]): Threshold {
  const [, k, n, ...rest] = value;
  if (!isAtom(k) || !isAtom(n)) malformed('(k-of-n K N SUBJECT…)', value);
  // JSDSI writes decimal text and the draft binary. N must count the subjects, which tells them apart.
  const decimal = ({ bytes }: Atom): number =>
    /^\d+$/.test(bytes.toString()) ? Number(bytes.toString()) : NaN;
  const binary = ({ bytes }: Atom): number => bytes.reduce((sum, byte) => sum * 256 + byte, 0);
  const read = [decimal, binary].find((candidate) => candidate(n) === rest.length);
  const needed = read?.(k) ?? NaN;
  if (!(needed >= 1 && needed <= rest.length))
    malformed('(k-of-n K N …) with N subjects and K from 1 to N', value);
  const result = threshold(
    needed,
    rest.map((subject) => readSubject(subject, issuer, keys)),
  );
  if (termsOf(result).length > SUBJECT_LIMITS.thresholdSubjects) {
    throw new ProcuraError(
      'too-large',
      `A threshold has more than ${SUBJECT_LIMITS.thresholdSubjects} subjects.`,
    );
  }
  return result;
}

/** Reads a subject. A name with no key is relative to `issuer`. */
export function readSubject(value: Sexp, issuer: KeyId | undefined, keys: PublicKey[]): Subject {
  if (!isList(value)) malformed('a subject', value);
  switch (headOf(value)) {
    case 'name':
      return readName(value, issuer, keys);
    case 'k-of-n':
      return readThreshold(value, issuer, keys);
    case 'keyholder':
      return { kind: 'keyholder', of: readSubject(onlyValue(value, 'keyholder'), issuer, keys) };
    default:
      return term(readPrincipal(value, keys));
  }
}

export function writeSubject(subject: Subject): List {
  if (subject.kind === 'keyholder') return list('keyholder', writeSubject(subject.of));
  if (subject.kind === 'threshold') {
    const { k, subjects } = subject;
    return list('k-of-n', Buffer.of(k), Buffer.of(subjects.length), ...subjects.map(writeSubject));
  }
  return subject.names.length > 0
    ? list('name', writeHash(subject.key), ...subject.names)
    : writeHash(subject.key);
}
