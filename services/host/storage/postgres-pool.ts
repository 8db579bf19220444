import { Socket } from 'node:net';
import pg from 'pg';
import { ProcuraError } from '../../../shared/base/errors.ts';
import { SECOND } from '../../../shared/base/time.ts';

/** How long a connection may take to open, and a query may go without a sign of life. */
const PATIENCE = 5 * SECOND;

const BACKEND = 'select pg_backend_pid() as pid';
const IS_AT_WORK = `select 1 from pg_stat_activity
  where pid = $1 and state not like 'idle%' and wait_event_type is distinct from 'Client'`;

/** One connection, taken from the pool. */
export interface Session {
  query(text: string, values?: unknown[]): Promise<pg.QueryResult>;
  release(isBroken?: boolean): void;
}

async function backendOf(client: pg.ClientBase): Promise<number | undefined> {
  return (await client.query<{ pid: number }>(BACKEND)).rows[0]?.pid;
}

/** Connections to PostgreSQL on which nothing waits for ever. A slow query is left to finish. */
export class PostgresPool {
  private readonly config: pg.ClientConfig;
  private readonly pool: pg.Pool;
  private readonly sockets = new Set<Socket>();
  /** The server's process behind each connection that has been set up. */
  private readonly backends = new WeakMap<pg.PoolClient, number>();
  private isHungUp = false;
  /** Statements for each new connection. A pooler would refuse them as start-up options. */
  settings: readonly string[] = [];

  constructor(config: Pick<pg.ClientConfig, 'connectionString' | 'ssl'>) {
    const types = new pg.TypeOverrides();
    types.setTypeParser(pg.types.builtins.INT8, Number);
    this.config = { ...config, types, stream: () => this.newSocket(), connectionTimeoutMillis: PATIENCE };
    // A lost connection fails its next query. Unheard, it would end the process.
    this.pool = new pg.Pool({ ...this.config, max: 8, connectionTimeoutMillis: 2 * PATIENCE })
      .on('error', () => undefined)
      .on('connect', (client) => client.on('error', () => undefined));
  }

  private newSocket(): Socket {
    const socket = new Socket();
    this.sockets.add(socket.on('close', () => this.sockets.delete(socket)));
    if (this.isHungUp) setImmediate(() => socket.destroy());
    return socket;
  }

  /** Runs quick queries on a connection of their own, without `settings`. */
  async aside<T>(work: (client: pg.Client) => Promise<T>): Promise<T> {
    const client = new pg.Client({ ...this.config, query_timeout: PATIENCE }).on('error', () => undefined);
    try {
      await client.connect();
      return await work(client);
    } finally {
      void client.end();
      client.connection.stream.destroy();
    }
  }

  /** Locks and settings belong to a session, so a pooler that passes sessions around would break both. */
  async requireOwnSessions(client: pg.Client, what: string): Promise<void> {
    const before = await backendOf(client);
    // Only a pooler names another process than the one that answers.
    if (before === (client as pg.Client & { processID?: number }).processID) return;
    const isKept = await this.aside(async (other) => {
      await other.query('begin');
      const taken = await backendOf(other);
      const after = await backendOf(client);
      await other.query('rollback');
      return taken !== before && after === before;
    });
    if (!isKept)
      throw new ProcuraError(
        'bad-config',
        `${what} is behind a pooler that shares sessions. Set its pool_mode to session, or connect directly.`,
      );
  }

  private async isAtWork(client: pg.PoolClient): Promise<boolean> {
    const pid = this.backends.get(client);
    if (pid === undefined) return false;
    return this.aside(async (other) => (await other.query(IS_AT_WORK, [pid])).rows.length > 0).catch(
      () => false,
    );
  }

  /** Drops the connection if nothing comes, and the server does not say that it is still at work. */
  private async watched(client: pg.PoolClient, text: string, values?: unknown[]): Promise<pg.QueryResult> {
    const socket = client.connection.stream as Socket;
    let [heard, isOver] = [socket.bytesRead, false];
    const check = async (): Promise<void> => {
      const isAlive = (await this.isAtWork(client)) || socket.bytesRead !== heard;
      if (isOver) return;
      heard = socket.bytesRead;
      if (isAlive) timer.refresh();
      else socket.destroy(new Error('PostgreSQL has gone silent'));
    };
    const timer = setTimeout(() => void check(), PATIENCE);
    try {
      return await client.query(text, values);
    } finally {
      isOver = true;
      clearTimeout(timer);
    }
  }

  async connect(): Promise<Session> {
    const client = await this.pool.connect();
    const session: Session = {
      query: (text, values) => this.watched(client, text, values),
      release: (isBroken) => client.release(isBroken),
    };
    if (this.backends.has(client)) return session;
    try {
      const results: unknown = await session.query([...this.settings, BACKEND].join(';'));
      const last = [results].flat().at(-1) as pg.QueryResult<{ pid: number }>;
      this.backends.set(client, last.rows[0]?.pid ?? 0);
      return session;
    } catch (error) {
      client.release(true);
      throw error;
    }
  }

  /** Fails every query, now and from now on. */
  hangUp(): void {
    this.isHungUp = true;
    for (const socket of this.sockets) socket.destroy();
  }

  async end(): Promise<void> {
    await this.pool.end();
    // A silent server never answers the goodbye, and its socket would keep the process alive.
    this.hangUp();
  }
}
