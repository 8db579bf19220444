import { BoundedCache } from '../base/bounded-cache.ts';
import { unique } from '../base/collections.ts';
import { toCanonical } from '../sexp/encode.ts';
import { parseSexp } from '../sexp/parse.ts';
import type { Atom, List } from '../sexp/sexp.ts';
import { bundleFromBytes, type SignedCert } from '../spki/bundle.ts';
import type { AuthCert, Cert } from '../spki/cert.ts';
import type { HashId } from '../spki/hash.ts';
import type { KeyId, PublicKey } from '../spki/key.ts';
import type { Period } from '../spki/period.ts';
import { legacyOfSignature, type Signature } from '../spki/signature.ts';
import { nameId, type Subject, termId } from '../spki/subject.ts';
import { readTag, type Tag, writeTag } from '../spki/tag.ts';
import { signerOf } from '../spki/verify.ts';

/** Many certs have the same issuer, subject, name or tag, and share one copy of it. */
const shared = new BoundedCache<string, unknown>(100_000);
/** A cert that is being checked or sent is read once for all its parts. */
const opened = new BoundedCache<StoredCert, SignedCert>(8);

function share<T>(id: string, make: () => T): T {
  return shared.obtain(id, make) as T;
}

/** A part of what was read, or of Node's pool of small buffers, would keep all of that alive. */
function detached(bytes: Buffer): Buffer {
  const copy = Buffer.alloc(bytes.length);
  bytes.copy(copy);
  return copy;
}

function copyOf({ bytes, hint }: Atom): Atom {
  return hint ? { bytes: detached(bytes), hint: detached(hint) } : { bytes: detached(bytes) };
}

function sharedSigner(signed: SignedCert): KeyId {
  const key = signerOf(signed);
  return share(key, () => key);
}

function sharedSubject(subject: Subject): Subject {
  if (subject.kind === 'threshold') return { ...subject, subjects: subject.subjects.map(sharedSubject) };
  if (subject.kind === 'term')
    return share(`term ${termId(subject)}`, () => ({ ...subject, names: subject.names.map(copyOf) }));
  const { of } = subject;
  return of.kind === 'term'
    ? share(`holder ${termId(of)}`, () => ({ ...subject, of: sharedSubject(of) }))
    : subject;
}

/** What a search looks at, with the rest kept as bytes. It takes about a tenth of the memory of a cert that is read whole. */
class StoredCert {
  readonly kind: Cert['kind'];
  readonly hash: HashId;
  readonly issuer: KeyId;
  readonly subject: Subject;
  readonly period: Period;
  readonly display?: string;
  readonly comment?: string;
  readonly unsupported?: string;
  readonly name?: Atom;
  readonly propagate?: boolean;
  #bytes: string;

  constructor(cert: Cert, bytes: Buffer) {
    this.#bytes = bytes.toString('latin1');
    this.kind = cert.kind;
    this.hash = cert.hash;
    this.issuer = share(cert.issuer, () => cert.issuer);
    this.subject = sharedSubject(cert.subject);
    this.period = cert.period;
    this.display = cert.display;
    this.comment = cert.comment;
    this.unsupported = cert.unsupported;
    if (cert.kind === 'name') this.name = share(nameId(cert.name), () => copyOf(cert.name));
    else this.propagate = cert.propagate;
  }

  /** Takes the same cert with another signature. */
  replaceBytes(bytes: Buffer): void {
    this.#bytes = bytes.toString('latin1');
    opened.clear();
  }

  get whole(): SignedCert {
    return opened.obtain(
      this,
      () => bundleFromBytes(Buffer.from(this.#bytes, 'latin1')).certs[0] as SignedCert,
    );
  }

  get sexp(): List {
    return this.whole.cert.sexp;
  }

  get canonical(): Buffer {
    return this.whole.cert.canonical;
  }

  get keys(): readonly PublicKey[] {
    return this.whole.cert.keys;
  }
}

class StoredGrant extends StoredCert {
  readonly tag: Tag;

  constructor(cert: AuthCert, bytes: Buffer) {
    super(cert, bytes);
    const written = toCanonical(writeTag(cert.tag));
    this.tag = share(written.toString('latin1'), () => readTag(parseSexp(detached(written))));
  }
}

/** A statement's tag is its own, and is read once. */
class StoredStatement extends StoredCert {
  get tag(): Tag {
    return (this.whole.cert as AuthCert).tag;
  }
}

/** Its signature was checked on its way into the database. */
class StoredSignedCert implements SignedCert {
  readonly cert: Cert;
  readonly legacy: SignedCert['legacy'];
  sequence: number;
  checkedSigner: KeyId;

  constructor(cert: StoredCert, signed: SignedCert, sequence: number) {
    const legacy = unique([...signed.legacy, ...signed.signatures.flatMap(legacyOfSignature)]);
    this.sequence = sequence;
    this.cert = cert as unknown as Cert;
    this.legacy = legacy.length > 0 ? legacy : NONE;
    this.checkedSigner = sharedSigner(signed);
  }

  get signatures(): readonly Signature[] {
    return (this.cert as unknown as StoredCert).whole.signatures;
  }
}

const NONE: SignedCert['legacy'] = [];

/** A cert in the form in which it stays in memory. `bytes` hold it alone. */
export function storedCert(signed: SignedCert, bytes: Buffer, sequence: number): SignedCert {
  const { cert } = signed;
  const stored =
    cert.kind === 'name'
      ? new StoredCert(cert, bytes)
      : cert.subject.kind === 'keyholder'
        ? new StoredStatement(cert, bytes)
        : new StoredGrant(cert, bytes);
  return new StoredSignedCert(stored, signed, sequence);
}

/** Gives a cert in memory the signature of another copy. It keeps its place in every index. */
export function takeSignature(held: SignedCert, copy: SignedCert, bytes: Buffer, sequence: number): void {
  if (!(held instanceof StoredSignedCert)) return;
  (held.cert as unknown as StoredCert).replaceBytes(bytes);
  [held.checkedSigner, held.sequence] = [sharedSigner(copy), sequence];
}

/** The number of a cert's row. */
export function sequenceOf(signed: SignedCert): number {
  return signed instanceof StoredSignedCert ? signed.sequence : 0;
}

/** Lists go by the order in which certs arrived, so they are passed on in that order. */
export function inStoredOrder(certs: readonly SignedCert[]): SignedCert[] {
  return certs.toSorted((a, b) => sequenceOf(a) - sequenceOf(b));
}
