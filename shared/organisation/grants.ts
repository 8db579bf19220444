import { unique } from '../base/collections.ts';
import { canonicalText } from '../sexp/encode.ts';
import type { SignedCert } from '../spki/bundle.ts';
import type { Cert } from '../spki/cert.ts';
import type { HashId } from '../spki/hash.ts';
import { intersect } from '../spki/intersect.ts';
import type { KeyId } from '../spki/key.ts';
import { keysOf } from '../spki/resolve.ts';
import type { CertStore } from '../spki/store.ts';
import { nameId, type Subject, termId, termsOf, writeSubject } from '../spki/subject.ts';
import { isNothing } from '../spki/tag.ts';
import { rightsOf } from './downstream.ts';
import type { People } from './people.ts';
import { recordFields } from './records.ts';
import type { CertState } from './state.ts';

/** Names that an office keeps for its own work. No person or group can have one, and none is announced. */
const OWN_NAMES = 'procura://';

/** Whom the approvers of one request sign for, where several must. */
export function requestName(id: string): string {
  return `${OWN_NAMES}request/${id}`;
}

/** Holds a head's team from one hand-over until her successor adopts it. */
export function heldTeamName(handOver: string, team: string): string {
  return `${OWN_NAMES}team/${handOver}/${team}`;
}

export function isOwnName(name: string): boolean {
  return name.startsWith(OWN_NAMES);
}

export function isRequestName(name: string): boolean {
  return name.startsWith(requestName(''));
}

export function teamHeldIn(name: string): string | undefined {
  return /^procura:\/\/team\/[^/]+\/(.*)$/s.exec(name)?.[1];
}

/** Each deputyship has a name of its own, so that what one deputy was given never reaches the next. */
export function isDeputyName(name: string): boolean {
  return /^deputy( [0-9a-f]{8})?$/.test(name);
}

export function namesIn(subject: Subject): string[] {
  return subject.kind === 'term' ? subject.names.map(({ bytes }) => bytes.toString()) : [];
}

/** Whether a cert is one approver's part of a joint grant. */
export function isApproval(cert: Cert): boolean {
  return cert.kind === 'auth' && isRequestName(namesIn(cert.subject)[0] ?? '');
}

/** The grant in a proof that reaches its holder. Approvals that share it can stand after it. */
export function lastGrant(certs: readonly SignedCert[]): SignedCert | undefined {
  return certs.findLast(({ cert }) => cert.kind === 'auth' && !isApproval(cert));
}

/** Whether a cert names a deputy, or gives to one. */
export function concernsDeputy(cert: Cert): boolean {
  return isDeputyName(cert.kind === 'name' ? cert.name.bytes.toString() : (namesIn(cert.subject)[1] ?? ''));
}

/** The comment with which a wallet says that it signs a cert in place of another. */
export function continuing(hash: HashId): string {
  return `continues ${hash}`;
}

export function claimedPredecessor({ comment = '' }: Cert): HashId | undefined {
  return /^continues ([0-9a-f]{64})$/.exec(comment)?.[1];
}

/** Not yet expired, and not taken back by its issuer, the office or headquarters. */
export function isStanding({ people, root }: CertState, signed: SignedCert): boolean {
  return (
    signed.cert.period.notAfter >= people.at &&
    !people.nameSpace.isWithdrawn(signed) &&
    !people.store.revocations.revokersOf(signed.cert).includes(root)
  );
}

/** Whether an administrator made a cert, to make someone a head. */
export function isAppointment({ people, root }: CertState, { cert }: SignedCert): boolean {
  return (
    cert.kind === 'auth' &&
    cert.propagate &&
    (cert.issuer === people.office || cert.issuer === root) &&
    termsOf(cert.subject).some(({ key, names }) => key === people.office && names.length === 1) &&
    !people.records.get('terms', cert.hash)
  );
}

/** The id of the person who answers for a cert, or else the key that signed it. */
export function giverOf(people: People, { cert }: SignedCert): string {
  return (
    people.records.get('terms', cert.hash)?.handOver?.heir ??
    people.nameSpace.ownerOf(cert.issuer)?.person ??
    cert.issuer
  );
}

/** What a person signed on any device, and what the office holds for them since a hand-over. */
export function givenBy(people: People, person: string): SignedCert[] {
  const { store, nameSpace, records } = people;
  return [
    ...nameSpace.keysEverOf(person).flatMap((key) => store.issuedBy(key)),
    ...(records.get('inheritance', person)?.certs ?? []).flatMap((hash) => store.get(hash) ?? []),
  ];
}

function sameSubject(store: CertStore, { cert }: SignedCert): SignedCert[] {
  const [first] = termsOf(cert.subject);
  const written = canonicalText(writeSubject(cert.subject));
  return (first ? store.about(termId(first)) : []).filter(
    (other) =>
      other.cert.kind === cert.kind &&
      (cert.subject.kind === 'term'
        ? other.cert.subject.kind === 'term'
        : canonicalText(writeSubject(other.cert.subject)) === written),
  );
}

/** A cert with those that it continues and those that continue it. */
export function lineOf({ store, records }: People, signed: SignedCert): SignedCert[] {
  const before = ({ cert }: SignedCert): HashId | undefined => records.get('terms', cert.hash)?.continues;
  const [line, peers] = [new Set([signed]), sameSubject(store, signed)];
  for (const known of line)
    for (const other of peers)
      if (before(other) === known.cert.hash || before(known) === other.cert.hash) line.add(other);
  return [...line];
}

/** A cert's hash, and those of the certs that it continues, which need not be at hand. */
export function withPredecessors({ records }: People, hash: HashId): HashId[] {
  const line = new Set([hash]);
  for (const each of line) line.add(records.get('terms', each)?.continues ?? hash);
  return [...line];
}

/** What is the same for every cert of one access: who gave it, to whom, and to which resource. */
export function accessId(people: People, signed: SignedCert): string {
  const { cert } = signed;
  const what = cert.kind === 'name' ? [nameId(cert.name)] : rightsOf(cert).map(({ resource }) => resource);
  return [giverOf(people, signed), canonicalText(writeSubject(cert.subject)), ...what].join(' ');
}

/** Every cert of the access that one cert is part of: its renewals, and what the same giver added. */
export function wholeAccess(people: People, signed: SignedCert): SignedCert[] {
  // A cert that another giver's has replaced no longer ties their grants together.
  const counts = (each: SignedCert): boolean => each === signed || !people.nameSpace.isWithdrawn(each);
  const ids = new Set(
    lineOf(people, signed)
      .filter(counts)
      .map((each) => accessId(people, each)),
  );
  const same = sameSubject(people.store, signed).filter(
    (other) => counts(other) && ids.has(accessId(people, other)),
  );
  return unique([signed, ...same].flatMap((each) => lineOf(people, each)));
}

/** Those whose access could depend on these certs, and the certs through which it would. It errs towards more. */
export function flowFrom(
  people: People,
  tops: readonly SignedCert[],
): { certs: SignedCert[]; persons: string[] } {
  const { store, office } = people;
  const [certs, persons] = [new Set(tops), new Set<string>()];
  const any = (): boolean => true;
  for (const { cert } of certs) {
    const reached = people.within(cert.subject, any);
    for (const person of reached) persons.add(person);
    if (cert.kind === 'auth' && !cert.propagate) continue;
    const others = keysOf(store, cert.subject, any).filter(
      (key) => !people.nameSpace.ownerOf(key) && (cert.kind === 'auth' || key !== office),
    );
    const below = [
      ...reached.flatMap((person) => givenBy(people, person)),
      ...others.flatMap((key) => store.issuedBy(key)),
    ];
    for (const signed of below) {
      const next = signed.cert;
      if (cert.kind === 'name' || (next.kind === 'auth' && !isNothing(intersect(cert.tag, next.tag))))
        certs.add(signed);
    }
  }
  return { certs: [...certs], persons: [...persons] };
}

/** What other services need to know who is who. Grants, rules and terms stay with the office. */
export function isForEveryone(office: KeyId, { cert }: SignedCert): boolean {
  if (cert.issuer !== office) return false;
  const [kind] = recordFields(cert) ?? [];
  return cert.kind === 'name'
    ? !isOwnName(cert.name.bytes.toString())
    : kind === 'person' || kind === 'group';
}
