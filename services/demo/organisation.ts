import { readFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { addCard } from '../../shared/api/admin/actions.ts';
import type { AdminClient } from '../../shared/api/admin/client.ts';
import type { ListedService } from '../../shared/api/admin/directory.ts';
import { ProcuraError } from '../../shared/base/errors.ts';
import type { Sender } from '../../shared/http/transport.ts';
import { THROWAWAY_PASSPHRASE } from '../../shared/keys/sealed.ts';
import type { ServiceKind } from '../../shared/organisation/listing.ts';
import type { RunningBranch } from '../branch/start.ts';
import type { Corporate } from '../corporate/start.ts';
import type { Service, ServiceEnvironment } from '../host/host.ts';
import { openKeyFile } from '../host/keys.ts';
import type { Gct } from '../launch/gct.ts';
import { readServiceConfig, startService } from '../launch/service.ts';
import { asHeadquarters } from '../setup/headquarters.ts';
import { admitFirst } from '../setup/init.ts';
import { ORGANISATION, type Places, placesOf, SERVICE_NAMES, type ServiceName, TITLES } from './plan.ts';
import { populate } from './populate.ts';
import { configFile, scaffold } from './scaffold.ts';

type ServiceOf<Name extends ServiceName> = Name extends `gct${string}`
  ? Gct
  : Name extends 'corporate'
    ? Corporate
    : Name extends 'bookings'
      ? Service
      : RunningBranch;

export const HEADQUARTERS = ['gct1', 'corporate'] as const;

/** The demo's services in one process, each on its own socket with its own key and database. */
export class DemoOrganisation {
  readonly directory: string;
  private readonly environmentFor: (name: ServiceName) => ServiceEnvironment;
  private readonly running = new Map<ServiceName, Service>();
  private knownPlaces?: Places;

  constructor(directory: string, environmentFor: (name: ServiceName) => ServiceEnvironment) {
    this.directory = directory;
    this.environmentFor = environmentFor;
  }

  get<Name extends ServiceName>(name: Name): ServiceOf<Name> {
    const service = this.running.get(name);
    if (!service) throw new ProcuraError('unreachable', `${TITLES[name]} is not running.`);
    return service as ServiceOf<Name>;
  }

  isRunning(name: ServiceName): boolean {
    return this.running.has(name);
  }

  get places(): Places {
    return (this.knownPlaces ??= placesOf({ recife: this.get('recife'), manaus: this.get('manaus') }));
  }

  private async launch(name: ServiceName): Promise<Service> {
    return startService(await readServiceConfig(configFile(this.directory, name)), this.environmentFor(name));
  }

  async start(names: readonly ServiceName[] = SERVICE_NAMES): Promise<void> {
    for (const name of names) if (!this.isRunning(name)) this.running.set(name, await this.launch(name));
  }

  async stop(names: readonly ServiceName[] = SERVICE_NAMES): Promise<void> {
    const services = names.flatMap((name) => this.running.get(name) ?? []);
    for (const name of names) this.running.delete(name);
    await Promise.all(services.map((service) => service.stop()));
  }

  /** Has every running service fetch its news now, from the root outwards. */
  async catchUp(): Promise<void> {
    for (const name of SERVICE_NAMES) await this.running.get(name)?.catchUp();
  }

  /** Administers with headquarters' key, as `procura admin` does. */
  administer<T>(work: (client: AdminClient) => Promise<T>): Promise<T> {
    return asHeadquarters(configFile(this.directory, 'gct1'), this.environmentFor('gct1'), work);
  }

  /** Makes the organisation from nothing, and leaves it running. `overrides` change its configurations. Its appointments last `age` longer. */
  async found(overrides?: Partial<Record<ServiceName, object>>, age = 0): Promise<void> {
    const peers = await scaffold(this.directory, overrides, { isBare: true });
    const listed = (name: ServiceName, kind: ServiceKind): ListedService => ({
      kind,
      name: TITLES[name],
      ...peers[name],
    });
    await admitFirst(configFile(this.directory, 'gct1'), this.environmentFor('gct1'), [
      listed('gct1', 'headquarters'),
      listed('corporate', 'corporate'),
    ]);
    await this.start(['gct1']);
    await this.administer(async (client) => {
      const branches = (['recife', 'manaus'] as const).map((name) => [
        listed(name, 'branch'),
        listed(`gct2-${name}`, 'branch-gct'),
      ]);
      for (const services of [[listed('gct3', 'office')], ...branches])
        await addCard(client, {
          version: 1,
          organisation: { name: ORGANISATION, key: peers.gct1.key },
          services,
        });
      await this.start();
      await populate(client, peers, age);
    });
    await this.catchUp();
  }

  /** One of the services as a sender of messages, which its throwaway key allows. */
  async senderOf(name: ServiceName): Promise<Sender> {
    const sealed = await readFile(join(dirname(configFile(this.directory, name)), 'key.json'), 'utf8');
    return {
      ...this.environmentFor(name),
      signer: (await openKeyFile(sealed, THROWAWAY_PASSPHRASE)).signer,
    };
  }
}
