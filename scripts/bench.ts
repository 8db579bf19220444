import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build, type Plugin } from 'vite';
import { messageOf } from '../shared/base/errors.ts';
import { buildAll } from './bundles.ts';
import { ensureRuntime } from './electron-runtime.ts';
import { PROJECT } from './project.ts';
import { ensureSystemPackages, WINDOW_PACKAGES } from './system-packages.ts';

const BENCH = join(PROJECT, 'test', 'bench');

/** In the bundle, each module still finds the files beside its source. */
const ownAddresses: Plugin = {
  name: 'own-addresses',
  transform: (code, id) => code.replaceAll('import.meta.url', JSON.stringify(pathToFileURL(id).href)),
};

if (!existsSync(join(BENCH, 'node_modules')))
  spawnSync('npm ci --loglevel=error', { cwd: BENCH, stdio: ['ignore', 2, 2], shell: true });
ensureSystemPackages({
  ...WINDOW_PACKAGES,
  Xvfb: 'xvfb',
  'dbus-daemon': 'dbus',
  xmlsec1: 'xmlsec1',
  'gnome-keyring-daemon': 'gnome-keyring',
  'secret-tool': 'libsecret-tools',
  '/usr/sbin/nginx': 'nginx-light',
});
await ensureRuntime().catch((error: unknown) => console.error(messageOf(error)));
await buildAll();

// Bundled as the product is. Under tsx every closure pays for keeping its name.
await build({
  root: BENCH,
  configFile: false,
  logLevel: 'warn',
  plugins: [ownAddresses],
  build: {
    ssr: true,
    target: 'node20',
    rolldownOptions: {
      input: { main: join(BENCH, 'main.ts'), 'bare-proxy': join(BENCH, 'bare-proxy.ts') },
      checks: { ineffectiveDynamicImport: false },
      output: { chunkFileNames: '[name].js' },
    },
  },
});
const flags = ['--experimental-wasm-modules', '--no-warnings', '--expose-gc', '--max-old-space-size=8192'];
process.exitCode =
  spawnSync(process.execPath, [...flags, join(BENCH, 'dist', 'main.js'), ...process.argv.slice(2)], {
    stdio: 'inherit',
  }).status ?? 1;
