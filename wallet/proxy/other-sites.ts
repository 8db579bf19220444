import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { type HeaderList, valueIn } from '../../shared/api/branch/relay.ts';
import { BoundedCache } from '../../shared/base/bounded-cache.ts';
import { MINUTE } from '../../shared/base/time.ts';

const SIGN_IN_TIME = 10 * MINUTE;
const MOST_SIGN_INS = 8;

type Head = Pick<IncomingMessage, 'method' | 'headers'>;

/** Browsers say where a request comes from, and a page cannot make them lie. Other programs say nothing. */
export function isFromElsewhere(headers: IncomingHttpHeaders, own: string): boolean {
  const { origin = own, referer = `${own}/`, 'sec-fetch-site': site } = headers;
  if (site !== undefined) return site !== 'same-origin' && site !== 'none';
  return origin !== own || !referer.startsWith(`${own}/`);
}

/** Whether the browser will show the reply as a whole tab. */
export function isNavigation({ 'sec-fetch-dest': destination, accept = '' }: IncomingHttpHeaders): boolean {
  return destination === undefined ? accept.startsWith('text/html') : destination === 'document';
}

export function onlyReads({ method }: Head): boolean {
  return method === 'GET' || method === 'HEAD';
}

/** What a SameSite=Lax cookie lets another site do. A page that is fetched ahead is none that the person chose. */
export function isLinkFollowed(request: Head): boolean {
  const { headers } = request;
  return onlyReads(request) && isNavigation(headers) && !headers['sec-purpose'] && !headers.upgrade;
}

/** The origin of the page behind a request, where the browser tells. */
export function pageOriginOf({ origin, referer = '' }: IncomingHttpHeaders): string | undefined {
  if (origin !== undefined && origin !== 'null') return origin;
  return origin === undefined && URL.canParse(referer) ? new URL(referer).origin : undefined;
}

/** The answer to a CORS preflight from a page that may call. */
export function preflightHeaders(headers: IncomingHttpHeaders): Record<string, string> {
  return {
    'access-control-allow-origin': headers.origin ?? '',
    'access-control-allow-credentials': 'true',
    'access-control-allow-methods': headers['access-control-request-method'] ?? '',
    'access-control-allow-headers': headers['access-control-request-headers'] ?? '',
    vary: 'Origin',
  };
}

/** Lets such a page read a reply. The application cannot know the caller's port, so its own CORS headers give way. */
export function readableBy(origin: string, headers: HeaderList): HeaderList {
  const own = headers.filter(([name]) => !name.startsWith('access-control-'));
  return [
    ...own,
    ['access-control-allow-origin', origin],
    ['access-control-allow-credentials', 'true'],
    ['access-control-expose-headers', [...new Set(own.map(([name]) => name))].join(', ')],
    ['vary', 'Origin'],
  ];
}

/** Sign-ins that end with a form which the provider posts back, as SAML's do. Each may do so once. */
export class SignIns {
  private readonly awaited = new BoundedCache<string, { until: number; path?: string }[]>(MOST_SIGN_INS);

  /** Looks at the reply to a navigation. */
  note(headers: HeaderList): void {
    const location = valueIn(headers, 'location') ?? '';
    if (!URL.canParse(location)) return;
    const { origin, searchParams: query } = new URL(location);
    if (!query.has('SAMLRequest') && !query.has('wtrealm') && query.get('response_mode') !== 'form_post')
      return;
    const back = query.get('redirect_uri') ?? '';
    const path = URL.canParse(back) ? new URL(back).pathname : undefined;
    const earlier = this.awaited.take(origin)?.slice(0, MOST_SIGN_INS - 1) ?? [];
    this.awaited.obtain(origin, () => [{ until: performance.now() + SIGN_IN_TIME, path }, ...earlier]);
  }

  takes(origin: string, target: string): boolean {
    const waiting = this.awaited.take(origin) ?? [];
    const [asked] = target.split('?', 1);
    const index = waiting.findIndex(({ until, path = asked }) => performance.now() < until && path === asked);
    if (index >= 0) waiting.splice(index, 1);
    if (waiting.length > 0) this.awaited.obtain(origin, () => waiting);
    return index >= 0;
  }
}
