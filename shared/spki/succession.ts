import { ProcuraError } from '../base/errors.ts';
import type { Bundle, SignedCert, SignedCrl } from './bundle.ts';
import type { HashId } from './hash.ts';
import { type KeyId, shortId } from './key.ts';
import { type KeyStatement, readKeyStatement } from './succession-statement.ts';
import {
  signerOf,
  type VerifiedBundle,
  type VerifiedCert,
  verifyBundleUnder,
  verifyCertBy,
} from './verify.ts';

/** For a principal: a key of its own, before which none counts. An invitation or a card says so to a newcomer. */
export type EarliestKeys = Readonly<Record<KeyId, KeyId | undefined>>;

interface Claim extends KeyStatement {
  readonly signed: SignedCert;
}

interface Holder {
  readonly principal: KeyId;
  readonly generation: number;
}

/**
 * Which keys sign for which principal. A principal is named by the hash of its first key for good, so all that refers to it
 * outlives that key. The root names each successor, and its own with the key before.
 */
export class Succession {
  private readonly root?: KeyId;
  private readonly earliest: EarliestKeys;
  private claims: readonly Claim[] = [];
  private readonly successors = new Map<KeyId, Holder>();
  /** For each principal, the first generation that still counts. */
  private readonly floors = new Map<KeyId, number>();
  private readonly proven = new Map<HashId, Claim & { signed: VerifiedCert }>();

  constructor(root?: KeyId, earliest: EarliestKeys = {}) {
    this.root = root;
    this.earliest = earliest;
    this.workOut();
  }

  /** Takes in the statements about keys among some certs. Returns whether there were any. */
  add(certs: readonly SignedCert[]): boolean {
    const claims = certs.flatMap((signed) => {
      const statement = readKeyStatement(signed);
      // Anyone can publish a cert of this form, and must not be able to fill the list with them.
      const isPlausible =
        statement?.kind === 'successor'
          ? signed.cert.issuer === this.root
          : signerOf(signed) !== signed.cert.issuer;
      return statement && isPlausible ? [{ ...statement, signed }] : [];
    });
    if (claims.length === 0) return false;
    this.claims = [...this.claims, ...claims];
    this.workOut();
    return true;
  }

  private prove(claim: Claim, issuer: KeyId | undefined, isSigner: (key: KeyId) => boolean): boolean {
    const signed = claim.signed.cert.issuer === issuer && verifyCertBy(claim.signed, isSigner);
    if (!signed) return false;
    const known = this.proven.get(signed.cert.hash);
    if (!known || this.isNewer(signed, known.signed)) this.proven.set(signed.cert.hash, { ...claim, signed });
    return true;
  }

  private workOut(): void {
    const { root, successors } = this;
    for (const map of [successors, this.floors, this.proven]) map.clear();
    const named = this.claims.filter(({ kind }) => kind === 'successor');
    for (let before = root, generation = 1; root && before; generation++) {
      // The first that was heard stands, so a key that has been replaced cannot name another heir.
      const next: Claim | undefined = named.find(
        (claim) =>
          claim.principal === root &&
          claim.generation === generation &&
          this.prove(claim, root, (key) => key === before),
      );
      if (next) successors.set(next.key, next);
      before = next?.key;
    }
    this.raiseFloors((principal) => principal === root);
    const line = root ? this.keysOf(root) : [];
    // The key that is being replaced must not be able to give away its own successor.
    for (const claim of named.filter(({ key }) => !line.includes(key)))
      if (claim.principal !== root && this.prove(claim, root, (key) => this.principalOf(key) === root))
        successors.set(claim.key, claim);
    this.raiseFloors((principal) => principal !== root);
  }

  private raiseFloors(isChosen: (principal: KeyId) => boolean): void {
    const raise = (principal: KeyId, generation: number): void =>
      void this.floors.set(principal, Math.max(generation, this.floors.get(principal) ?? 0));
    for (const [principal, key] of Object.entries(this.earliest)) {
      if (!key || !isChosen(principal)) continue;
      const holder = this.holderOf(key);
      raise(principal, holder.principal === principal ? holder.generation : Infinity);
    }
    for (const claim of this.claims) {
      const { kind, principal, generation, key } = claim;
      const holder = this.holderOf(key);
      const isOwn = holder.principal === principal && holder.generation === generation;
      if (
        kind === 'change-over' &&
        isChosen(principal) &&
        isOwn &&
        this.prove(claim, principal, (by) => by === key)
      )
        raise(principal, generation);
    }
  }

  /** Whose key it is or was. Most keys are their own principal. */
  holderOf(key: KeyId): Holder {
    return this.successors.get(key) ?? { principal: key, generation: 0 };
  }

  /** Whom a key signs for now. A key that has been replaced signs for nobody. */
  principalOf(key: KeyId): KeyId | undefined {
    const { principal, generation } = this.holderOf(key);
    return generation < (this.floors.get(principal) ?? 0) ? undefined : principal;
  }

  /** Every key that a principal has had, oldest first. */
  keysOf(principal: KeyId): KeyId[] {
    const later = [...this.successors]
      .filter(([, holder]) => holder.principal === principal)
      .sort(([, a], [, b]) => a.generation - b.generation);
    return [principal, ...later.map(([key]) => key)];
  }

  /** The oldest key that still signs for a principal, where that is not its first. */
  earliestKeyOf(principal: KeyId): KeyId | undefined {
    const key = this.keysOf(principal).find((each) => this.principalOf(each));
    return key === principal ? undefined : key;
  }

  get hasReplacedKeys(): boolean {
    return this.floors.size > 0;
  }

  /** The statements that hold, the root's first. */
  statements(kind?: KeyStatement['kind']): VerifiedCert[] {
    return [...this.proven.values()]
      .filter((claim) => !kind || claim.kind === kind)
      .map(({ signed }) => signed);
  }

  /** The statements that it takes to accept what is signed today. */
  presentSuccessors(): VerifiedCert[] {
    return [...this.proven.values()]
      .filter(
        ({ kind, principal, key }) =>
          kind === 'successor' && (principal === this.root || this.principalOf(key)),
      )
      .map(({ signed }) => signed);
  }

  /** The root's line, and the change-overs, keep the signatures that they were made with. */
  isFinal({ cert }: SignedCert): boolean {
    const claim = this.proven.get(cert.hash);
    return claim !== undefined && (claim.kind === 'change-over' || claim.principal === this.root);
  }

  /** Whether a stored cert has a signature that would no longer be accepted. */
  isOutdated(signed: SignedCert): boolean {
    return this.principalOf(signerOf(signed)) !== signed.cert.issuer && !this.isFinal(signed);
  }

  /** Whether a copy of a cert or a list is signed with a later key than another. */
  isNewer(copy: SignedCert | SignedCrl, other: SignedCert | SignedCrl): boolean {
    return (
      this.successors.size > 0 &&
      this.holderOf(signerOf(copy)).generation > this.holderOf(signerOf(other)).generation
    );
  }

  /** Checks every signature, as `verifyBundle` does, and refuses one by a key that has been replaced. */
  verify(bundle: Bundle): VerifiedBundle {
    const outdated = bundle.certs.find((signed) => this.isByReplacedKey(signed));
    if (!outdated) return this.check(bundle);
    throw new ProcuraError(
      'chain-key-replaced',
      `The grant ${shortId(outdated.cert.hash)} is signed with a key that has since been replaced. Get a fresh copy from its office.`,
    );
  }

  /**
   * Checks what is to be stored, under the statements about keys that come with it. What a replaced key signed is left out,
   * unless it is the `history` of the one who stores it.
   */
  accept(bundle: Bundle, { history = false } = {}): VerifiedBundle {
    const statements = bundle.certs.filter(readKeyStatement);
    const after = this.with(statements);
    const counts = (signed: SignedCert | SignedCrl): boolean => history || !after.isByReplacedKey(signed);
    const { certs, crls } = after.check({
      certs: bundle.certs.filter((signed) => !statements.includes(signed) && counts(signed)),
      crls: bundle.crls.filter(counts),
    });
    const proven = after
      .statements()
      .filter(({ cert }) => statements.some((signed) => signed.cert.hash === cert.hash));
    return { certs: [...proven, ...certs], crls };
  }

  /** How things would stand with the statements among some certs. */
  with(certs: readonly SignedCert[]): Succession {
    const statements = certs.filter(
      (signed) =>
        readKeyStatement(signed) &&
        this.proven.get(signed.cert.hash)?.signed.checkedSigner !== signerOf(signed),
    );
    if (statements.length === 0) return this;
    const copy = new Succession(this.root, this.earliest);
    copy.claims = this.claims;
    copy.add(statements);
    return copy;
  }

  private isByReplacedKey(signed: SignedCert | SignedCrl): boolean {
    if (!this.hasReplacedKeys) return false;
    const signatures = 'crl' in signed ? [signed.signature] : signed.signatures;
    return signatures.some(({ key }) => key && !this.principalOf(key.id));
  }

  private check(bundle: Bundle): VerifiedBundle {
    return verifyBundleUnder(
      bundle,
      this.successors.size > 0 ? (key) => this.holderOf(key).principal : undefined,
    );
  }
}
