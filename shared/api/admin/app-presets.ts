import type { Category } from '../branch/categories.ts';
import type { HttpRoute } from './routes.ts';

/** What `publish --app` sets. Each can be added to, or overruled, by an option. */
export interface AppPreset extends Partial<Pick<HttpRoute, 'methods' | 'headers' | 'keepHost'>> {
  readonly kind: 'http' | 'tcp';
  readonly category: Category;
}

function reading(...requests: string[]): Record<string, string> {
  return Object.fromEntries(requests.map((request) => [request, 'read']));
}

const web = { kind: 'http', keepHost: true } as const;

export const APP_PRESETS: Readonly<Record<string, AppPreset>> = {
  gitea: {
    ...web,
    category: 'code',
    methods: {
      // A batch only hands out addresses. An upload to one is a PUT.
      ...reading('POST /*/*/git-upload-pack', 'POST /*/*/info/lfs/objects/batch'),
      // git shows the words of a refusal only at this first step of a push.
      'GET /info/refs?service=git-receive-pack': 'write',
    },
    headers: { 'X-WebAuth-User': '{user}' },
  },
  verdaccio: {
    ...web,
    category: 'code',
    methods: reading('POST /-/npm/v1/security/*/bulk', 'POST /-/npm/v1/security/*/quick'),
  },
  jupyterlab: { ...web, category: 'application' },
  vite: { ...web, category: 'application', methods: reading('WEBSOCKET') },
  webdav: { ...web, category: 'folder', methods: reading('REPORT', 'SEARCH') },
  s3: { ...web, category: 'folder' },
  ssh: { kind: 'tcp', category: 'service' },
  postgresql: { kind: 'tcp', category: 'database' },
};

/** What a TCP service probably speaks, by its port. */
export const USUAL_PORTS: Readonly<Record<string, string>> = { 22: 'ssh', 5432: 'postgresql' };
