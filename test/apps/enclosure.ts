import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { bridge } from './bridge.js';

const FIRST_PROCESS = fileURLToPath(new URL('first-process.js', import.meta.url));
const ID = 1000;

/** The one account inside. It is not root, as whom Gitea and PostgreSQL will not run. */
export const ACCOUNT = 'deploy';

/** A server in namespaces, with a network, processes and an account of its own. Only `ports` lead into it. */
export async function enclose(home, ports) {
  writeFileSync(join(home, 'passwd'), `${ACCOUNT}:x:${ID}:${ID}::${home}:/bin/sh\n`);
  const child = spawn(
    'unshare',
    [
      ...[`--map-user=${ID}`, `--map-group=${ID}`, '--keep-caps', '--net', '--mount-proc'],
      ...['--ipc', '--pid', '--kill-child', 'sh', '-ec'],
      // A PostgreSQL that is killed leaves its shared memory behind.
      'ip link set lo up; mount -t tmpfs none /dev/shm; mount --bind passwd /etc/passwd; exec "$@"',
      ...['sh', process.execPath, FIRST_PROCESS, ...ports.map(String)],
    ],
    { cwd: home },
  );
  const [complaint, exited] = [text(child.stderr), once(child, 'exit')];
  await Promise.race([
    once(child.stdout, 'data'),
    exited.then(async () => Promise.reject(new Error(`No namespaces could be made: ${await complaint}`))),
  ]);
  const bridges = await Promise.all(ports.map((port) => bridge(port, join(home, `${port}.sock`))));
  return {
    /** Put before a command, this runs it inside. */
    entry: [
      ...['nsenter', `--target=${child.pid}`, '--user', '--preserve-credentials', '--net', '--mount', '--wd'],
      '--ipc',
      `--pid=/proc/${child.pid}/ns/pid_for_children`,
    ],
    async close() {
      for (const server of bridges) server.close();
      child.stdin.end();
      await exited;
    },
  };
}
