import { append, unique } from '../base/collections.ts';
import { messageOf, orFault, ProcuraError } from '../base/errors.ts';
import { toOneLine } from '../sexp/encode.ts';
import { headOf, isList, type List, listsIn, type Sexp } from '../sexp/sexp.ts';
import { objectsIn } from './bundle.ts';
import { readCert, readConditions, type Signable, signable } from './cert.ts';
import { readCrl } from './crl.ts';
import { describeCert, describePeriod, describeSubject, describeTag } from './describe.ts';
import { algorithmOf, type HashId, type LegacyAlgorithm, legacyOf, readHash } from './hash.ts';
import { describeKey, type KeyId, type PublicKey, publicKeyFrom, readPublicKey, shortId } from './key.ts';
import { HashIndex, Keyring } from './keyring.ts';
import { malformed } from './malformed.ts';
import { readPrivateKey } from './private-key.ts';
import { isValidSignature, legacyOfSignature, readSignature } from './signature.ts';
import { readSubject } from './subject.ts';
import { readTag } from './tag.ts';

interface SignatureReport {
  /** `unmatched`: the file lacks the object or the key that the signature names. */
  status: 'valid' | 'invalid' | 'unmatched';
  signer?: KeyId;
  /** The SHA-256 of the signed object, where it was found. */
  object?: HashId;
  algorithm?: string;
  legacy: boolean;
  summary: string;
}

interface ObjectReport {
  /** `auth-cert`, `name-cert`, `crl`, `public-key`, `private-key`, `acl`, `tag`, `subject`, `malformed` or `other`. */
  type: string;
  summary: string;
  hash?: HashId;
  issuer?: KeyId;
  delegable?: boolean;
  /** Whether the file holds a valid signature on it; for a cert, its issuer's. */
  signed?: boolean;
  legacy: boolean;
}

export interface Inspection {
  objects: ObjectReport[];
  signatures: SignatureReport[];
  legacy: boolean;
  legacyAlgorithms: LegacyAlgorithm[];
}

const SIGNABLE = new Set(['cert', 'crl', 'public-key', 'acl', 'sequence']);

function keyOf(value: List): PublicKey | undefined {
  const head = headOf(value);
  if (head !== 'public-key' && head !== 'private-key') return undefined;
  const key = orFault(() =>
    head === 'public-key' ? readPublicKey(value) : publicKeyFrom(readPrivateKey(value)),
  );
  return key instanceof ProcuraError ? undefined : key;
}

function legacyIn(value: Sexp): LegacyAlgorithm[] {
  return [...listsIn(value)].flatMap((inner) => {
    const hash = headOf(inner) === 'hash' ? orFault(() => readHash(inner)) : undefined;
    return typeof hash === 'string' ? legacyOf(algorithmOf(hash)) : (keyOf(inner)?.legacy ?? []);
  });
}

function reportSignature(value: List, keyring: Keyring, objects: HashIndex<Signable>): SignatureReport {
  const read = orFault(() => readSignature(value));
  if (read instanceof ProcuraError)
    return { status: 'invalid', legacy: legacyIn(value).length > 0, summary: read.message };
  const signature = { ...read, key: keyring.find(read.signer) };
  const object = objects.find(signature.hash);
  const signer = keyring.resolve(signature.signer);
  const facts = {
    signer,
    object: object?.hash,
    algorithm: signature.algorithm,
    legacy: legacyOfSignature(signature).length > 0,
  };
  const by = `by key ${shortId(signer)}`;
  if (!object)
    return {
      status: 'unmatched',
      ...facts,
      summary: `${by}, on something that is not in this file or was changed`,
    };
  const summary = `${by}, on ${headOf(object.sexp) ?? 'object'} ${shortId(object.hash)}`;
  if (!signature.key)
    return { status: 'unmatched', ...facts, summary: `${summary}; that key is not in this file` };
  return { status: isValidSignature(signature, object) ? 'valid' : 'invalid', ...facts, summary };
}

function describeAclEntry(entry: Sexp): string {
  if (!isList(entry) || headOf(entry) !== 'entry' || !entry[1]) malformed('(entry SUBJECT …)', entry);
  const { fields, period } = readConditions(entry.slice(2));
  const subject = describeSubject(readSubject(entry[1], undefined, []));
  const delegable = fields.has('propagate') ? ', and pass that on' : '';
  return `${subject} may ${describeTag(readTag(fields.get('tag')))}, ${describePeriod(period)}${delegable}`;
}

function reportObject(
  value: Sexp,
  keyring: Keyring,
  signersOf: (hash: HashId) => KeyId[],
): Omit<ObjectReport, 'legacy'> {
  const head = headOf(value);
  if (head === 'cert') {
    const cert = readCert(value);
    const issuer = keyring.resolve(cert.issuer);
    const signed = signersOf(cert.hash).includes(issuer);
    const notes = [
      signed ? 'Signed by its issuer.' : 'Unsigned: this file has no valid signature by its issuer.',
      cert.unsupported && `It grants nothing, because it ${cert.unsupported}.`,
      cert.display && `Display text: ${JSON.stringify(cert.display)}.`,
      cert.comment && `Comment: ${JSON.stringify(cert.comment)}.`,
    ];
    const summary = [describeCert(cert), ...notes].filter(Boolean).join(' ');
    const delegable = cert.kind === 'auth' ? cert.propagate : undefined;
    return { type: `${cert.kind}-cert`, summary, hash: cert.hash, issuer, delegable, signed };
  }
  if (head === 'crl') {
    const { hash, canceled, comment } = readCrl(value);
    const [issuer] = signersOf(hash);
    const by = issuer ? `Signed by key ${shortId(issuer)}.` : 'Unsigned, so it takes nothing back.';
    const reason = comment ? ` Reason: ${JSON.stringify(comment)}.` : '';
    const summary = `A revocation of ${canceled.map(shortId).join(', ') || 'nothing'}. ${by}${reason}`;
    return { type: 'crl', summary, hash, issuer, signed: issuer !== undefined };
  }
  if (head === 'public-key' || head === 'private-key') {
    const key = head === 'public-key' ? readPublicKey(value) : publicKeyFrom(readPrivateKey(value));
    const warning = head === 'private-key' ? ' This is the private half: keep it secret.' : '';
    return { type: head, summary: `${describeKey(key)} ${shortId(key.id)}.${warning}`, hash: key.id };
  }
  if (head === 'acl' && isList(value)) {
    const entries = value.slice(1).filter((item) => headOf(item) !== 'version');
    return {
      type: 'acl',
      summary: `An access list: ${entries.map(describeAclEntry).join('; ') || 'empty'}.`,
    };
  }
  if (head === 'tag')
    return { type: 'tag', summary: `The right to ${describeTag(readTag(value))}, given to nobody.` };
  if (head === 'k-of-n' || (head === 'name' && isList(value) && isList(value[1])))
    return {
      type: 'subject',
      summary: `A subject by itself: ${describeSubject(readSubject(value, undefined, []))}.`,
    };
  // Only the first word is quoted: an unknown object may hold a secret.
  const start =
    isList(value) && head !== undefined
      ? `that starts with ${toOneLine(value.slice(0, 1)).slice(1, -1).slice(0, 60)}`
      : '';
  return {
    type: 'other',
    summary: `An S-expression ${start ? `${start}, which` : 'that'} is not an SPKI object.`,
  };
}

/** Says what a file holds, and checks every signature in it at any depth. It trusts no key. */
export function inspect(values: readonly Sexp[]): Inspection {
  const lists = values.flatMap((value) => [...listsIn(value)]);
  const isSignature = (value: Sexp | undefined): boolean => headOf(value) === 'signature';
  // Anything can be signed, but hashing every sublist is quadratic: take known objects and signatures' neighbours.
  const neighbours = [values, ...lists].flatMap((items) =>
    items.some(isSignature) ? items.filter(isList) : [],
  );
  const candidates = new Set([...lists.filter((value) => SIGNABLE.has(headOf(value) ?? '')), ...neighbours]);
  const objects = new HashIndex<Signable>((object) => object.canonical);
  for (const object of [...candidates].map(signable)) objects.add(object.hash, object);

  const keyring = new Keyring(lists.flatMap((value) => keyOf(value) ?? []));
  const signatures = lists.filter(isSignature).map((value) => reportSignature(value, keyring, objects));
  const valid = new Map<HashId, SignatureReport[]>();
  for (const report of signatures)
    if (report.status === 'valid' && report.object) append(valid, report.object, report);
  const signersOf = (hash: HashId): KeyId[] => valid.get(hash)?.flatMap(({ signer }) => signer ?? []) ?? [];

  const reports = objectsIn(values)
    .filter((value) => !isSignature(value) && headOf(value) !== 'do')
    .map((value): ObjectReport => {
      const read = orFault(() => reportObject(value, keyring, signersOf));
      const report =
        read instanceof ProcuraError ? { type: 'malformed', summary: messageOf(read), hash: '' } : read;
      const weaklySigned = valid.get(report.hash ?? '')?.some(({ legacy }) => legacy) ?? false;
      return {
        ...report,
        hash: report.hash || undefined,
        legacy: weaklySigned || legacyIn(value).length > 0,
      };
    });
  const legacyAlgorithms = unique(values.flatMap(legacyIn));
  return { objects: reports, signatures, legacy: legacyAlgorithms.length > 0, legacyAlgorithms };
}
