import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { chownSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePorts } from '../../services/demo/scaffold.ts';

const VERSIONS = '/usr/lib/postgresql';

export const freshSchema = (url) => `${url}?schema=s${randomBytes(8).toString('hex')}`;

/** A PostgreSQL server of the tests' own, from Debian's package. It will not run as root. */
export async function startPostgres() {
  const programs = join(VERSIONS, readdirSync(VERSIONS).sort().at(-1), 'bin');
  const directory = mkdtempSync(join(tmpdir(), 'procura-postgres-'));
  const user = process.getuid() === 0 ? { uid: 65534, gid: 65534 } : {};
  if (user.uid) chownSync(directory, user.uid, user.gid);
  const run = (program, ...args) =>
    execFileSync(join(programs, program), ['-D', directory, ...args], {
      ...user,
      cwd: directory,
      stdio: 'ignore',
    });
  const port = await freePorts(1);
  run('initdb', '--username=procura', '--auth=trust', '--encoding=UTF8', '--no-locale', '--no-sync');
  run(
    'pg_ctl',
    'start',
    '--wait',
    '-l',
    join(directory, 'log'),
    '-o',
    `-p ${port} -h 127.0.0.1 -k ${directory} -N 400 -F`,
  );
  return {
    url: `postgres://procura@127.0.0.1:${port}/postgres`,
    stop() {
      run('pg_ctl', 'stop', '--mode=immediate');
      rmSync(directory, { recursive: true, force: true });
    },
  };
}

/** Vitest's global set-up for the PostgreSQL project. */
export async function setup(project) {
  const server = await startPostgres();
  project.provide('postgres', server.url);
  return server.stop;
}
