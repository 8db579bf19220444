import { readFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { z } from 'zod';
import { ProcuraError } from '../../shared/errors.ts';
import type { Party } from '../../shared/http/transport.ts';
import { THROWAWAY_PASSPHRASE, unsealKey } from '../../shared/keys/sealed.ts';
import { signerFrom } from '../../shared/spki/signer.ts';
import { DAY } from '../../shared/time.ts';
import { writeSimplePolicy } from '../../shared/xacml/simple.ts';
import { branchConfigSchema } from '../branch/config.ts';
import { type Branch, startBranch } from '../branch/start.ts';
import { type Corporate, corporateConfigSchema, startCorporate } from '../corporate/start.ts';
import { gctConfigSchema } from '../gct/config.ts';
import { type Gct, startGct } from '../gct/start.ts';
import { readConfig } from '../host/config.ts';
import type { Environment, Service } from '../host/host.ts';
import { bookingsConfigSchema, startBookings } from './bookings.ts';
import {
  CONTRACT_APPROVERS,
  type Places,
  placesOf,
  READ_WRITE,
  SERVICE_NAMES,
  type ServiceName,
  TITLES,
} from './plan.ts';
import { configFile, scaffold } from './scaffold.ts';

type ServiceOf<Name extends ServiceName> = Name extends `gct${string}`
  ? Gct
  : Name extends 'corporate'
    ? Corporate
    : Name extends 'bookings'
      ? Service
      : Branch;

const GCTS = ['gct1', 'gct3', 'gct2-recife', 'gct2-manaus'] as const;
export const HEADQUARTERS = ['gct1', 'corporate'] as const;

const configSchema = z.discriminatedUnion('role', [
  gctConfigSchema,
  corporateConfigSchema,
  branchConfigSchema,
  bookingsConfigSchema,
]);

/** The demo's services in one process, each on its own socket with its own key and database. */
export class DemoOrganisation {
  readonly directory: string;
  private readonly environmentFor: (name: ServiceName) => Environment;
  private readonly running = new Map<ServiceName, Service>();
  private knownPlaces?: Places;

  constructor(directory: string, environmentFor: (name: ServiceName) => Environment) {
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
    const [config, environment] = [
      await readConfig(configSchema, configFile(this.directory, name)),
      this.environmentFor(name),
    ];
    if (config.role === 'gct') return startGct(config, environment);
    if (config.role === 'corporate') return startCorporate(config, environment);
    return config.role === 'branch' ? startBranch(config, environment) : startBookings(config, environment);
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

  /** Makes the organisation from nothing, and leaves it running. `overrides` change its configurations. */
  async found(overrides?: Partial<Record<ServiceName, object>>): Promise<void> {
    const peers = await scaffold(this.directory, overrides);
    await this.start(GCTS);
    const root = this.get('gct1').admin;
    for (const name of GCTS) {
      for (const other of GCTS)
        if (other !== name) await this.get(name).admin.trust(peers[other], TITLES[other]);
    }
    await root.admitOffice(peers.gct3.key);
    await root.addService(peers.corporate.key, TITLES.corporate);
    for (const branch of ['recife', 'manaus'] as const) {
      const gct = this.get(`gct2-${branch}`);
      await root.appointGuard(gct.key, peers[branch].url, TITLES[branch]);
      await gct.admin.appointGuard(peers[branch].key, peers[branch].url, TITLES[branch]);
      await gct.admin.addService(peers[branch].key, TITLES[branch]);
    }
    await this.catchUp();
    await this.start();

    const { research, fieldwork, contracts } = this.places;
    const office = this.get('gct3').admin;
    await office.addToGroup('researchers', 'bruno');
    await office.addToGroup('researchers', 'carla');
    for (const resource of [research, fieldwork])
      await office.appoint(['carla'], { resource, actions: READ_WRITE }, 90 * DAY);
    await office.appoint(CONTRACT_APPROVERS, { resource: contracts, actions: ['read'] }, 90 * DAY, 2);
    await this.admitVisitors();
  }

  /** A policy that only corporate holds: whoever is in a group may read the Manaus visitor guide. */
  private async admitVisitors(): Promise<void> {
    await this.get('gct3').admin.addToGroup('visitors', 'bruno');
    const policy = writeSimplePolicy({
      id: 'urn:example:visitors',
      description: 'Staff who visit Manaus may read its visitor guide.',
      effect: 'Permit',
      groups: ['visitors'],
      resource: this.places.visitors,
      actions: ['read'],
    });
    await this.get('corporate').putPolicy(policy, 'corporate');
  }

  /** One of the services as a sender of messages, which its throwaway key allows. */
  async partyOf(name: ServiceName): Promise<Party> {
    const sealed = await readFile(join(dirname(configFile(this.directory, name)), 'key.json'), 'utf8');
    return {
      ...this.environmentFor(name),
      signer: signerFrom(await unsealKey(sealed, THROWAWAY_PASSPHRASE)),
    };
  }
}
