import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { run } from '../support/processes.ts';

/** A home folder with a shell. `entry` goes before each command. */
export function computerAt(home, variables, entry = []) {
  mkdirSync(home, { recursive: true });
  const options = { cwd: home, env: { ...variables, HOME: home } };
  const path = (name) => join(home, name);
  const commandFor = (script) => {
    const [program, ...args] = [...entry, 'bash', '--norc', '-e', '-o', 'pipefail', '-c', script];
    return [program, args, options];
  };
  const textOf = (name) => (existsSync(path(name)) ? readFileSync(path(name), 'utf8') : '');
  const attempt = (script) => run(...commandFor(script));
  const started = [];

  /** Returns what the script printed, and throws if any of its commands fails. */
  async function sh(script) {
    const { status, stdout, stderr } = await attempt(script);
    if (status === 0) return stdout;
    const log = textOf('background.log').slice(-3000);
    throw new Error(`Status ${status} from:\n${script}\n${stdout}${stderr}\nIn the background:\n${log}`);
  }

  return {
    path,
    attempt,
    sh,
    read: (name) => readFileSync(path(name)),
    write(name, content, mode?) {
      mkdirSync(dirname(path(name)), { recursive: true });
      writeFileSync(path(name), content, { mode });
    },
    /** As `sh`, but after a line that ends in `&` it waits for `port`, as a person would. */
    follow: (script, port) =>
      sh(
        script.replace(/ &$/gm, () =>
          [
            ' >> ~/background.log 2>&1 &',
            'echo $! >> ~/background.pids',
            `until (: <> /dev/tcp/127.0.0.1/${port}) 2> /dev/null; do kill -0 $!; sleep 0.2; done`,
          ].join('\n'),
        ),
      ),
    /** A program that stays, and is typed to. */
    start(command) {
      const child = spawn(...commandFor(`exec ${command}`));
      let output = '';
      for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
      child.stdin.on('error', () => undefined);
      started.push({ child, exited: once(child, 'exit') });
      return {
        type: (line) => child.stdin.write(`${line}\n`),
        interrupt: () => child.kill('SIGINT'),
        output: () => output,
        status: () => child.exitCode,
      };
    },
    async shutDown() {
      for (const { child } of started) child.kill('SIGKILL');
      await Promise.all(started.map(({ exited }) => exited));
      await attempt('kill -KILL $(cat background.pids)');
    },
  };
}
