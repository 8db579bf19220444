// Installs the packages where they are missing or older than the lockfile. It runs before they exist,
// so it is plain JavaScript and imports none of them.
import { spawnSync } from 'node:child_process';
import { existsSync, statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/** @type {(path: string) => string} */
const inProject = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

const record = inProject('node_modules/.package-lock.json');
const SLACK = 5000;
const isCurrent =
  existsSync(record) &&
  existsSync(inProject('node_modules/tsx')) &&
  statSync(record).mtimeMs + SLACK >= statSync(inProject('package-lock.json')).mtimeMs;

if (!isCurrent) {
  console.error('Installing packages…');
  const { status } = spawnSync('npm ci --include=dev --loglevel=error', {
    cwd: inProject(''),
    stdio: ['ignore', 2, 2],
    shell: true,
  });
  process.exitCode = status ?? 1;
}
