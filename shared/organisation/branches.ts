import { uniqueBy } from '../base/collections.ts';
import type { Cert } from '../spki/cert.ts';
import type { KeyId } from '../spki/key.ts';
import { findProof } from '../spki/prove.ts';
import { guardTag } from '../spki/right.ts';
import type { CertStore } from '../spki/store.ts';
import { term, termId } from '../spki/subject.ts';
import { listingName } from './listing.ts';

/** Whether the organisation has put this key in charge of a resource. */
export function guards(store: CertStore, root: KeyId, key: KeyId, resource: string, at: number): boolean {
  return findProof(store, { root, subject: key, tag: guardTag(resource), at }) !== undefined;
}

/** The address that a cert puts its subject in charge of, if it is of that kind. */
export function guardedAddress(cert: Cert): string | undefined {
  const [kind, place] = cert.kind === 'auth' && cert.tag.kind === 'list' ? cert.tag.items : [];
  return kind?.kind === 'string' && kind.value.bytes.toString() === 'guard' && place?.kind === 'prefix'
    ? place.value.bytes.toString()
    : undefined;
}

export interface Branch {
  readonly address: string;
  readonly name: string;
}

/** The addresses for which the root has appointed a branch, and not taken that back. */
export function branchesOf(store: CertStore, root: KeyId, at: number): Branch[] {
  const branches = store.issuedBy(root).flatMap(({ cert }) => {
    const address = guardedAddress(cert);
    const isAppointed =
      address && cert.subject.kind === 'term' && guards(store, root, cert.subject.key, address, at);
    if (!isAppointed) return [];
    // Its token service has the same appointment, under its own name.
    const listing = store
      .defining(termId(term(root, listingName({ kind: 'branch', url: address.slice(0, -1) }))))
      .at(-1);
    return [{ address, name: listing?.cert.display ?? cert.display ?? address }];
  });
  return uniqueBy(branches, ({ address }) => address);
}
