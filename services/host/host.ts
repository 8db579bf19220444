import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import type { FastifyInstance } from 'fastify';
import type { Kysely } from 'kysely';
import type { Logger } from 'pino';
import { ProcuraError } from '../../shared/errors.ts';
import type { Operation } from '../../shared/http/client.ts';
import type { Caller } from '../../shared/http/signature.ts';
import type { Fetch, Party } from '../../shared/http/transport.ts';
import { THROWAWAY_PASSPHRASE, unsealKey } from '../../shared/keys/sealed.ts';
import type { KeyId } from '../../shared/spki/key.ts';
import { signerFrom } from '../../shared/spki/signer.ts';
import { CertRepository } from '../../shared/storage/certs.ts';
import { type Migration, tablesOf } from '../../shared/storage/sqlite.ts';
import { type Clock, MINUTE } from '../../shared/time.ts';
import type { SecurityMode } from '../../shared/ws/modes.ts';
import type { HostConfig } from './config.ts';
import { type HostTables, openServiceDatabase } from './database.ts';
import { jsonEndpoint, type Reception, signedEndpoint } from './endpoints.ts';
import { Nonces } from './nonces.ts';
import { type Handler, listen } from './server.ts';
import { SoapEndpoint, type SoapOperation } from './soap-endpoint.ts';
import { Changes, Tasks } from './tasks.ts';

/** What a service takes from the world around it. */
export interface Environment {
  readonly clock: Clock;
  readonly fetch: Fetch;
  readonly log: Logger;
  /** Opens the service's key file, unless that is a throwaway. */
  readonly passphrase?: string;
}

export interface Service {
  readonly url: string;
  readonly key: KeyId;
  /** Fetches at once what the service would soon hear anyway. Peers that are down are passed over. */
  catchUp(): Promise<void>;
  stop(): Promise<void>;
}

/** What every service has: a key, a database, a socket, and background work. */
export class Host<Schema extends HostTables = HostTables> implements Reception {
  readonly config: HostConfig;
  readonly origin: string;
  readonly party: Party;
  readonly key: KeyId;
  readonly root: KeyId;
  readonly log: Logger;
  readonly db: Kysely<Schema>;
  readonly certs: CertRepository<Schema>;
  readonly nonces: Nonces;
  readonly tasks: Tasks;
  /** Ticks whenever the service learns or decides something that others may be waiting for. */
  readonly changes = new Changes();
  private readonly routes = new Map<string, Handler>();
  private server?: FastifyInstance;

  private constructor(config: HostConfig, party: Party, log: Logger, db: Kysely<Schema>) {
    this.config = config;
    this.origin = config.url;
    this.party = party;
    this.key = party.signer.publicKey.id;
    this.root = config.organisation.key;
    this.log = log;
    this.db = db;
    this.certs = new CertRepository(db);
    this.nonces = new Nonces(tablesOf<HostTables, Schema>(db), party.clock);
    this.tasks = new Tasks(log);
  }

  /** Opens the key and the database, and runs `start`. If that fails, nothing is left running. */
  static async run<Schema extends HostTables, S>(
    config: HostConfig,
    { clock, fetch, log, passphrase }: Environment,
    migrations: readonly Migration[],
    start: (host: Host<Schema>) => Promise<S>,
  ): Promise<S> {
    const secret = config.throwawayKey ? THROWAWAY_PASSPHRASE : passphrase;
    if (!secret)
      throw new ProcuraError(
        'passphrase-needed',
        `${config.name} needs the passphrase of ${config.keyFile}.`,
      );
    const signer = signerFrom(
      await unsealKey(await readFile(resolve(config.directory, config.keyFile), 'utf8'), secret),
    );
    const db = await openServiceDatabase<Schema>(resolve(config.directory, config.database), migrations);
    const host = new Host(
      config,
      { signer, clock, fetch, minimumSecurity: config.organisation.minimumSecurity },
      log.child({ service: config.name }),
      db,
    );
    try {
      await host.certs.refresh();
      host.tasks.every('Sweeping nonces', MINUTE, () => host.nonces.sweep());
      return await start(host);
    } catch (error) {
      await host.stop();
      throw error;
    }
  }

  now(): number {
    return this.party.clock();
  }

  json<Input, Output>(
    operation: Operation<Input, Output>,
    handle: (input: Input, caller: Caller) => Promise<Output> | Output,
  ): void {
    this.routes.set(`POST ${operation.path}`, jsonEndpoint(this, operation, handle));
  }

  soap(
    path: string,
    operations: readonly SoapOperation[],
    modes: readonly SecurityMode[] = this.config.security,
  ): void {
    if (modes.includes('none') && !this.config.throwawayKey) {
      throw new ProcuraError(
        'bad-config',
        'Message security "none" lets anyone claim to be anyone. It is for benchmarks, with throwaway keys only.',
      );
    }
    const { handler, policyHandler, wsdlHandler } = new SoapEndpoint(this, operations, modes);
    this.routes
      .set(`POST ${path}`, handler)
      .set(`GET ${path}?policy`, policyHandler)
      .set(`GET ${path}?wsdl`, wsdlHandler);
  }

  /** `otherwise` gets every request that no registered endpoint takes. */
  async listen(otherwise?: Handler): Promise<void> {
    const notFound = signedEndpoint(this, ({ target }) => {
      throw new ProcuraError('not-found', `${this.config.name} has nothing at ${target}.`);
    });
    this.server = await listen(this.origin, (request) => {
      const handle = this.routes.get(`${request.method} ${request.target}`);
      return (handle ?? otherwise ?? notFound)(request);
    });
  }

  async stop(): Promise<void> {
    await Promise.all([this.tasks.stop(), this.server?.close()]);
    await this.db.destroy();
  }

  asService(catchUp: () => Promise<void>): Service {
    return { url: this.origin, key: this.key, catchUp, stop: () => this.stop() };
  }
}
