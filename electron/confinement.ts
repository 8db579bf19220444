import { readFile } from 'node:fs/promises';
import { extname, join } from 'node:path';
import { app, protocol, type Session, session } from 'electron';
import { PATHS } from './paths.ts';

const SCHEME = 'procura-app';
const ORIGIN = `${SCHEME}://wallet`;
export const PAGE_URL = `${ORIGIN}/index.html`;

const POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob:; font-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

const TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.svg': 'image/svg+xml',
  '.woff2': 'font/woff2',
};

async function serve({ url }: Request): Promise<Response> {
  const { pathname } = new URL(url);
  const type = TYPES[extname(pathname)];
  const isOurs = type && url.startsWith(`${ORIGIN}/`) && /^\/(assets\/)?[\w.-]+$/.test(pathname);
  const body = isOurs ? await readFile(join(PATHS.renderer, pathname)).catch(() => undefined) : undefined;
  if (!type || body === undefined) return new Response(null, { status: 404 });
  return new Response(body, {
    headers: {
      'content-type': type,
      'content-security-policy': POLICY,
      'x-content-type-options': 'nosniff',
    },
  });
}

/** Must run before the app is ready. Navigation and new windows are denied here, for every page. */
export function confinePages(): void {
  protocol.registerSchemesAsPrivileged([{ scheme: SCHEME, privileges: { standard: true, secure: true } }]);
  app.on('web-contents-created', (_event, contents) => {
    contents.setWindowOpenHandler(() => ({ action: 'deny' }));
    contents.on('will-frame-navigate', (event) => event.preventDefault());
    contents.on('will-attach-webview', (event) => event.preventDefault());
  });
}

/** The windows' own session: it is kept in memory, has no permissions, and reaches nothing but the interface's files. */
export function createPageSession(): Session {
  const pages = session.fromPartition('pages');
  pages.protocol.handle(SCHEME, serve);
  pages.setPermissionRequestHandler((_contents, _permission, answer) => answer(false));
  pages.setPermissionCheckHandler(() => false);
  pages.webRequest.onBeforeRequest(({ url }, answer) =>
    answer({
      cancel: ![`${ORIGIN}/`, `blob:${ORIGIN}/`, 'devtools://'].some((start) => url.startsWith(start)),
    }),
  );
  // The spell checker would download dictionaries.
  for (const each of [pages, session.defaultSession]) each.setSpellCheckerLanguages([]);
  return pages;
}
