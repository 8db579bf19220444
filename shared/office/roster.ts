import { ProcuraError } from '../errors.ts';
import type { SignedCert } from '../spki/bundle.ts';
import type { KeyId } from '../spki/key.ts';
import { findMembership } from '../spki/prove.ts';
import { isSound } from '../spki/query.ts';
import { keysOf } from '../spki/resolve.ts';
import type { CertStore } from '../spki/store.ts';
import { type Subject, term, termId } from '../spki/subject.ts';

/** Names that mean the same in every name space. No person or group can take one. */
export const NAMES = {
  /** The GCTs that a GCT trusts (IDTR). */
  gcts: 'gcts',
  /** At the root: the GCTs that have people. */
  offices: 'offices',
  /** The PEP or PAP that a GCT serves. */
  services: 'services',
  /** An office's people; at the root, every office's. */
  members: 'members',
  /** In a person's own name space: who stands in for them. */
  deputy: 'deputy',
} as const;

export function isReservedName(name: string): boolean {
  return Object.hasOwn(NAMES, name);
}

/** A name cert that binds a person to the key of one device. */
export interface Binding {
  readonly handle: string;
  readonly name: string;
  readonly key: KeyId;
  readonly signed: SignedCert;
  readonly current: boolean;
}

/** The people in one office's name space, at one moment. */
export class Roster {
  readonly store: CertStore;
  readonly office: KeyId;
  readonly at: number;

  constructor(store: CertStore, office: KeyId, at: number) {
    this.store = store;
    this.office = office;
    this.at = at;
  }

  /** Whether a cert was taken back by its issuer, on any of their devices, or by the office. */
  isWithdrawn({ cert }: SignedCert): boolean {
    const isIssuer = (key: KeyId): boolean =>
      cert.issuer !== this.office && this.isSamePerson(key, cert.issuer);
    return this.store.revocations
      .revokersOf(cert)
      .some((key) => key === cert.issuer || key === this.office || isIssuer(key));
  }

  /** Whether a name cert holds now. */
  readonly holds = (signed: SignedCert): boolean =>
    isSound(signed, { at: this.at }) && !this.isWithdrawn(signed);

  private isSamePerson(a: KeyId, b: KeyId): boolean {
    const handle = this.ownerOf(a)?.handle;
    return handle !== undefined && handle === this.ownerOf(b)?.handle;
  }

  private bindingsAmong(certs: readonly SignedCert[]): Binding[] {
    return certs.flatMap((signed) => {
      const { cert } = signed;
      if (
        cert.kind !== 'name' ||
        cert.issuer !== this.office ||
        cert.subject.kind !== 'term' ||
        cert.subject.names.length > 0
      )
        return [];
      const handle = cert.name.bytes.toString();
      // A name that holds an address lists a service.
      if (isReservedName(handle) || handle.includes('://')) return [];
      return [
        { handle, name: cert.display ?? handle, key: cert.subject.key, signed, current: this.holds(signed) },
      ];
    });
  }

  /** Every binding that a person has ever had, lost devices included. */
  bindingsOf(handle: string): Binding[] {
    return this.bindingsAmong(this.store.defining(termId(term(this.office, handle))));
  }

  keysOf(handle: string): KeyId[] {
    return this.bindingsOf(handle)
      .filter(({ current }) => current)
      .map(({ key }) => key);
  }

  /** Whose key this is, or was. */
  ownerOf(key: KeyId): Binding | undefined {
    const bindings = this.bindingsAmong(this.store.about(key));
    return bindings.find(({ current }) => current) ?? bindings.at(-1);
  }

  /** One current binding for each person. */
  people(): Binding[] {
    const current = this.bindingsAmong(this.store.issuedBy(this.office)).filter((binding) => binding.current);
    return [...new Map(current.map((binding) => [binding.handle, binding])).values()];
  }

  /** Whether a key is in a name of the office's, such as `research` or `carla deputy`. */
  includes(key: KeyId, ...names: string[]): boolean {
    return findMembership(this.store, term(this.office, ...names), key, { at: this.at }) !== undefined;
  }

  /** The people that a subject stands for now. */
  peopleIn(subject: Subject): string[] {
    return [
      ...new Set(keysOf(this.store, subject, this.holds).flatMap((key) => this.ownerOf(key)?.handle ?? [])),
    ];
  }
}

/** A misspelt name would give or ban nothing, and might later be someone's. */
export function requireAmong(
  names: readonly string[],
  { people, groups }: { people: { handle: string }[]; groups: string[] },
  office: string,
): void {
  const unknown = names.find(
    (name) => !groups.includes(name) && !people.some(({ handle }) => handle === name),
  );
  if (unknown)
    throw new ProcuraError(
      'not-found',
      `${office} has no person or group "${unknown}". Invite them, or check "procura admin people".`,
    );
}
