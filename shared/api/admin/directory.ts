import { z } from 'zod';
import { uniqueBy } from '../../base/collections.ts';
import { isLoopback } from '../../http/loopback.ts';
import { hashSchema } from '../../organisation/fields.ts';
import { listingIn, SERVICE_KINDS } from '../../organisation/listing.ts';
import { NameSpace } from '../../organisation/name-space.ts';
import type { HashId } from '../../spki/hash.ts';
import type { KeyId } from '../../spki/key.ts';
import type { CertStore } from '../../spki/store.ts';

export const originSchema = z
  .url({ protocol: /^https?$/ })
  .refine(
    (url) => URL.canParse(url) && new URL(url).origin === url,
    'give only scheme, host and port, in lower case, such as https://files.example:8443',
  )
  .refine(
    (url) => url.startsWith('https:') || (URL.canParse(url) && isLoopback(new URL(url).hostname)),
    'off loopback a service needs TLS, so start it with https://',
  );

export const listedServiceSchema = z.object({
  kind: z.enum(SERVICE_KINDS),
  name: z.string().min(1).max(200),
  url: originSchema,
  key: hashSchema,
});
export type ListedService = z.infer<typeof listedServiceSchema>;

/** Every listing that the root has made, retired keys included. */
export function listingsOf(
  store: CertStore,
  root: KeyId,
  at: number,
): (ListedService & { current: boolean; cert: HashId })[] {
  const { holds } = new NameSpace(store, root, at);
  return store.issuedBy(root).flatMap((signed) => {
    const { cert } = signed;
    if (cert.kind !== 'name' || cert.subject.kind !== 'term') return [];
    const { kind, url } = listingIn(cert) ?? {};
    return kind && url
      ? [
          {
            kind,
            url,
            name: cert.display ?? url,
            key: cert.subject.key,
            cert: cert.hash,
            current: holds(signed),
          },
        ]
      : [];
  });
}

/** The organisation's services now. */
export function directoryOf(store: CertStore, root: KeyId, at: number): ListedService[] {
  return listingsOf(store, root, at)
    .filter(({ current }) => current)
    .map(({ kind, name, url, key }) => ({ kind, name, url, key }));
}

/** The services as they were last known, even where that was too long ago for their listings to hold. */
export function lastDirectoryOf(store: CertStore, root: KeyId, at: number): ListedService[] {
  const nameSpace = new NameSpace(store, root, at);
  const standing = listingsOf(store, root, at).filter(({ cert }) => {
    const signed = store.get(cert);
    return signed && !nameSpace.isWithdrawn(signed);
  });
  return uniqueBy(standing, ({ url }) => url);
}

/** Every key that has signed for the service that is listed at an address. */
export function keysEverAt(store: CertStore, root: KeyId, url: string, at: number): KeyId[] {
  return listingsOf(store, root, at)
    .filter((listed) => listed.url === url)
    .flatMap(({ key }) => store.succession.keysOf(key));
}

/** People's grants name their office, and every wallet pins headquarters. So these keep their first key's hash as their name. */
export function keepsIdentity({ kind }: Pick<ListedService, 'kind'>): boolean {
  return kind === 'office' || kind === 'headquarters';
}
