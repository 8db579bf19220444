import { endToEnd, type HeaderList, rebase } from '../../shared/api/branch/relay.ts';
import type { CookieJar } from './cookies.ts';
import type { LocalRequest } from './local-request.ts';
import { type Pass, PASS_HEADER } from './pass.ts';

/** An application as it is published, and as one request names it on this computer. */
export interface Addresses {
  readonly resource: string;
  readonly base: string;
  readonly local: LocalRequest;
}

/** The published address of a local one, if that lies within the application. Nothing in it is decoded. */
export function published({ resource, base, local }: Addresses, url: string): string | undefined {
  return rebase(url, local.root + base, resource);
}

function publishedDestination(addresses: Addresses, value: string): string {
  const { resource, local } = addresses;
  const isPath = /^\/(?!\/)/.test(value);
  const url = published(addresses, isPath ? local.origin + value : value);
  // A path outside the application must not be taken for one on the branch.
  if (url === undefined) return isPath || value.startsWith(local.origin) ? 'about:/outside' : value;
  return isPath ? url.slice(new URL(resource).origin.length) : url;
}

/** A client's headers, with the application's addresses as they are published, and without anything of the wallet's own. */
export function toBranch(
  headers: HeaderList,
  addresses: Addresses,
  cookies: CookieJar,
  pass?: Pass,
): HeaderList {
  const { resource, local } = addresses;
  const moved = (url: string): string =>
    published(addresses, url) ?? (local.isSecret && url.startsWith(local.origin) ? resource : url);
  const sent: (readonly [string, string])[] = [];
  for (const header of headers) {
    const [name, value] = header;
    if (name === 'host' || name === PASS_HEADER || (name === 'authorization' && pass?.isAuthorization(value)))
      continue;
    if (name === 'cookie') {
      const own = cookies.toApplication(value);
      if (own !== '' || value === '') sent.push([name, own]);
    } else if (name === 'origin' && value === local.origin) sent.push([name, new URL(resource).origin]);
    else if (name === 'referer') sent.push([name, moved(value)]);
    else if (name === 'if')
      sent.push([name, value.replace(/<([^>]*)>/g, (_, url: string) => `<${moved(url)}>`)]);
    else sent.push(name === 'destination' ? [name, publishedDestination(addresses, value)] : header);
  }
  return sent;
}

/** `cookies` is given for a browser at an address whose host it shares with other applications. */
export function toClient(
  headers: HeaderList,
  { resource, base, local }: Addresses,
  cookies?: CookieJar,
): HeaderList {
  const returned: (readonly [string, string])[] = local.isSecret ? [['referrer-policy', 'same-origin']] : [];
  for (const header of endToEnd(headers)) {
    const [name, value] = header;
    // The first would lead around the wallet.
    if (name === 'alt-svc' || (local.isSecret && name === 'referrer-policy')) continue;
    // A browser would clear the cookies of every application on this computer.
    if (name === 'clear-site-data' && cookies)
      returned.push([name, value.replace('"*"', '"cache", "storage"').replace('"cookies"', '"none"')]);
    else if (name === 'set-cookie' && cookies)
      for (const each of cookies.toBrowser(value)) returned.push([name, each]);
    else if (name === 'location' || name === 'content-location')
      returned.push([name, rebase(value, resource, local.root + base) ?? value]);
    else returned.push(header);
  }
  return returned;
}
