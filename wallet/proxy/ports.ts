import { once } from 'node:events';
import { createServer, type Server, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { LOCAL_PORTS, nextLocalPort } from '../../shared/api/branch/local-port.ts';
import { messageOf, ProcuraError } from '../../shared/base/errors.ts';
import { parseJson } from '../../shared/base/json.ts';
import { SECOND } from '../../shared/base/time.ts';
import { readValue, removeValue, writeValue } from '../../shared/storage/values.ts';
import type { WalletDatabase } from '../database.ts';

const HELD = 'local-ports ';
const SPARE = 'spare-port ';
/** How often a port that another process of this wallet holds is tried again. */
const RETRY = SECOND;
/** Another process of this wallet may have taken a port, and not yet have said so. */
const SETTLING = 200;

const heldSchema = z.record(z.string(), z.string());

type Accept = (socket: Socket) => void;

interface Claim {
  readonly resource: string;
  readonly accept: Accept;
  readonly hosts: readonly string[];
  servers?: Server[];
}

export interface Taken {
  readonly port: number;
  /** Set where another process of this wallet serves it there. This one takes over when that stops. */
  readonly isShared?: boolean;
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

async function bind({ accept, hosts }: Claim, port: number): Promise<Server[]> {
  const servers: Server[] = [];
  for (const host of hosts) {
    const server = createServer({ allowHalfOpen: true, noDelay: true, pauseOnConnect: true }, accept);
    try {
      await once(server.listen(port, host), 'listening');
      servers.push(server.on('error', () => undefined));
    } catch (error) {
      // A computer with no IPv6 has no such half of a port for anyone else to take.
      if (host === '::1' && (error as NodeJS.ErrnoException).code !== 'EADDRINUSE') continue;
      for (const bound of servers) bound.close();
      throw error;
    }
  }
  return servers;
}

/** The loopback ports of one process of a wallet. The wallet's database says which its other processes hold. */
export class Ports {
  private readonly db: WalletDatabase;
  private readonly claims = new Map<number, Claim>();
  private readonly sockets = new Map<Socket, string>();
  private retrying?: ReturnType<typeof setInterval>;
  private announced = '{}';

  constructor(db: WalletDatabase) {
    this.db = db;
  }

  private async heldElsewhere(): Promise<Record<string, string>> {
    const rows = await this.db
      .selectFrom('stored_values')
      .selectAll()
      .where('name', 'like', `${HELD}%`)
      .execute();
    const held: Record<string, string> = {};
    for (const { name, value } of rows) {
      const pid = Number(name.slice(HELD.length));
      if (!isRunning(pid)) await removeValue(this.db, name);
      else if (pid !== process.pid) Object.assign(held, parseJson(heldSchema, value, `The stored ${name}`));
    }
    return held;
  }

  /** What this wallet serves at a port, from any of its processes. */
  async resourceAt(port: number): Promise<string | undefined> {
    const own = this.claims.get(port);
    return own?.servers ? own.resource : (await this.heldElsewhere())[port];
  }

  /** Tells the wallet's other processes what this one holds now. */
  async announce(): Promise<void> {
    const bound = [...this.claims].filter(([, { servers }]) => servers);
    const held = Object.fromEntries(bound.map(([port, { resource }]) => [port, resource]));
    if (JSON.stringify(held) === this.announced) return;
    this.announced = JSON.stringify(held);
    await (bound.length > 0
      ? writeValue(this.db, HELD + process.pid, held)
      : removeValue(this.db, HELD + process.pid));
  }

  private tracking(resource: string, accept: Accept): Accept {
    return (socket) => {
      this.sockets.set(socket, resource);
      accept(socket.on('error', () => undefined).once('close', () => this.sockets.delete(socket)));
    };
  }

  /**
   * Listens at a port, or waits for another process of this wallet to give it up. A port that some other program has
   * is left alone, also if that lets go of it for a moment. The result is then the reason.
   */
  async claim(
    port: number,
    resource: string,
    accept: Accept,
    hosts = ['127.0.0.1'],
  ): Promise<Taken | string> {
    if (this.claims.has(port)) return 'it is in use';
    const claim: Claim = { resource, hosts, accept: this.tracking(resource, accept) };
    try {
      claim.servers = await bind(claim, port);
    } catch (error) {
      if ((await this.resourceAt(port)) === undefined) await sleep(SETTLING);
      if ((await this.resourceAt(port)) !== resource) return messageOf(error);
      this.retrying ??= setInterval(() => void this.retry().catch(() => undefined), RETRY);
    }
    this.claims.set(port, claim);
    return claim.servers ? { port } : { port, isShared: true };
  }

  private async retry(): Promise<void> {
    for (const [port, claim] of this.claims) {
      if (claim.servers) continue;
      const servers = await bind(claim, port).catch(() => undefined);
      if (this.claims.get(port) === claim) claim.servers ??= servers;
      else for (const server of servers ?? []) server.close();
    }
    await this.announce();
  }

  /**
   * The port that every colleague has, where that is free. Otherwise it is a spare one, which is remembered and
   * served from then on, so that what was saved with it keeps working. `reserved` are those of other resources.
   */
  async take(usual: number, resource: string, accept: Accept, reserved: ReadonlySet<number>): Promise<Taken> {
    const spare = await readValue(this.db, SPARE + resource, z.number());
    const known = [
      await this.claim(usual, resource, accept),
      spare === undefined ? 'none' : await this.claim(spare, resource, accept),
    ];
    const first = known.find((each) => typeof each !== 'string');
    if (first) return first;
    const rows = await this.db
      .selectFrom('stored_values')
      .select('value')
      .where('name', 'like', `${SPARE}%`)
      .execute();
    const others = new Set([...reserved, ...rows.map(({ value }) => Number(value))]);
    let port = usual;
    for (let left = LOCAL_PORTS.count; left > 0; left--) {
      port = nextLocalPort(port);
      const taken = others.has(port) ? 'reserved' : await this.claim(port, resource, accept);
      if (typeof taken === 'string') continue;
      await writeValue(this.db, SPARE + resource, port);
      return taken;
    }
    throw new ProcuraError('conflict', 'No port on this computer is free. Name one with --port.');
  }

  /** Stops listening for a resource, or for all, and ends its connections. */
  release(resource?: string): void {
    for (const [port, claim] of this.claims) {
      if (resource !== undefined && claim.resource !== resource) continue;
      for (const server of claim.servers ?? []) server.close();
      this.claims.delete(port);
    }
    for (const [socket, owner] of this.sockets)
      if (resource === undefined || owner === resource) socket.destroy();
    if (resource === undefined) clearInterval(this.retrying);
  }
}
