import type { Socket } from 'node:net';
import { localPortOf } from '../../shared/api/branch/local-port.ts';
import type { CatalogueEntry } from '../../shared/api/branch/operations.ts';
import { rebase } from '../../shared/api/branch/relay.ts';
import { BoundedCache } from '../../shared/base/bounded-cache.ts';
import { ProcuraError } from '../../shared/base/errors.ts';
import { Mutex } from '../../shared/base/mutex.ts';
import { plainText } from '../../shared/base/text.ts';
import { MINUTE, SECOND } from '../../shared/base/time.ts';
import type { LocalAddress } from '../../shared/ui/views.ts';
import type { Wording } from '../../shared/ui/wording.ts';
import { refreshCatalogueAt } from '../access/catalogue.ts';
import { forWholeOffer, Refused } from '../access/refusal.ts';
import { nearestResource } from '../access/relay.ts';
import { titleOf } from '../access/titles.ts';
import type { OnlineWallet } from '../wallet.ts';
import { Admission, type Allowance, type Ownership } from './admission.ts';
import {
  applicationOf,
  markServed,
  ownApplications,
  storedApplicationOf,
  storedEntries,
} from './applications.ts';
import { secretAddressOf } from './local-request.ts';
import { Pass } from './pass.ts';
import { Ports, type Taken } from './ports.ts';
import { LocalProxy } from './proxy.ts';
import { RefusalPages } from './refusal-page.ts';
import { type OwnerCheck, systemOwnerCheck } from './socket-owner.ts';
import { connectionLine, connectTcp, withoutBrowsers } from './tcp.ts';

/** How old a branch's description of an application may be: in use, to let another site in, and to turn one away. */
const FRESH = { inUse: MINUTE, allowing: 10 * SECOND, refusing: SECOND };
/** A script that is refused tries again and again. The owner hears of the same thing this often. */
const REPORTING = 2 * MINUTE;
/** Browsers try IPv6 first for a name under localhost, so nobody else may be able to take that half of the port. */
const BOTH_HALVES = ['127.0.0.1', '::1'];

export interface AddressOptions {
  readonly words: () => Wording;
  /** Hears of what a program, a script or a WebSocket was refused or could not reach, since those show no page. */
  readonly onFailure?: (error: unknown) => void;
  readonly findOwnerCheck?: () => Promise<OwnerCheck | undefined>;
}

interface Served extends Taken {
  entry: CatalogueEntry;
  /** The port that it was meant to have when it was opened. */
  readonly usual: number;
  readonly isSpare?: boolean;
}

export interface OpenedAddress extends LocalAddress {
  /** Where a browser should go first. It is the address itself, unless there is a `pass` to be handed over. */
  readonly entrance: string;
  /** Set where the system does not say who owns a connection. */
  readonly pass?: string;
  readonly isShared?: boolean;
  /** Set where the port that colleagues have was taken. */
  readonly isSpare?: boolean;
}

/** The addresses on this computer at which one process serves a wallet's applications and TCP services. */
export class LocalAddresses {
  private readonly wallet: OnlineWallet;
  private readonly options: AddressOptions;
  private readonly ports: Ports;
  private readonly served = new Map<string, Served>();
  private readonly refreshes = new Map<string, { at: number; done: Promise<void> }>();
  private readonly reported = new BoundedCache<string, { at: number }>(100);
  private readonly mutex = new Mutex();
  private ownership?: Ownership;
  private isClosed = false;

  constructor(wallet: OnlineWallet, options: AddressOptions) {
    this.wallet = wallet;
    this.options = options;
    this.ports = new Ports(wallet.db);
  }

  private async owner(): Promise<Ownership> {
    if (this.ownership) return this.ownership;
    const isOwnUser = await (this.options.findOwnerCheck ?? systemOwnerCheck)();
    return (this.ownership = isOwnUser ? { isOwnUser } : { pass: await Pass.of(this.wallet) });
  }

  private report(failure: unknown): void {
    const error = forWholeOffer(failure);
    if (!(error instanceof ProcuraError) || error.code === 'cancelled' || error.code === 'not-found') return;
    const { action, cause, within, title } = (error instanceof Refused && error.refusal) || {};
    const about = action === undefined ? error.message : `${action} ${cause} ${within ?? title}`;
    const last = this.reported.obtain(about, () => ({ at: -Infinity }));
    if (performance.now() - last.at < REPORTING) return;
    last.at = performance.now();
    this.options.onFailure?.(error);
  }

  private async update(): Promise<void> {
    for (const entry of await storedEntries(this.wallet)) {
      const served = this.served.get(entry.resource);
      if (served && !served.entry.tcp === !entry.tcp) served.entry = entry;
    }
  }

  /** Asks a resource's branch again, unless that was done within `age`. A branch that is down changes nothing. */
  private freshen(resource: string, age: number): Promise<void> {
    const branch = new URL(resource).origin;
    const last = this.refreshes.get(branch);
    if (last && performance.now() - last.at < age) return last.done;
    const done = refreshCatalogueAt(this.wallet, resource)
      .then(() => this.update())
      .catch(() => undefined);
    this.refreshes.set(branch, { at: performance.now(), done });
    return done;
  }

  private allowanceAt(current: () => CatalogueEntry): Allowance {
    return async (origin) => {
      const [, port] = /^http:\/\/127\.0\.0\.1:(\d+)$/.exec(origin) ?? [];
      const application = port === undefined ? undefined : await this.ports.resourceAt(Number(port));
      const isListed = (): boolean => current().allowFrom?.includes(application ?? origin) ?? false;
      await this.freshen(current().resource, isListed() ? FRESH.allowing : FRESH.refusing);
      return isListed() ? (application ? 'call' : 'sign-in') : undefined;
    };
  }

  private tcpAcceptor(resource: string, isOwnUser: OwnerCheck): (socket: Socket) => void {
    const serve = async (socket: Socket, signal: AbortSignal): Promise<void> => {
      if (!(await isOwnUser(socket))) return void socket.destroy();
      const input = withoutBrowsers(socket, socket.iterator({ destroyOnReturn: false }));
      await (
        await connectTcp(this.wallet, resource, { input, output: socket, signal })
      ).finished;
    };
    return (socket) => {
      const closing = new AbortController();
      // With both directions ended, what the client sent last may still be on its way to the branch.
      socket.once('close', () =>
        socket.readableEnded && socket.writableFinished ? undefined : closing.abort(),
      );
      serve(socket, closing.signal).catch((error: unknown) => {
        this.report(error);
        socket.destroy();
      });
    };
  }

  private async listen(
    entry: CatalogueEntry,
    reserved: ReadonlySet<number>,
    wanted?: number,
  ): Promise<Served> {
    const { wallet, ports, options } = this;
    const [{ resource }, usual] = [entry, localPortOf(entry)];
    const ownership = await this.owner();
    const { isOwnUser, pass } = ownership;
    if (entry.tcp && !isOwnUser)
      throw new ProcuraError(
        'not-allowed',
        'This system does not say who owns a connection, so a port would be open to its other users. Use "procura connect".',
      );
    // Where its secret was the only guard, such an address was a new one at each start.
    const earlier = isOwnUser && !entry.tcp ? await secretAddressOf(wallet.db, resource) : undefined;
    const current = (): CatalogueEntry => this.served.get(resource)?.entry ?? entry;
    let proxy: LocalProxy | undefined;
    const acceptHttp = (socket: Socket): void => {
      void this.freshen(resource, FRESH.inUse);
      proxy ??= new LocalProxy({
        wallet,
        pass,
        application: current,
        refresh: () => this.freshen(resource, 0),
        admission: new Admission(ownership, earlier, this.allowanceAt(current)),
        pages: new RefusalPages(wallet, options.words, pass),
        onFailure: (error) => this.report(error),
      });
      proxy.accept(socket);
    };
    const accept = entry.tcp && isOwnUser ? this.tcpAcceptor(resource, isOwnUser) : acceptHttp;
    const taken =
      wanted === undefined
        ? await ports.take(usual, resource, accept, reserved)
        : await ports.claim(wanted, resource, accept, wanted === earlier?.port ? BOTH_HALVES : undefined);
    if (typeof taken === 'string')
      throw new ProcuraError('conflict', `Cannot listen on port ${wanted} (${taken}). Choose another.`);
    if (earlier) await ports.claim(earlier.port, resource, accept, BOTH_HALVES);
    const served = {
      ...taken,
      entry,
      usual,
      isSpare: (wanted === undefined && taken.port !== usual) || undefined,
    };
    this.served.set(resource, served);
    return served;
  }

  private stop(resource: string): void {
    this.served.delete(resource);
    this.ports.release(resource);
  }

  /** What is served already stays, unless an administrator has since given it another port or made it another kind of thing. */
  private async serve(
    entry: CatalogueEntry,
    reserved: ReadonlySet<number>,
    wanted?: number,
  ): Promise<Served> {
    const served = this.served.get(entry.resource);
    if (served && !served.entry.tcp === !entry.tcp && served.usual === localPortOf(entry))
      return Object.assign(served, { entry });
    this.stop(entry.resource);
    return this.listen(entry, reserved, wanted);
  }

  private change<T>(work: (reserved: ReadonlySet<number>) => Promise<T>): Promise<T> {
    return this.mutex.runExclusive(async () => {
      if (this.isClosed) throw new ProcuraError('locked', 'The wallet is locked. Unlock it first.');
      const entries = (await storedEntries(this.wallet)).filter(({ base, tcp }) => base ?? tcp);
      try {
        return await work(new Set(entries.map(localPortOf)));
      } finally {
        await this.ports.announce();
      }
    });
  }

  private describe({ entry, port, isShared, isSpare }: Served, url = entry.resource): OpenedAddress {
    const { resource, base = '/', tcp } = entry;
    const title = plainText(titleOf(new Map([[resource, entry]]), resource) ?? entry.title);
    const link = this.wallet.addressBook.locate(url);
    const named = { resource, title, link, port, isShared, isSpare };
    if (tcp) {
      const address = `127.0.0.1:${port}`;
      return { ...named, url: address, entrance: address, line: connectionLine(tcp.app, port) };
    }
    const [origin, { pass } = {}] = [`http://127.0.0.1:${port}`, this.ownership];
    const listed = this.wallet.addressBook.locations.listed(new URL(url).href);
    const page = rebase(listed, resource, base) ?? base;
    const target = page === base.slice(0, -1) ? base : page.replace(/^(?!\/)/, '/');
    return {
      ...named,
      url: origin + target,
      entrance: pass?.entrance(origin, target) ?? origin + target,
      pass: pass?.secret,
    };
  }

  /** Serves what holds a published address, from now on, and says where that very address is on this computer. */
  async open(url: string, port?: number): Promise<OpenedAddress> {
    const known = this.served.get(
      (await storedApplicationOf(this.wallet, nearestResource(this.wallet, url)))?.resource ?? '',
    );
    const entry = known?.entry ?? (await applicationOf(this.wallet, url));
    const served = await this.change((reserved) => this.serve(entry, reserved, port));
    await markServed(this.wallet, entry.resource);
    return this.describe(served, url);
  }

  /** Brings what is served in line with what the owner has, can ask for, or has opened before. */
  openAll(): Promise<OpenedAddress[]> {
    return this.change(async (reserved) => {
      const { isOwnUser } = await this.owner();
      const own = (await ownApplications(this.wallet)).filter(({ tcp }) => !tcp || isOwnUser);
      const published = new Set((await storedEntries(this.wallet)).map(({ resource }) => resource));
      for (const resource of this.served.keys()) if (!published.has(resource)) this.stop(resource);
      const opened: OpenedAddress[] = [];
      for (const entry of own) opened.push(this.describe(await this.serve(entry, reserved)));
      return opened;
    });
  }

  /** The ports close at once. The wallet's database must stay open until this resolves. */
  close(): Promise<void> {
    this.isClosed = true;
    this.ports.release();
    return this.mutex.runExclusive(() => {
      this.ports.release();
      return this.ports.announce();
    });
  }
}
