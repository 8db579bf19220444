import { unique } from '../base/collections.ts';
import type { SignedCert } from '../spki/bundle.ts';
import type { KeyId } from '../spki/key.ts';
import { findMembership } from '../spki/prove.ts';
import { isSound } from '../spki/query.ts';
import type { CertStore } from '../spki/store.ts';
import { term, termId } from '../spki/subject.ts';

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
export interface KeyBinding {
  /** The person's id. */
  readonly person: string;
  readonly name: string;
  readonly key: KeyId;
  readonly signed: SignedCert;
  readonly current: boolean;
}

/** The people in one office's name space, at one moment. */
export class NameSpace {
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
    const person = this.ownerOf(a)?.person;
    return person !== undefined && person === this.ownerOf(b)?.person;
  }

  private bindingsAmong(certs: readonly SignedCert[]): KeyBinding[] {
    return certs.flatMap((signed) => {
      const { cert } = signed;
      if (
        cert.kind !== 'name' ||
        cert.issuer !== this.office ||
        cert.subject.kind !== 'term' ||
        cert.subject.names.length > 0
      )
        return [];
      const person = cert.name.bytes.toString();
      // A name that holds an address is a service's, or the office's own.
      if (isReservedName(person) || person.includes('://')) return [];
      return [
        { person, name: cert.display ?? person, key: cert.subject.key, signed, current: this.holds(signed) },
      ];
    });
  }

  /** Every binding that a person has ever had, lost devices included. */
  bindingsOf(person: string): KeyBinding[] {
    return this.bindingsAmong(this.store.defining(termId(term(this.office, person))));
  }

  /** Every key that a person has ever had, each once. */
  keysEverOf(person: string): KeyId[] {
    return unique(this.bindingsOf(person).map(({ key }) => key));
  }

  keysOf(person: string): KeyId[] {
    return unique(this.bindingsOf(person).flatMap(({ current, key }) => (current ? [key] : [])));
  }

  /** Whose key this is, or was. */
  ownerOf(key: KeyId): KeyBinding | undefined {
    const bindings = this.bindingsAmong(this.store.about(key));
    return bindings.find(({ current }) => current) ?? bindings.at(-1);
  }

  /** The id of everyone who has ever had a device. */
  everyoneEver(): string[] {
    return unique(this.bindingsAmong(this.store.issuedBy(this.office)).map(({ person }) => person));
  }

  /** Whether a key is in a name of the office's, such as `research` or `carla deputy`. */
  includes(key: KeyId, ...names: string[]): boolean {
    return findMembership(this.store, term(this.office, ...names), key, { at: this.at }) !== undefined;
  }
}
