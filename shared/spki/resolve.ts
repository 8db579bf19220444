import type { SignedCert } from './bundle.ts';
import type { KeyId } from './key.ts';
import type { CertStore } from './store.ts';
import { nameId, type Subject, type Term, termsOf } from './subject.ts';

/**
 * The keys that a subject stands for, working forwards through the name certs that `admits` lets in.
 * It is for listing members. Whether one of them has a right is for `findProof` to say.
 */
export function keysOf(store: CertStore, subject: Subject, admits: (signed: SignedCert) => boolean): KeyId[] {
  const members = new Map<string, Set<KeyId>>();
  const definitions: { keys: Set<KeyId>; term: Term }[] = [];
  const local = (owner: KeyId, name: string): Set<KeyId> => {
    const known = members.get(owner + name);
    if (known) return known;
    const keys = new Set<KeyId>();
    members.set(owner + name, keys);
    for (const signed of store.defining(owner + name)) {
      if (signed.cert.subject.kind === 'term' && admits(signed))
        definitions.push({ keys, term: signed.cert.subject });
    }
    return keys;
  };
  const value = ({ key, names }: Term): KeyId[] =>
    names.reduce(
      (owners, name) => [...new Set(owners.flatMap((owner) => [...local(owner, nameId(name))]))],
      [key],
    );
  const progress = (): number =>
    [...members.values()].reduce((sum, keys) => sum + keys.size, definitions.length);

  // Sets only grow and keys are finitely many, so names that loop still settle.
  for (let before = -1; ;) {
    const result = termsOf(subject).flatMap(value);
    if (progress() === before) return [...new Set(result)];
    before = progress();
    for (const { keys, term } of definitions) for (const key of value(term)) keys.add(key);
  }
}
