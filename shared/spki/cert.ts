import { toCanonical, toOneLine } from '../sexp/encode.ts';
import { type Atom, headOf, isAtom, isList, type List, list, type Sexp } from '../sexp/sexp.ts';
import { type HashId, hashOf } from './hash.ts';
import type { KeyId, PublicKey } from './key.ts';
import { fieldsOf, malformed, onlyValue } from './malformed.ts';
import { intersectPeriods, type Period, readPeriod, writePeriod } from './period.ts';
import { readPrincipal, readSubject, type Subject, writeSubject } from './subject.ts';
import { readTag, type Tag, writeTag } from './tag.ts';

/** An object as it arrived. Its hash and signatures are over these bytes, never over a re-encoding of its meaning. */
export interface Signable {
  readonly sexp: List;
  readonly canonical: Buffer;
  readonly hash: HashId;
}

interface Statement {
  readonly subject: Subject;
  readonly period: Period;
  /** `display` and `comment` are only ever text. */
  readonly display?: string;
  readonly comment?: string;
}

/** "The subject may do this." */
export interface Grant extends Statement {
  readonly kind: 'auth';
  readonly tag: Tag;
  readonly propagate: boolean;
}

/** "In my name space, this name includes the subject." */
export interface Naming extends Statement {
  readonly kind: 'name';
  readonly name: Atom;
}

interface Parsed extends Signable {
  readonly issuer: KeyId;
  /** The keys that the cert writes out in full. */
  readonly keys: readonly PublicKey[];
  /** Set where the cert says something that we cannot honour. Such a cert grants nothing. */
  readonly unsupported?: string;
}

export type AuthCert = Grant & Parsed;
type NameCert = Naming & Parsed;
export type Cert = AuthCert | NameCert;

const DATES = ['not-before', 'not-after'];
const KNOWN_FIELDS = new Set([
  ...['version', 'display', 'issuer', 'issuer-info', 'subject', 'subject-info'],
  ...['propagate', 'tag', 'valid', 'comment', ...DATES],
]);

const DATE_FIELDS = new Set(DATES);

function unknownAmong(fields: Map<string, List>, known: ReadonlySet<string>): List | undefined {
  for (const name of fields.keys()) if (!known.has(name)) return fields.get(name);
  return undefined;
}

export function signable(sexp: List): Signable {
  const canonical = toCanonical(sexp);
  return { sexp, canonical, hash: hashOf(canonical) };
}

export function textField(fields: Map<string, List>, name: string): string | undefined {
  const value = fields.get(name)?.[1];
  return isAtom(value) ? value.bytes.toString() : undefined;
}

function isVersionZero(field: List | undefined): boolean {
  if (!field) return true;
  const value = onlyValue(field, 'version');
  return isAtom(value) && (value.bytes.every((byte) => byte === 0) || value.bytes.toString() === '0');
}

/** Reads the period, which the draft's own examples put outside `(valid …)`, and finds what we cannot honour. */
export function readConditions(items: List): {
  fields: Map<string, List>;
  period: Period;
  unsupported?: string;
} {
  const isOnlineTest = (item: Sexp): boolean => headOf(item) === 'online';
  const fields = fieldsOf(
    items.filter((item) => !isOnlineTest(item)),
    'a cert',
  );
  const validity = fields.get('valid')?.slice(1) ?? [];
  const dates = fieldsOf(
    validity.filter((item) => !isOnlineTest(item)),
    '(valid …)',
  );
  const period = intersectPeriods(readPeriod(fields), readPeriod(dates));
  const unknown = unknownAmong(fields, KNOWN_FIELDS) ?? unknownAmong(dates, DATE_FIELDS);
  let unsupported: string | undefined;
  if (!isVersionZero(fields.get('version'))) unsupported = 'has a version that is not known here';
  else if (items.some(isOnlineTest) || validity.some(isOnlineTest)) unsupported = 'needs an online test';
  else if (unknown) unsupported = `has the unknown field ${toOneLine(unknown.slice(0, 1))}`;
  return { fields, period, unsupported };
}

/** Reads `(cert …)`. Reading proves nothing: `verifyCert` checks the signature. */
export function readCert(value: Sexp): Cert {
  if (!isList(value) || headOf(value) !== 'cert') malformed('(cert …)', value);
  const { fields, period, unsupported } = readConditions(value.slice(1));
  const keys: PublicKey[] = [];
  const issuerValue = onlyValue(fields.get('issuer'), 'issuer');
  const issuerName = isList(issuerValue) && headOf(issuerValue) === 'name' ? issuerValue : undefined;
  const issuer = readPrincipal(issuerName ? issuerName[1] : issuerValue, keys);
  const subject = readSubject(onlyValue(fields.get('subject'), 'subject'), issuer, keys);
  const display = textField(fields, 'display');
  const comment = textField(fields, 'comment');
  const { sexp, canonical, hash } = signable(value);
  const propagate = fields.get('propagate');
  if (!issuerName) {
    if (propagate && propagate.length > 1) malformed('(propagate) with no value', propagate);
    const tag = readTag(fields.get('tag'));
    // Written out, because spreading an object takes longer than all the rest of this function.
    return {
      kind: 'auth',
      sexp,
      canonical,
      hash,
      issuer,
      subject,
      period,
      keys,
      unsupported,
      display,
      comment,
      tag,
      propagate: propagate !== undefined,
    };
  }
  const [, , name, extra] = issuerName;
  if (!isAtom(name) || extra) malformed('(issuer (name KEY NAME)) with one name', issuerName);
  if (propagate || fields.has('tag'))
    malformed('a name cert with no tag and no propagate', propagate ?? fields.get('tag'));
  const whyNot = subject.kind === 'threshold' ? 'defines a name as a threshold' : undefined;
  return {
    kind: 'name',
    sexp,
    canonical,
    hash,
    issuer,
    subject,
    period,
    keys,
    unsupported: unsupported ?? whyNot,
    display,
    comment,
    name,
  };
}

/** Writes a cert with its fields in the draft's order. `issuer` is a key or its hash. */
export function writeCert(issuer: List, statement: Grant | Naming): List {
  const { display, comment, subject, period } = statement;
  const grant = statement.kind === 'auth' ? statement : undefined;
  const dates = writePeriod(period);
  return list(
    'cert',
    display ? list('display', display) : undefined,
    list('issuer', statement.kind === 'name' ? list('name', issuer, statement.name) : issuer),
    list('subject', writeSubject(subject)),
    grant?.propagate ? list('propagate') : undefined,
    grant && writeTag(grant.tag),
    dates.length > 0 ? list('valid', ...dates) : undefined,
    comment ? list('comment', comment) : undefined,
  );
}
