import type { Bundle, SignedCert } from './bundle.ts';
import type { Signable } from './cert.ts';
import type { HashId } from './hash.ts';
import type { KeyId } from './key.ts';
import { type Dependency, Revocations } from './revocations.ts';
import { CertStore } from './store.ts';
import type { VerifiedCrl } from './verify.ts';

function joined<T>(base: readonly T[], own: readonly T[]): readonly T[] {
  return own.length === 0 ? base : [...base, ...own];
}

class OverlayRevocations extends Revocations {
  private readonly base: Revocations;
  private readonly unsigned = new Map<HashId, KeyId>();
  private readonly unsignedRevokers = new Set<KeyId>();

  constructor(base: Revocations) {
    super();
    this.base = base;
  }

  suppose(cert: HashId, revoker: KeyId): void {
    this.unsigned.set(cert, revoker);
    this.unsignedRevokers.add(revoker);
  }

  override has(list: VerifiedCrl): boolean {
    return this.base.has(list) || super.has(list);
  }

  override all(): VerifiedCrl[] {
    return [...this.base.all(), ...super.all()];
  }

  override names(hash: HashId): boolean {
    return this.base.names(hash) || super.names(hash) || this.unsigned.has(hash);
  }

  override isRevoker(key: KeyId): boolean {
    return this.base.isRevoker(key) || super.isRevoker(key) || this.unsignedRevokers.has(key);
  }

  override naming(cert: Signable): readonly VerifiedCrl[] {
    return joined(this.base.naming(cert), super.naming(cert));
  }

  override revokersOf(cert: Signable): KeyId[] {
    const supposed = this.unsigned.get(cert.hash);
    return supposed ? [...super.revokersOf(cert), supposed] : super.revokersOf(cert);
  }

  override ending(dependencies: readonly Dependency[]): VerifiedCrl | undefined {
    return this.base.ending(dependencies) ?? super.ending(dependencies);
  }
}

/** A store as it would be after a change. What is added to it never reaches the store below, and nothing is copied. */
export class OverlayStore extends CertStore {
  readonly base: CertStore;
  declare readonly revocations: OverlayRevocations;

  constructor(base: CertStore, contents: Partial<Bundle> = {}) {
    super({}, new OverlayRevocations(base.revocations), base.succession);
    this.base = base;
    this.add(contents);
  }

  override add({ certs = [], crls }: Partial<Bundle>): void {
    super.add({ certs: certs.filter(({ cert }) => !this.base.get(cert.hash)), crls });
  }

  override get(hash: HashId): SignedCert | undefined {
    return this.base.get(hash) ?? super.get(hash);
  }

  override all(): SignedCert[] {
    return [...this.base.all(), ...super.all()];
  }

  override about(id: string): readonly SignedCert[] {
    return joined(this.base.about(id), super.about(id));
  }

  override aboutPlace(id: string, resource: string | undefined): readonly SignedCert[] {
    return joined(this.base.aboutPlace(id, resource), super.about(id));
  }

  override defining(id: string): readonly SignedCert[] {
    return joined(this.base.defining(id), super.defining(id));
  }

  override issuedBy(key: KeyId): readonly SignedCert[] {
    return joined(this.base.issuedBy(key), super.issuedBy(key));
  }

  override hasLinkedTerm(id: string): boolean {
    return this.base.hasLinkedTerm(id) || super.hasLinkedTerm(id);
  }

  override hasLaterName(id: string): boolean {
    return this.base.hasLaterName(id) || super.hasLaterName(id);
  }
}
