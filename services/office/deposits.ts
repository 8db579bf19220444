import { z } from 'zod';
import type { ListedService } from '../../shared/api/admin/directory.ts';
import { OFFICE_RETURN } from '../../shared/api/office/operations.ts';
import { bundleSchema, operation } from '../../shared/api/operation.ts';
import { chunked } from '../../shared/base/collections.ts';
import { ProcuraError } from '../../shared/base/errors.ts';
import { MINUTE, SECOND } from '../../shared/base/time.ts';
import { call } from '../../shared/http/client.ts';
import { guards } from '../../shared/organisation/branches.ts';
import { rightsOf } from '../../shared/organisation/downstream.ts';
import { isForEveryone } from '../../shared/organisation/grants.ts';
import { NAMES } from '../../shared/organisation/name-space.ts';
import { isExtract } from '../../shared/organisation/records.ts';
import { type Bundle, bundleFromBytes, bundleToBytes, type SignedCert } from '../../shared/spki/bundle.ts';
import type { Cert } from '../../shared/spki/cert.ts';
import type { KeyId } from '../../shared/spki/key.ts';
import { OverlayStore } from '../../shared/spki/overlay-store.ts';
import { crlId } from '../../shared/spki/revocations.ts';
import type { CertStore } from '../../shared/spki/store.ts';
import { termId } from '../../shared/spki/subject.ts';
import type { VerifiedBundle } from '../../shared/spki/verify.ts';
import { readValue, writeValue } from '../../shared/storage/values.ts';
import type { Authority } from '../gct/authority.ts';
import { RESTORED_AT } from '../host/serving/nonces.ts';
import { reconsider } from './changes/change.ts';

const PAGE = 200;
const TIMEOUT = 3 * SECOND;
/** How long a change waits for its copies to be stored elsewhere. */
const PATIENCE = SECOND / 2;
const RECLAIMED = 'reclaimed';

/** An office leaves copies of what it and its people sign with headquarters and the branches' GCTs. */
const DEPOSIT = operation('/deposits/add', z.object({ bundle: bundleSchema }), z.object({}));
const RELEASE = operation('/deposits/remove', z.object({ ids: z.array(z.string()).max(2000) }), z.object({}));
const RECLAIM = operation(
  '/deposits/list',
  z.object({ after: z.string() }),
  z.object({ bundle: bundleSchema, last: z.string().optional() }),
);

/** Keeps offices' deposits apart from this GCT's own certs: they are only ever handed back. */
export function keepDeposits({ host }: Pick<Authority, 'host'>): void {
  const requireOffice = (key: KeyId): void => {
    if (!host.directory().some((service) => service.kind === 'office' && service.key === key))
      throw new ProcuraError('stranger', 'Only an office that headquarters lists has deposits here.');
  };
  host.json(DEPOSIT, async ({ bundle }, { principal }) => {
    requireOffice(principal);
    const { certs, crls } = host.certs.accept(bundle);
    const rows = [
      ...certs.map((signed) => ({ id: signed.cert.hash, bytes: bundleToBytes({ certs: [signed] }) })),
      ...crls.map((list) => ({ id: crlId(list), bytes: bundleToBytes({ crls: [list] }) })),
    ];
    for (const some of chunked(rows, PAGE))
      await host.db
        .insertInto('deposits')
        .values(some.map((row) => ({ ...row, office: principal })))
        .onConflict((conflict) =>
          conflict.columns(['office', 'id']).doUpdateSet((eb) => ({ bytes: eb.ref('excluded.bytes') })),
        )
        .execute();
    return {};
  });
  host.json(RELEASE, async ({ ids }, { principal }) => {
    requireOffice(principal);
    if (ids.length > 0)
      await host.db.deleteFrom('deposits').where('office', '=', principal).where('id', 'in', ids).execute();
    return {};
  });
  host.json(RECLAIM, async ({ after }, { principal }) => {
    requireOffice(principal);
    const rows = await host.db
      .selectFrom('deposits')
      .selectAll()
      .where('office', '=', principal)
      .where('id', '>', after)
      .orderBy('id')
      .limit(PAGE)
      .execute();
    return {
      bundle: Buffer.concat(rows.map(({ bytes }) => bytes)).toString('base64'),
      last: rows.length === PAGE ? rows.at(-1)?.id : undefined,
    };
  });
}

/**
 * A grant works wherever its holder shows it, whether or not the office remembers it. So the office keeps copies
 * elsewhere, and after a restore fetches back what its backup lacks.
 */
export class Deposits {
  private readonly authority: Authority;
  private readonly couriers = new Map<string, (patience?: number) => Promise<void>>();
  private restoredAt = 0;
  private reclaimed: string[] = [];

  constructor(authority: Authority) {
    this.authority = authority;
  }

  private keepers(): ListedService[] {
    return this.authority.host
      .directory()
      .filter(({ kind }) => kind === 'headquarters' || kind === 'branch-gct');
  }

  /** After a restore: the services that have yet to hand back their copies. */
  awaited(): string[] {
    return this.unasked().map(({ name }) => name);
  }

  private unasked(): ListedService[] {
    return this.restoredAt ? this.keepers().filter(({ url }) => !this.reclaimed.includes(url)) : [];
  }

  /**
   * Draws the consequences of news, unless copies are still awaited. Revocations come back by the feed before the certs
   * that took their place, and what is ended for that cannot be brought back.
   */
  async reconsider(news?: Partial<Bundle>): Promise<void> {
    if (this.unasked().length === 0) await reconsider(this.authority, news);
  }

  async load(): Promise<void> {
    const { host } = this.authority;
    this.restoredAt = (await readValue(host.db, RESTORED_AT, z.number())) ?? 0;
    const done = await readValue(
      host.db,
      RECLAIMED,
      z.object({ restoredAt: z.number(), from: z.array(z.string()) }),
    );
    this.reclaimed = done?.restoredAt === this.restoredAt ? done.from : [];
  }

  async start(): Promise<void> {
    const { host } = this.authority;
    host.json(OFFICE_RETURN, async ({ bundle }, { key }) => {
      this.authority.requireMember(key.id);
      await this.takeBack(host.certs.accept(bundle));
      return {};
    });
    await this.catchUp();
    // A service that is added later is asked too.
    if (this.restoredAt) host.tasks.every('Fetching deposits back', TIMEOUT, () => this.reclaim());
    this.authority.afterKeeping = () => this.deposit(PATIENCE);
    host.tasks.whenever('Depositing', host.changes, MINUTE, () => this.deposit(0));
  }

  async catchUp(): Promise<void> {
    await this.reclaim();
    const attempt = (keeper: ListedService): Promise<void> =>
      this.send(keeper.url).catch(Deposits.ignoreOutage);
    if (this.authority.afterKeeping) await Promise.all(this.keepers().map(attempt));
  }

  /** Has every keeper delete its copies of what is spent. Returns whether all did. */
  async release(ids: string[]): Promise<boolean> {
    const { sender, tasks } = this.authority.host;
    const answers = await Promise.all(
      this.keepers().map((keeper) =>
        call(sender, keeper, RELEASE, { ids }, { timeout: TIMEOUT, signal: tasks.signal }).catch(
          Deposits.ignoreOutage,
        ),
      ),
    );
    return answers.every(Boolean);
  }

  private static ignoreOutage(this: void, error: unknown): void {
    if (!(error instanceof ProcuraError)) throw error;
  }

  private async deposit(patience: number): Promise<void> {
    const { tasks } = this.authority.host;
    await Promise.all(
      this.keepers().map(({ url }) => {
        const kick = this.couriers.get(url) ?? tasks.courier(`Depositing at ${url}`, () => this.send(url));
        this.couriers.set(url, kick);
        return kick(patience);
      }),
    );
  }

  /** Only what the office, its people or a joint approval's key signed, and the rights that headquarters gave the office. */
  private ownAmong<B extends Bundle>(
    store: CertStore,
    { certs, crls }: B,
  ): { certs: B['certs'][number][]; crls: B['crls'][number][] } {
    const { key, root } = this.authority.host;
    const isOurs = (signer: KeyId = ''): boolean =>
      signer === key ||
      store
        .about(signer)
        .some(
          ({ cert }) =>
            cert.kind === 'name' && cert.issuer === key && cert.name.bytes.toString() !== NAMES.gcts,
        );
    const isLease = ({ kind, issuer, subject }: Cert): boolean =>
      kind === 'auth' && issuer === root && subject.kind === 'term' && termId(subject) === key;
    return {
      certs: certs.filter(({ cert }) => isOurs(cert.issuer) || isLease(cert)),
      crls: crls.filter(({ signature }) =>
        isOurs(signature.key && store.succession.holderOf(signature.key.id).principal),
      ),
    };
  }

  private async send(url: string): Promise<void> {
    const { host, store } = this.authority;
    const keeper = this.keepers().find((service) => service.url === url);
    const cursor = `deposited ${url}`;
    const isFor = ({ cert }: SignedCert): boolean =>
      keeper?.kind === 'headquarters' ||
      rightsOf(cert).every(({ resource }) =>
        guards(store, host.root, keeper?.key ?? '', resource, host.now()),
      );
    for (let after = (await readValue(host.db, cursor, z.number())) ?? 0; keeper;) {
      const rows = await host.db
        .selectFrom('signed_objects')
        .select(['sequence', 'bytes'])
        .where('sequence', '>', after)
        .orderBy('sequence')
        .limit(PAGE)
        .execute();
      const last = rows.at(-1);
      if (!last) return;
      // The store must know every signer on this page.
      await host.certs.refresh();
      const { certs, crls } = this.ownAmong(
        store,
        bundleFromBytes(Buffer.concat(rows.map(({ bytes }) => bytes))),
      );
      const bytes = bundleToBytes({ certs: certs.filter(isFor), crls });
      if (certs.length + crls.length > 0)
        await call(
          host.sender,
          keeper,
          DEPOSIT,
          { bundle: bytes.toString('base64') },
          { timeout: TIMEOUT, signal: host.tasks.signal },
        );
      await writeValue(host.db, cursor, (after = last.sequence));
    }
  }

  private async takeBack(bundle: VerifiedBundle): Promise<void> {
    const { authority } = this;
    const { store, host } = authority;
    const { certs, crls } = this.ownAmong(new OverlayStore(store, bundle), bundle);
    const news = {
      certs: certs.filter(({ cert }) => !store.get(cert.hash) && !isExtract(cert)),
      crls: crls.filter((list) => !store.revocations.has(list)),
    };
    if (news.certs.length + news.crls.length === 0) return;
    await authority.mutex.runExclusive(() =>
      authority.keep(news, {
        announce: (signed) => isForEveryone(host.key, signed),
        reason: 'recovered after a restore',
      }),
    );
    await this.reconsider(news);
  }

  private async reclaim(): Promise<void> {
    const { host, store } = this.authority;
    const fetchAll = async (keeper: ListedService): Promise<VerifiedBundle> => {
      const pages: VerifiedBundle[] = [];
      for (let after: string | undefined = ''; after !== undefined;) {
        const page: z.infer<typeof RECLAIM.output> = await call(
          host.sender,
          keeper,
          RECLAIM,
          { after },
          { timeout: TIMEOUT, signal: host.tasks.signal },
        );
        pages.push(host.certs.accept(page.bundle));
        after = page.last;
      }
      return { certs: pages.flatMap(({ certs }) => certs), crls: pages.flatMap(({ crls }) => crls) };
    };
    for (const keeper of this.unasked()) {
      const bundle = await fetchAll(keeper).catch(Deposits.ignoreOutage);
      if (!bundle) continue;
      await this.takeBack(bundle);
      this.reclaimed.push(keeper.url);
      await writeValue(host.db, RECLAIMED, { restoredAt: this.restoredAt, from: this.reclaimed });
      await this.reconsider({ certs: store.all(), crls: store.revocations.all() });
    }
  }
}
