import type { Cert } from '../spki/cert.ts';

/** What each of an organisation's services is. A branch has a PEP, and a GCT of its own. */
export const SERVICE_KINDS = ['headquarters', 'corporate', 'office', 'branch-gct', 'branch'] as const;
export type ServiceKind = (typeof SERVICE_KINDS)[number];

interface Listing {
  readonly kind: ServiceKind;
  readonly url: string;
}

/** The root lists a service with a name cert, so the directory travels and is revoked like any other. */
export function listingName({ kind, url }: Listing): string {
  return `${kind} ${url}`;
}

/** The reverse, where a cert has such a name. */
export function listingIn(cert: Cert): Listing | undefined {
  if (cert.kind !== 'name' || !cert.name.bytes.includes(' ')) return undefined;
  const [word, url] = cert.name.bytes.toString().split(' ');
  const kind = SERVICE_KINDS.find((known) => known === word);
  return kind && url ? { kind, url } : undefined;
}
