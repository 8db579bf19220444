import { randomBytes, timingSafeEqual } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { z } from 'zod';
import { messageOf, ProcuraError } from '../../shared/base/errors.ts';
import { MINUTE } from '../../shared/base/time.ts';
import { readValue, writeValue } from '../../shared/storage/values.ts';
import type { WalletDatabase } from '../database.ts';
import { canTellOwners, isOwnUser } from './socket-owner.ts';

/** The same limit as a branch has, less room for a chain. */
const LARGEST_HEAD = 16 * 1024;

const rememberedSchema = z.object({ port: z.number(), secret: z.string() });

/** How a request named the address: by the secret in its host name, or at the start of its path. */
export interface AdmittedRequest {
  /** What stands for the application's root, with no closing slash. */
  readonly root: string;
  readonly target: string;
}

export interface RequestHandlers {
  request(request: IncomingMessage, response: ServerResponse): void;
  upgrade(request: IncomingMessage, socket: Socket, head: Buffer): void;
}

async function bind(handlers: RequestHandlers, host: string, port: number): Promise<Server> {
  const server = createServer({ maxHeaderSize: LARGEST_HEAD, requestTimeout: 0, headersTimeout: MINUTE });
  server
    .on('request', (...args) => handlers.request(...args))
    .on('upgrade', (request, socket, head) => handlers.upgrade(request, socket as Socket, head));
  await once(server.listen(port, host), 'listening');
  return server;
}

/** Browsers try IPv6 first, so nobody else may be able to take that half of the port. */
async function bindBoth(handlers: RequestHandlers, port: number): Promise<Server[]> {
  const first = await bind(handlers, '127.0.0.1', port);
  try {
    return [first, await bind(handlers, '::1', (first.address() as AddressInfo).port)];
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EADDRINUSE') return [first];
    first.close();
    throw error;
  }
}

/** A loopback port that admits only its owner: who knows its secret, is no other site's page, and on Linux is the same user. */
export class LoopbackListener {
  private readonly servers: readonly Server[];
  private readonly port: number;
  private readonly secret: string;
  private readonly checksUsers: boolean;
  private readonly sockets = new Map<Socket, Promise<boolean> | undefined>();

  private constructor(servers: Server[], port: number, secret: string, checksUsers: boolean) {
    this.servers = servers;
    this.port = port;
    this.secret = secret;
    this.checksUsers = checksUsers;
    for (const server of servers)
      server.on('connection', (socket) =>
        this.sockets.set(
          socket.once('close', () => this.sockets.delete(socket)),
          undefined,
        ),
      );
  }

  /** Where the secret is not the only guard, the address stays the same from one run to the next. */
  static async open(
    db: WalletDatabase,
    name: string,
    handlers: RequestHandlers,
    wantedPort?: number,
  ): Promise<LoopbackListener> {
    const record = `loopback-address ${name}`;
    const earlier = await readValue(db, record, rememberedSchema);
    const servers = await bindBoth(handlers, wantedPort ?? earlier?.port ?? 0).catch((error: unknown) => {
      if (wantedPort === undefined) return bindBoth(handlers, 0);
      throw new ProcuraError(
        'conflict',
        `Cannot listen on port ${wantedPort} (${messageOf(error)}). Choose another.`,
      );
    });
    const { port } = servers[0]?.address() as AddressInfo;
    const checksUsers = await canTellOwners(port);
    const secret = checksUsers && earlier?.port === port ? earlier.secret : randomBytes(16).toString('hex');
    await writeValue(db, record, { port, secret });
    return new LoopbackListener(servers, port, secret, checksUsers);
  }

  /** A host name of its own also keeps its cookies from every other loopback port. */
  get root(): string {
    return `http://${this.secret}.localhost:${this.port}`;
  }

  /** For programs that cannot resolve a name under `localhost`. */
  get plainRoot(): string {
    return `http://127.0.0.1:${this.port}/${this.secret}`;
  }

  /** Nothing for a stranger, who is told nothing either. */
  async admit({ headers, url = '', socket }: IncomingMessage): Promise<AdmittedRequest | undefined> {
    const asked = Buffer.from(`http://${headers.host}${url}`);
    const root = [this.root, this.plainRoot].find((candidate) => {
      const start = Buffer.from(`${candidate}/`);
      return asked.length >= start.length && timingSafeEqual(asked.subarray(0, start.length), start);
    });
    if (!root || headers.host !== new URL(root).host) return undefined;
    const isOwner =
      this.sockets.get(socket) ?? (this.checksUsers ? isOwnUser(socket) : Promise.resolve(true));
    if (this.sockets.has(socket)) this.sockets.set(socket, isOwner);
    return (await isOwner)
      ? { root, target: url.slice(root.length - new URL(root).origin.length) }
      : undefined;
  }

  close(): void {
    for (const server of this.servers) server.close();
    for (const socket of this.sockets.keys()) socket.destroy();
  }
}

/** Browsers say where a request comes from, and a page cannot make them lie. */
export function isFromElsewhere({ headers }: IncomingMessage, { root }: AdmittedRequest): boolean {
  const { origin = new URL(root).origin, referer = `${origin}/`, 'sec-fetch-site': site } = headers;
  if (site !== undefined) return site !== 'same-origin' && site !== 'none';
  return origin !== new URL(root).origin || !referer.startsWith(`${origin}/`);
}
