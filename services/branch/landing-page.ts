import { createHash } from 'node:crypto';
import { BoundedCache } from '../../shared/base/bounded-cache.ts';
import { html, htmlPage, PAGE_POLICY } from '../../shared/ui/html.ts';
import { type Language, languageFor, Translator } from '../../shared/ui/translator.ts';
import type { IncomingRequest, OutgoingResponse } from '../host/serving/server.ts';

/** A browser sends no fragment, so only the page can add it. */
const SCRIPT = `document.querySelector('a').href += encodeURIComponent(location.hash);`;
const POLICY = `${PAGE_POLICY}; script-src 'sha256-${createHash('sha256').update(SCRIPT).digest('base64')}'`;

const translators = new BoundedCache<Language, Translator>(2);

export function isFromPlainBrowser({ method, headers, target }: IncomingRequest): boolean {
  return (
    method === 'GET' &&
    target.startsWith('/') &&
    !headers.signature &&
    (headers.accept?.includes('text/html') ?? false)
  );
}

/** Leads from a published address into the wallet. It is the same for every path, so it tells a stranger nothing. */
export function landingPage({ url, headers }: IncomingRequest): OutgoingResponse {
  const language = languageFor(headers['accept-language'] ?? '');
  const { t } = translators.obtain(language, () => new Translator(language));
  // prettier-ignore
  const content = html`<p>${t('landing.lead')}</p><p><a class="button" href="procura://open?url=${encodeURIComponent(url)}">${t('landing.open')}</a></p><p><small>${t('landing.missing')}</small></p>${{ markup: `<script>${SCRIPT}</script>` }}`;
  return {
    // No program may take it for the page that it asked for.
    status: 403,
    headers: {
      'content-type': 'text/html; charset=utf-8',
      'content-security-policy': POLICY,
      'x-content-type-options': 'nosniff',
      'cache-control': 'no-store',
    },
    body: Buffer.from(htmlPage(language, t('landing.title'), content)),
  };
}
