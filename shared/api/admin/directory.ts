import { z } from 'zod';
import { ProcuraError } from '../../base/errors.ts';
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

/** People's grants name the key of their office, and every wallet pins that of headquarters. */
export function requireRotatable({ kind, name }: Pick<ListedService, 'kind' | 'name'>): void {
  if (kind !== 'office' && kind !== 'headquarters') return;
  const instead =
    kind === 'office'
      ? 'Add a new office, invite its people there, and retire this one.'
      : 'Start a new organisation.';
  throw new ProcuraError(
    'not-allowed',
    `The key of ${name} is its identity, which everything that people have signed refers to, so it cannot be rotated. ${instead}`,
  );
}
