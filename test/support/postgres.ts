import { execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chownSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePorts } from '../../services/demo/scaffold.ts';

const VERSIONS = '/usr/lib/postgresql';

export const freshSchema = (url) => `${url}?schema=s${randomBytes(8).toString('hex')}`;

/** Neither PostgreSQL nor PgBouncer will run as root. */
const user = process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : {};

/** A PostgreSQL server of the tests' own, from Debian's package. With `tls`, a cert and a key in PEM, it offers TLS. */
export async function startPostgres({ tls } = {}) {
  const programs = join(VERSIONS, readdirSync(VERSIONS).sort().at(-1), 'bin');
  const directory = mkdtempSync(join(tmpdir(), 'procura-postgres-'));
  if (user.uid) chownSync(directory, user.uid, user.gid);
  const run = (program, ...args) =>
    execFileSync(join(programs, program), ['-D', directory, ...args], {
      ...user,
      cwd: directory,
      stdio: 'ignore',
    });
  const port = await freePorts(1);
  run('initdb', '--username=procura', '--auth=trust', '--encoding=UTF8', '--no-locale', '--no-sync');
  for (const [name, pem] of Object.entries(tls ? { 'server.crt': tls.cert, 'server.key': tls.key } : {})) {
    writeFileSync(join(directory, name), pem, { mode: 0o600 });
    if (user.uid) chownSync(join(directory, name), user.uid, user.gid);
  }
  run(
    'pg_ctl',
    'start',
    '--wait',
    '-l',
    join(directory, 'log'),
    '-o',
    `-p ${port} -h 127.0.0.1 -k ${directory} -N 400 -F${tls ? ' -l' : ''}`,
  );
  return {
    url: `postgres://procura@127.0.0.1:${port}/postgres`,
    stop() {
      run('pg_ctl', 'stop', '--mode=immediate');
      rmSync(directory, { recursive: true, force: true });
    },
  };
}

/** Debian's PgBouncer in front of a server, with its defaults but for the mode and the sizes. */
export async function startPgBouncer(url, mode) {
  const directory = mkdtempSync(join(tmpdir(), 'procura-pgbouncer-'));
  if (user.uid) chownSync(directory, user.uid, user.gid);
  const [server, port] = [new URL(url).port, await freePorts(1)];
  const settings = [
    '[databases]',
    `postgres = host=127.0.0.1 port=${server} user=procura`,
    '[pgbouncer]',
    'listen_addr = 127.0.0.1',
    `listen_port = ${port}`,
    'unix_socket_dir =',
    'auth_type = any',
    `pool_mode = ${mode}`,
    'default_pool_size = 350',
    'max_client_conn = 400',
  ];
  writeFileSync(join(directory, 'pgbouncer.ini'), `${settings.join('\n')}\n`);
  const child = spawn('/usr/sbin/pgbouncer', ['pgbouncer.ini'], { ...user, cwd: directory });
  const exited = once(child, 'close');
  await new Promise((resolve, reject) => {
    child.stderr.on('data', (chunk) => String(chunk).includes('process up') && resolve());
    exited.then(() => reject(new Error('PgBouncer did not start.')), reject);
  });
  return {
    url: url.replace(`:${server}/`, `:${port}/`),
    async stop() {
      child.kill('SIGKILL');
      await exited;
      rmSync(directory, { recursive: true, force: true });
    },
  };
}

/** Vitest's global set-up for the projects that run on PostgreSQL. */
export async function setup(project) {
  const server = await startPostgres();
  const pooler = project.name === 'pgbouncer' ? await startPgBouncer(server.url, 'session') : undefined;
  project.provide('postgres', (pooler ?? server).url);
  return async () => {
    await pooler?.stop();
    server.stop();
  };
}
