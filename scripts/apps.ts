import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CONDA_PREFIX, NPM_PREFIX } from './app-programs.ts';
import { ensureSystemPackages, isOnPath } from './system-packages.ts';

const DEBIAN_PACKAGES = {
  unshare: 'util-linux',
  mount: 'mount',
  ip: 'iproute2',
  curl: 'curl',
  chromium: 'chromium',
  ssh: 'openssh-client',
  '/usr/sbin/sshd': 'openssh-server',
  '/usr/sbin/nginx': 'nginx-light',
  '/usr/lib/postgresql': 'postgresql',
  '/usr/share/nginx/modules-available/mod-http-dav-ext.conf': 'libnginx-mod-http-dav-ext',
};

const CONDA_PACKAGES = [
  'gitea=1.25',
  'git-lfs=3.7',
  'jupyterlab=4.6',
  'pyjwt',
  'cryptography',
  'rclone=1.73',
];

/** A folder keeps what it was filled from, so that an install that is old or was cut short is made again. */
function install(folder: string, wanted: string, program: string, args: string[]): void {
  const record = join(folder, '.installed');
  if (existsSync(record) && readFileSync(record, 'utf8') === wanted) return;
  const line = [program, ...args].join(' ');
  if (!isOnPath(program)) {
    console.error(
      `${program} is missing, so the tests of what it installs are skipped. Put it on the PATH, and run this again. It is needed for:\n  ${line}`,
    );
    return;
  }
  console.error(`Installing: ${line}`);
  if (spawnSync(program, args, { cwd: NPM_PREFIX, stdio: ['ignore', 2, 2] }).status === 0)
    writeFileSync(record, wanted);
  else process.exitCode = 1;
}

if (process.platform === 'linux') {
  ensureSystemPackages(DEBIAN_PACKAGES);
  install(CONDA_PREFIX, CONDA_PACKAGES.join(' '), 'micromamba', [
    ...['create', '--quiet', '--yes', '--prefix', CONDA_PREFIX],
    ...['--override-channels', '--channel', 'conda-forge', ...CONDA_PACKAGES],
  ]);
  install(
    join(NPM_PREFIX, 'node_modules'),
    readFileSync(join(NPM_PREFIX, 'package-lock.json'), 'utf8'),
    'npm',
    ['ci', '--ignore-scripts', '--loglevel=error'],
  );
}
