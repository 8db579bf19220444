import { readFile } from 'node:fs/promises';
import type { Socket } from 'node:net';
import { endianness } from 'node:os';

/** An address as Linux's socket tables spell it. The port is enough to tell IPv6 loopback apart. */
function spelling(address: string | undefined, port: number | undefined): string {
  const bytes = Buffer.from(address === '::1' ? [0, 0, 0, 1] : (address ?? '').split('.').map(Number));
  return `${(endianness() === 'LE' ? bytes.reverse() : bytes).toString('hex')}:${port?.toString(16).padStart(4, '0')}`.toUpperCase();
}

async function ownerOf(local: string, remote: string): Promise<number | undefined> {
  for (const table of ['/proc/net/tcp', '/proc/net/tcp6']) {
    for (const line of (await readFile(table, 'latin1').catch(() => '')).split('\n')) {
      const [, from, to, , , , , uid, , inode] = line.trim().split(/\s+/);
      // A socket that its program has closed has no inode, and reads as root's.
      if (from?.endsWith(local) && to?.endsWith(remote) && inode !== '0') return Number(uid);
    }
  }
  return undefined;
}

/** Whether the system says who owns a socket, as Linux does, judged by one that this process listens on. */
export async function canTellOwners(port: number): Promise<boolean> {
  return (
    process.platform === 'linux' &&
    (await ownerOf(spelling('127.0.0.1', port), ':0000')) === process.geteuid?.()
  );
}

/** Whether the other end of a loopback connection belongs to the user that this process runs as. */
export async function isOwnUser({
  remoteAddress,
  remotePort,
  localAddress,
  localPort,
}: Socket): Promise<boolean> {
  return (
    (await ownerOf(spelling(remoteAddress, remotePort), spelling(localAddress, localPort))) ===
    process.geteuid?.()
  );
}
