import { toCanonical } from '../sexp/encode.ts';
import { algorithmOf, type HashAlgorithm, type HashId, hashOf } from './hash.ts';
import type { KeyId, PublicKey } from './key.ts';

/** Finds objects by a hash in any algorithm. Hashes other than SHA-256 are only worked out when asked for. */
export class HashIndex<T> {
  private readonly bySha256 = new Map<HashId, T>();
  private readonly byOther = new Map<HashAlgorithm, Map<HashId, T>>();
  private readonly bytesOf: (item: T) => Buffer;

  constructor(bytesOf: (item: T) => Buffer) {
    this.bytesOf = bytesOf;
  }

  add(sha256: HashId, item: T): void {
    if (this.bySha256.has(sha256)) return;
    this.bySha256.set(sha256, item);
    for (const [algorithm, index] of this.byOther) index.set(hashOf(this.bytesOf(item), algorithm), item);
  }

  find(id: HashId): T | undefined {
    const algorithm = algorithmOf(id);
    if (algorithm === 'sha256') return this.bySha256.get(id);
    const index =
      this.byOther.get(algorithm) ??
      new Map([...this.bySha256.values()].map((item) => [hashOf(this.bytesOf(item), algorithm), item]));
    this.byOther.set(algorithm, index);
    return index.get(id);
  }
}

/** The public keys seen so far, so that a principal given as a hash can be matched to its key. */
export class Keyring extends HashIndex<PublicKey> {
  constructor(keys: Iterable<PublicKey> = []) {
    super((key) => toCanonical(key.sexp));
    this.addAll(keys);
  }

  addAll(keys: Iterable<PublicKey>): void {
    for (const key of keys) this.add(key.id, key);
  }

  /** The SHA-256 id of the key behind a hash, or that hash where the key is unknown. */
  resolve(id: KeyId): KeyId {
    return this.find(id)?.id ?? id;
  }
}
