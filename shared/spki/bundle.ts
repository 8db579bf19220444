import { append, unique, uniqueBy } from '../base/collections.ts';
import { toCanonical } from '../sexp/encode.ts';
import { parseSexps } from '../sexp/parse.ts';
import { atom, headOf, isList, type List, type Sexp } from '../sexp/sexp.ts';
import { type Cert, readCert, type Signable } from './cert.ts';
import { type Crl, readCrl } from './crl.ts';
import { algorithmOf, type HashId, type LegacyAlgorithm, legacyOf } from './hash.ts';
import { type KeyId, type PublicKey, readPublicKey } from './key.ts';
import { HashIndex, Keyring } from './keyring.ts';
import { malformed } from './malformed.ts';
import { readSignature, type Signature } from './signature.ts';
import { type Subject, termsOf } from './subject.ts';

/** A cert with the signatures that claim to be its issuer's. Nothing has been checked yet. */
export interface SignedCert<C extends Cert = Cert> {
  /** Its principals are SHA-256 ids wherever the key behind another hash was at hand. */
  readonly cert: C;
  readonly signatures: readonly Signature[];
  /** The weak algorithms by which the cert names its principals. */
  readonly legacy: readonly LegacyAlgorithm[];
  /** Set once the signature has been checked where it is known which keys sign for the issuer: the key that made it. */
  readonly checkedSigner?: KeyId;
}

/** A revocation list with one signature, not yet checked. The signer is who revokes. */
export interface SignedCrl {
  readonly crl: Crl;
  readonly signature: Signature;
}

/** What a file or a message holds. */
export interface Bundle {
  readonly certs: readonly SignedCert[];
  readonly crls: readonly SignedCrl[];
}

/** SPKI objects that a file may hold beside its certs, and that give nobody anything. */
const INERT = new Set([
  'do',
  'acl',
  'entry',
  'name',
  'hash',
  'object-hash',
  'k-of-n',
  'keyholder',
  'tag',
  'valid',
  'reval',
  'delta-crl',
]);

/** The objects of a file, with sequences opened. */
export function objectsIn(values: readonly Sexp[]): Sexp[] {
  const objects: Sexp[] = [];
  const gather = (value: Sexp): void =>
    void (isList(value) && headOf(value) === 'sequence'
      ? value.slice(1).forEach(gather)
      : objects.push(value));
  values.forEach(gather);
  return objects;
}

function resolveSubject(subject: Subject, resolve: (id: KeyId) => KeyId): Subject {
  if (subject.kind === 'term') return { ...subject, key: resolve(subject.key) };
  if (subject.kind === 'keyholder') return subject;
  return { ...subject, subjects: subject.subjects.map((inner) => resolveSubject(inner, resolve)) };
}

/** With none by the issuer's own key, any may be a successor's. */
function claiming(issuer: KeyId, signatures: readonly Signature[]): readonly Signature[] {
  const own = signatures.filter(({ key }) => key?.id === issuer);
  return own.length > 0 ? own : signatures.filter(({ key }) => key);
}

function pair(cert: Cert, signatures: readonly Signature[], keyring: Keyring): SignedCert {
  const isModern = (id: KeyId): boolean => algorithmOf(id) === 'sha256';
  if (
    cert.subject.kind === 'term' &&
    isModern(cert.issuer) &&
    isModern(cert.subject.key) &&
    cert.keys.every(({ legacy }) => legacy.length === 0)
  )
    return { cert, signatures: claiming(cert.issuer, signatures), legacy: [] };
  const principals = [cert.issuer, ...termsOf(cert.subject).map(({ key }) => key)];
  const issuer = keyring.resolve(cert.issuer);
  const subject = resolveSubject(cert.subject, (id) => keyring.resolve(id));
  return {
    cert: { ...cert, issuer, subject },
    signatures: claiming(issuer, signatures),
    legacy: unique([
      ...principals.flatMap((id) => legacyOf(algorithmOf(id))),
      ...cert.keys.flatMap((key) => key.legacy),
    ]),
  };
}

/** Pairs certs and revocation lists with their signatures, whatever order they come in. */
export function readBundle(values: readonly Sexp[], knownKeys: readonly PublicKey[] = []): Bundle {
  const keyring = new Keyring(knownKeys);
  const certs: Cert[] = [];
  const crls: Crl[] = [];
  const signatures: Signature[] = [];
  for (const value of objectsIn(values)) {
    const head = headOf(value);
    if (head === 'cert') certs.push(readCert(value));
    else if (head === 'crl') crls.push(readCrl(value));
    else if (head === 'signature') signatures.push(readSignature(value));
    else if (head === 'public-key' || head === 'private-key') keyring.addAll([readPublicKey(value)]);
    else if (head === undefined || !INERT.has(head))
      malformed('a cert, signature, key or revocation list', value);
  }

  const signed = new HashIndex<Signable>((object) => object.canonical);
  for (const object of [...certs, ...crls]) signed.add(object.hash, object);
  for (const cert of certs) keyring.addAll(cert.keys);
  for (const { key } of signatures) if (key) keyring.add(key.id, key);

  const signaturesOf = new Map<HashId, Signature[]>();
  for (const { sexp, hash, signer, algorithm, value } of signatures) {
    const object = signed.find(hash);
    if (object)
      append(signaturesOf, object.hash, { sexp, hash, signer, key: keyring.find(signer), algorithm, value });
  }
  const on = ({ hash }: Signable): Signature[] => signaturesOf.get(hash) ?? [];
  const once = <T extends Signable>(objects: T[]): T[] => uniqueBy(objects, ({ hash }) => hash);
  return {
    certs: once(certs).map((cert) => pair(cert, on(cert), keyring)),
    crls: once(crls).flatMap((crl) => on(crl).map((signature) => ({ crl, signature }))),
  };
}

function signedObjects(
  object: List,
  shownKeys: readonly PublicKey[],
  signatures: readonly Signature[],
): List[] {
  const shows = (key: PublicKey, signature: Signature): boolean =>
    headOf(signature.sexp[2]) === 'public-key' || shownKeys.some(({ id }) => id === key.id);
  const missingKeys = signatures.flatMap((signature) =>
    signature.key && !shows(signature.key, signature) ? [signature.key.sexp] : [],
  );
  return [...missingKeys, object, ...signatures.map(({ sexp }) => sexp)];
}

/** Writes one `(sequence …)` that holds everything needed to check its signatures. */
export function writeBundle({ certs = [], crls = [] }: Partial<Bundle>): List {
  return [
    atom('sequence'),
    ...certs.flatMap(({ cert, signatures }) => signedObjects(cert.sexp, cert.keys, signatures)),
    ...crls.flatMap(({ crl, signature }) => signedObjects(crl.sexp, [], [signature])),
  ];
}

export function bundleToBytes(bundle: Partial<Bundle>): Buffer {
  return toCanonical(writeBundle(bundle));
}

export function bundleFromBytes(bytes: Buffer): Bundle {
  return readBundle(parseSexps(bytes));
}
