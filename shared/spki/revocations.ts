import { append, keepOnly } from '../base/collections.ts';
import type { Signable } from './cert.ts';
import { algorithmOf, type HashAlgorithm, type HashId, hashOf } from './hash.ts';
import type { KeyId } from './key.ts';
import type { VerifiedCrl } from './verify.ts';

/** One cert behind a proof, and the keys whose word ends it there: its issuer and everyone above. */
export interface Dependency {
  readonly cert: HashId;
  readonly revokers: readonly KeyId[];
}

/** What a search needs to know about revocation. */
export interface RevocationView {
  /** Everyone who has signed a list that names the cert. */
  revokersOf(cert: Signable): KeyId[];
  isRevoker(key: KeyId): boolean;
}

export function crlId({ crl, revoker }: VerifiedCrl): string {
  return `${crl.hash}/${revoker}`;
}

/**
 * Who has taken back what. Anyone may sign a list; it counts against a chain only where its signer issued
 * the cert or stands above it in that chain. Lists only add up, so order and repeats do not matter.
 */
export class Revocations implements RevocationView {
  private readonly lists = new Map<string, VerifiedCrl>();
  private readonly byCert = new Map<HashId, VerifiedCrl[]>();
  private readonly revokers = new Set<KeyId>();
  private readonly otherAlgorithms = new Set<HashAlgorithm>();

  add(list: VerifiedCrl): void {
    if (this.has(list)) return;
    this.lists.set(crlId(list), list);
    this.revokers.add(list.revoker);
    for (const hash of list.crl.canceled) {
      append(this.byCert, hash, list);
      if (algorithmOf(hash) !== 'sha256') this.otherAlgorithms.add(algorithmOf(hash));
    }
  }

  remove(lists: readonly VerifiedCrl[]): void {
    if (lists.length === 0) return;
    for (const list of lists) this.lists.delete(crlId(list));
    keepOnly(this.byCert, (list) => this.has(list));
  }

  has(list: VerifiedCrl): boolean {
    return this.lists.has(crlId(list));
  }

  /** The copy of a list that is held, which may have another signature. */
  held(list: VerifiedCrl): VerifiedCrl | undefined {
    return this.lists.get(crlId(list));
  }

  all(): VerifiedCrl[] {
    return [...this.lists.values()];
  }

  /** Whether any list names this hash, whoever signed it. */
  names(hash: HashId): boolean {
    return this.byCert.has(hash);
  }

  isRevoker(key: KeyId): boolean {
    return this.revokers.has(key);
  }

  /** Every list that names the cert, whoever signed it. */
  naming(cert: Signable): readonly VerifiedCrl[] {
    const lists = this.byCert.get(cert.hash) ?? [];
    if (this.otherAlgorithms.size === 0) return lists;
    const others = [...this.otherAlgorithms].flatMap(
      (algorithm) => this.byCert.get(hashOf(cert.canonical, algorithm)) ?? [],
    );
    return [...lists, ...others];
  }

  revokersOf(cert: Signable): KeyId[] {
    return this.naming(cert).map(({ revoker }) => revoker);
  }

  /** How things would stand if `revokers` also took these certs back. */
  supposing(certs: readonly HashId[], revokers: readonly KeyId[]): RevocationView {
    return {
      revokersOf: (cert) => [...this.revokersOf(cert), ...(certs.includes(cert.hash) ? revokers : [])],
      isRevoker: (key) => revokers.includes(key) || this.isRevoker(key),
    };
  }

  /** The list, if any, that ends something which rests on these certs. */
  ending(dependencies: readonly Dependency[]): VerifiedCrl | undefined {
    for (const { cert, revokers } of dependencies) {
      const list = this.byCert.get(cert)?.find(({ revoker }) => revokers.includes(revoker));
      if (list) return list;
    }
    return undefined;
  }
}

/** A dependency as one value: the cert's hash, then the keys that can revoke it. */
export function dependencyText({ cert, revokers }: Dependency): string {
  return [cert, ...revokers].join(' ');
}

export function readDependency(text: string): Dependency {
  const [cert = '', ...revokers] = text.trim().split(/\s+/);
  return { cert, revokers };
}
