import { uniqueBy } from '../base/collections.ts';
import type { KeyId } from '../spki/key.ts';
import { findProof } from '../spki/prove.ts';
import { guardTag } from '../spki/right.ts';
import type { CertStore } from '../spki/store.ts';

/** Whether the organisation has put this key in charge of a resource. */
export function guards(store: CertStore, root: KeyId, key: KeyId, resource: string, at: number): boolean {
  return findProof(store, { root, subject: key, tag: guardTag(resource), at }) !== undefined;
}

export interface Branch {
  readonly address: string;
  readonly name: string;
}

/** The addresses for which the root has appointed a branch, and not taken that back. */
export function branchesOf(store: CertStore, root: KeyId, at: number): Branch[] {
  const branches = store.issuedBy(root).flatMap(({ cert }) => {
    const place = cert.kind === 'auth' && cert.tag.kind === 'list' ? cert.tag.items[1] : undefined;
    const address = place?.kind === 'prefix' ? place.value.bytes.toString() : undefined;
    const isAppointed =
      address && cert.subject.kind === 'term' && guards(store, root, cert.subject.key, address, at);
    return isAppointed ? [{ address, name: cert.display ?? address }] : [];
  });
  return uniqueBy(branches, ({ address }) => address);
}
