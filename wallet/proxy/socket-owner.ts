import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { endianness, userInfo } from 'node:os';
import { join } from 'node:path';
import { batched } from '../../shared/base/batch.ts';
import { SECOND } from '../../shared/base/time.ts';

type Ends = Pick<Socket, 'remoteAddress' | 'remotePort' | 'localAddress' | 'localPort'>;

/** Whether the other end of a loopback connection belongs to the user that this process runs as. In doubt it does not. */
export type OwnerCheck = (connection: Ends) => Promise<boolean>;

/** Runs a program of the system, and returns what it printed. */
type Run = (program: string, args: readonly string[]) => Promise<string>;

const runProgram: Run = (program, args) =>
  new Promise((resolve) =>
    execFile(program, args, { timeout: 10 * SECOND, maxBuffer: 64 << 20, windowsHide: true }, (_, printed) =>
      resolve(printed),
    ),
  );

function endpoint(address = '', port?: number): string {
  return `${address.includes(':') ? `[${address}]` : address}:${port}`;
}

/** An address as Linux's socket tables spell it. The port is enough to tell IPv6 loopback apart. */
function inHex(address: string | undefined, port: number | undefined): string {
  const bytes = Buffer.from(address === '::1' ? [0, 0, 0, 1] : (address ?? '').split('.').map(Number));
  return `${(endianness() === 'LE' ? bytes.reverse() : bytes).toString('hex')}:${port?.toString(16).padStart(4, '0')}`.toUpperCase();
}

async function uidIn(table: string, ends: Ends): Promise<number | undefined> {
  const [from, to] = [inHex(ends.remoteAddress, ends.remotePort), inHex(ends.localAddress, ends.localPort)];
  for (const line of (await readFile(table, 'latin1').catch(() => '')).split('\n')) {
    if (!line.includes(from)) continue;
    const [, local, remote, , , , , uid, , inode] = line.trim().split(/\s+/);
    // A socket that its program has closed has no inode, and reads as root's.
    if (local?.endsWith(from) && remote?.endsWith(to) && inode !== '0') return Number(uid);
  }
  return undefined;
}

/** Linux. */
const bySocketTables: OwnerCheck = async (ends) =>
  ((await uidIn('/proc/net/tcp', ends)) ?? (await uidIn('/proc/net/tcp6', ends))) === process.geteuid?.();

/** macOS. Connections that come together share one run. */
export function byLsof(program = '/usr/sbin/lsof'): OwnerCheck {
  return batched<Ends, boolean>(async (all) => {
    const printed = await runProgram(program, [
      '-nPw',
      '-a',
      '-u',
      String(process.geteuid?.()),
      '-iTCP',
      '-Fn',
    ]);
    const own = new Set(printed.split('\n'));
    return all.map((ends) =>
      own.has(
        `n${endpoint(ends.remoteAddress, ends.remotePort)}->${endpoint(ends.localAddress, ends.localPort)}`,
      ),
    );
  });
}

/** Windows: netstat names the process, and tasklist says whether that is this user's. Neither's words are read, since they are translated. */
export function byNetstat(run: Run = runProgram): OwnerCheck {
  const system = (name: string): string => join(process.env.SystemRoot ?? 'C:\\Windows', 'System32', name);
  const user = [process.env.USERDOMAIN, userInfo().username].filter(Boolean).join('\\');
  const isOwn = async (pid: string): Promise<boolean> => {
    const filters = ['/FI', `PID eq ${pid}`, '/FI', `USERNAME eq ${user}`];
    return (await run(system('tasklist.exe'), [...filters, '/FO', 'CSV', '/NH'])).includes(`","${pid}","`);
  };
  return batched<Ends, boolean>(async (all) => {
    const rows = (await run(system('netstat.exe'), ['-ano']))
      .split('\n')
      .map((line) => line.trim().split(/\s+/));
    const verdicts = new Map<string, Promise<boolean>>();
    const judge = async (ends: Ends): Promise<boolean> => {
      const [from, to] = [
        endpoint(ends.remoteAddress, ends.remotePort),
        endpoint(ends.localAddress, ends.localPort),
      ];
      const pid = rows
        .find(([kind, local, remote]) => kind === 'TCP' && local === from && remote === to)
        ?.at(-1);
      if (!pid || !/^[1-9]\d*$/.test(pid)) return false;
      if (!verdicts.has(pid)) verdicts.set(pid, isOwn(pid));
      return verdicts.get(pid) ?? false;
    };
    return Promise.all(all.map(judge));
  });
}

async function knowsThisProcess(check: OwnerCheck): Promise<boolean> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const client = connect((server.address() as AddressInfo).port, '127.0.0.1').on('error', () => undefined);
  const [accepted] = (await once(server, 'connection')) as [Socket];
  try {
    return await check(accepted.on('error', () => undefined));
  } finally {
    client.destroy();
    accepted.destroy();
    server.close();
  }
}

let found: Promise<OwnerCheck | undefined> | undefined;

/** This system's check. Nothing, where it does not even recognise a connection of this process's own. */
export function systemOwnerCheck(): Promise<OwnerCheck | undefined> {
  const find = async (): Promise<OwnerCheck | undefined> => {
    const { platform } = process;
    const check = platform === 'linux' ? bySocketTables : platform === 'win32' ? byNetstat() : byLsof();
    return (await knowsThisProcess(check)) ? check : undefined;
  };
  return (found ??= find().catch(() => undefined));
}
