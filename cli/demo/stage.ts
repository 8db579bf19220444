import { randomUUID } from 'node:crypto';
import { appendFileSync, existsSync } from 'node:fs';
import { mkdir, readdir, writeFile } from 'node:fs/promises';
import { join as joinPath } from 'node:path';
import { pino } from 'pino';
import { DemoOrganisation } from '../../services/demo/organisation.ts';
import { type DemoPerson, PEOPLE, type ServiceName } from '../../services/demo/plan.ts';
import { ProcuraError } from '../../shared/base/errors.ts';
import type { Clock } from '../../shared/base/time.ts';
import { invitationFile } from '../../shared/files/invitation.ts';
import type { Fetch } from '../../shared/http/transport.ts';
import type { Custody } from '../../shared/ui/views.ts';
import { join } from '../../wallet/identity/join.ts';
import { type Keychain, KEYCHAIN_SERVICE } from '../../wallet/identity/keychain.ts';
import { Wallet, type WalletEnvironment } from '../../wallet/wallet.ts';

export interface StageOptions {
  readonly directory: string;
  readonly clock: Clock;
  readonly keychain: Keychain;
  readonly fetchFor: (sender: string) => Fetch;
  readonly skipsSyncs?: boolean;
}

/** For an organisation that is founded under a clock which is `age` behind. */
export interface Past {
  readonly age: number;
  /** Brings it up to today. */
  live(people: Record<DemoPerson, Wallet>): Promise<void>;
}

/** Written last, so that its presence means a whole organisation. */
const READY_FILE = 'demo.json';
export const SPARE_INVITATION = 'invitation-fabio.txt';

export async function keychainWorks(keychain: Keychain): Promise<boolean> {
  const probe = `probe-${randomUUID()}`;
  try {
    await keychain.setPassword(KEYCHAIN_SERVICE, probe, probe);
    return (
      (await keychain.getPassword(KEYCHAIN_SERVICE, probe)) === probe &&
      (await keychain.deletePassword(KEYCHAIN_SERVICE, probe))
    );
  } catch {
    return false;
  }
}

/** The demo organisation together with its people's wallets, all in one folder. */
export class Stage {
  readonly organisation: DemoOrganisation;
  private readonly options: StageOptions;
  private readonly wallets = new Set<Wallet>();

  constructor(options: StageOptions) {
    const { directory, clock, fetchFor, skipsSyncs } = options;
    this.options = options;
    const write = (line: string): void => appendFileSync(joinPath(directory, 'services.log'), line);
    const log = pino({ base: undefined }, { write });
    this.organisation = new DemoOrganisation(directory, (name) => ({
      clock,
      log,
      fetch: fetchFor(name),
      skipsSyncs,
    }));
  }

  get exists(): boolean {
    return existsSync(joinPath(this.options.directory, READY_FILE));
  }

  homeOf(person: string): string {
    return joinPath(this.options.directory, person);
  }

  walletEnvironmentOf(person: string): WalletEnvironment {
    const { clock, keychain, fetchFor, skipsSyncs } = this.options;
    return { clock, keychain, fetch: fetchFor(person), skipsSyncs };
  }

  /** Closes a wallet when the stage closes. */
  track(wallet: Wallet): Wallet {
    this.wallets.add(wallet);
    return wallet;
  }

  async open(person: string): Promise<Wallet> {
    return this.track(await Wallet.open(this.homeOf(person), this.walletEnvironmentOf(person)));
  }

  /** Invites someone, and joins with a wallet of their own. `home` names its folder, for a second device. */
  async enrol(handle: string, name: string, custody: Custody = 'throwaway', home = handle): Promise<Wallet> {
    const invitation = await this.organisation.get('gct3').admin.invite(handle, name);
    return this.track(await join(this.homeOf(home), invitation, this.walletEnvironmentOf(home), { custody }));
  }

  /** Founds the organisation in an empty folder, and has its people join. */
  async create(
    custody: Custody,
    overrides?: Partial<Record<ServiceName, object>>,
    past?: Past,
  ): Promise<Record<DemoPerson, Wallet>> {
    const { directory } = this.options;
    await mkdir(directory, { recursive: true });
    if (
      (await readdir(directory)).some(
        (name) => name === 'services' || name === 'wallet.sqlite' || name in PEOPLE,
      )
    ) {
      throw new ProcuraError(
        'conflict',
        `${directory} already holds a demo or a wallet. Choose an empty folder, or delete that one.`,
      );
    }
    await this.organisation.found(overrides, past?.age);
    const people = {} as Record<DemoPerson, Wallet>;
    for (const [handle, name] of Object.entries(PEOPLE))
      people[handle as DemoPerson] = await this.enrol(handle, name, custody);
    await this.organisation.catchUp();
    await past?.live(people);
    const spare = await this.organisation.get('gct3').admin.invite('fabio', 'Fábio Nunes');
    await writeFile(joinPath(directory, SPARE_INVITATION), invitationFile(spare), { mode: 0o600 });
    await writeFile(
      joinPath(directory, READY_FILE),
      `${JSON.stringify({ version: 1, places: this.organisation.places }, null, 2)}\n`,
    );
    return people;
  }

  async closeWallets(): Promise<void> {
    for (const wallet of this.wallets) await wallet.close();
    this.wallets.clear();
  }

  async close(): Promise<void> {
    await this.closeWallets();
    await this.organisation.stop();
  }
}
