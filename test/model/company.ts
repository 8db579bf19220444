// The real thing: two offices, two branches, headquarters and corporate, made as `procura admin init` makes them.
import { appendFileSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { freePorts } from '../../services/demo/scaffold.ts';
import { readServiceConfig, startService } from '../../services/launch/service.ts';
import { backUp, restore } from '../../services/setup/backup.ts';
import { asHeadquarters } from '../../services/setup/headquarters.ts';
import { initOrganisation, initSite } from '../../services/setup/init.ts';
import { addCard, publishRoute } from '../../shared/api/admin/actions.ts';
import { hasCode } from '../../shared/base/errors.ts';
import { readInvitation } from '../../shared/files/invitation.ts';
import { join as joinOffice } from '../../wallet/identity/join.ts';
import { trySync } from '../../wallet/office/sync.ts';
import { NO_KEYCHAIN, scratch } from '../support/world.ts';
import { INNER, TOPS } from './model.ts';

/** The services' files, from the root outwards. */
const SERVICES = [
  'headquarters',
  'corporate',
  'office',
  'south',
  'branch-gct',
  'annex-gct',
  'branch',
  'annex',
];
export const SERVICE_OF = { north: 'office', south: 'south' };
const OFFICE_NAMES = { north: 'Main office', south: 'South' };

export class Company {
  files = scratch();
  offset = 0;
  clock = () => Date.now() + this.offset;
  running = new Map();
  /** By the model's ids: each device's wallet, each person's invitations, and the real id of a rule, request or policy. */
  wallets = new Map();
  links = new Map();
  ids = new Map();
  client;

  walletEnvironment = { clock: this.clock, fetch, keychain: NO_KEYCHAIN };
  environment = {
    clock: this.clock,
    fetch,
    log: pino({ level: 'warn' }, { write: (line) => appendFileSync(this.files.path('services.log'), line) }),
  };

  /** Founds a company, and lends it to `work` with headquarters' key at hand. */
  static async run(work) {
    const company = new Company();
    try {
      const cards = await company.initialise();
      await company.start('headquarters');
      return await asHeadquarters(
        company.files.path('headquarters.yaml'),
        company.environment,
        async (client) => {
          company.client = client;
          for (const card of cards) await addCard(client, card);
          await company.start(...SERVICES);
          for (const top of TOPS) await company.publish(top);
          await company.catchUp();
          return work(company);
        },
      );
    } finally {
      for (const wallet of company.wallets.values()) await wallet.close();
      await company.stop(...SERVICES);
      company.files.remove();
    }
  }

  async initialise() {
    const port = await freePorts(8);
    const at = (offset) => ({ directory: this.files.directory, host: '127.0.0.1', port: port + offset });
    const { headquarters } = await initOrganisation(at(0), 'Model Company (fictional)', this.environment);
    for (const top of TOPS) {
      mkdirSync(this.files.path(join('files', top, INNER)), { recursive: true });
      for (const name of ['a.txt', `${INNER}b.txt`])
        writeFileSync(this.files.path(join('files', top, name)), name);
    }
    const sites = [
      await initSite(at(5), 'office', 'South', headquarters),
      await initSite(at(6), 'branch', 'Annex', headquarters),
    ];
    return sites.map(({ card }) => card);
  }

  config(name) {
    return readServiceConfig(this.files.path(`${name}.yaml`));
  }

  async start(...names) {
    for (const name of names)
      if (!this.running.has(name))
        this.running.set(name, await startService(await this.config(name), this.environment));
  }

  async stop(...names) {
    const services = names.flatMap((name) => this.running.get(name) ?? []);
    for (const name of names) this.running.delete(name);
    await Promise.all(services.map((service) => service.stop()));
  }

  office(name) {
    return this.client.service('office', OFFICE_NAMES[name]);
  }

  branchOf(place) {
    return this.client.service('branch', place.startsWith('docs/') ? 'Annex' : 'Main branch');
  }

  url(place) {
    return `${this.branchOf(place).url}/${encodeURI(place)}`;
  }

  publish(top, title = top) {
    return publishRoute(this.client, this.branchOf(top), {
      kind: 'folder',
      path: `/${top}`,
      title,
      directory: `files/${top}`,
    });
  }

  /** Joins on a new device, or in the wallet of an `earlier` one. */
  async join(device, link, earlier) {
    const home = this.wallets.get(earlier)?.vault.home ?? this.files.path(device);
    await this.forget(earlier);
    this.wallets.set(
      device,
      await joinOffice(home, readInvitation(link), this.walletEnvironment, { custody: 'throwaway' }),
    );
  }

  async forget(device) {
    await this.wallets.get(device)?.close();
    this.wallets.delete(device);
  }

  async backUp(office) {
    await backUp(await this.config(SERVICE_OF[office]), this.files.path(`${office}.backup`));
  }

  async restore(office) {
    const name = SERVICE_OF[office];
    await this.stop(name);
    for (const ending of ['', '-wal', '-shm'])
      rmSync(this.files.path(`data/${name}.sqlite${ending}`), { force: true });
    await restore(await this.config(name), this.files.path(`${office}.backup`), this.clock());
    await this.start(name);
  }

  /** Lets the news travel, as it would by itself within seconds. */
  async catchUp() {
    for (const name of SERVICES)
      await this.running
        .get(name)
        ?.catchUp()
        .catch((error) => hasCode(error, 'unreachable') || Promise.reject(error));
    await this.client.credentials.refresh();
    for (const wallet of this.wallets.values()) await trySync(wallet);
  }
}
