import { type Kysely, sql } from 'kysely';
import { Mutex } from '../../shared/base/mutex.ts';
import { DAY, HOUR, MINUTE } from '../../shared/base/time.ts';
import { spentIn } from '../../shared/organisation/spent.ts';
import type { CertTables } from '../../shared/storage/certs.ts';
import { primary, required } from '../../shared/storage/sqlite.ts';
import type { Host } from './host.ts';

/** How long what has ended stays at hand, to explain a refusal or be signed again. */
const GRACE = 30 * DAY;
/** How long it is then set aside before it is deleted. A clock that was wrong for less than this loses nothing. */
const SET_ASIDE = 90 * DAY;
const PAGE = 2000;

export interface SpentTables extends CertTables {
  /** Certs and revocations that have left `signed_objects`, and when by the clock of that time. */
  spent_objects: { id: string; bytes: Uint8Array; announced: number; spent_at: number };
}

export async function createSpentTable(db: Kysely<unknown>): Promise<void> {
  await db.schema
    .createTable('spent_objects')
    .addColumn('id', 'text', primary)
    .addColumn('bytes', 'blob', required)
    .addColumn('announced', 'integer', required)
    .addColumn('spent_at', 'bigint', required)
    .execute();
  await db.schema.createIndex('spent_by_time').on('spent_objects').column('spent_at').execute();
}

/** What a role adds to the upkeep that every service does. */
export interface Chores {
  /** Runs first. Where it returns false, nothing is cleared away this time. */
  readonly renew?: () => Promise<boolean>;
  /** Clears the role's own tables. */
  readonly clear?: () => Promise<unknown>;
  /** Runs before spent objects are deleted for good. Where it returns false, they stay for now. */
  readonly release?: (ids: string[]) => Promise<boolean>;
  readonly keepsLeavers?: boolean;
}

type UpkeepHost = Pick<Host, 'certs' | 'changes' | 'db' | 'mutex' | 'now' | 'tasks'>;

/** Renews what keeps a service running, and clears away what has ended, once an hour by the service's clock. */
export class Upkeep {
  private readonly host: UpkeepHost;
  private readonly db: Kysely<SpentTables>;
  private readonly chores: Chores;
  private readonly mutex = new Mutex();
  private doneAt = -Infinity;

  private constructor(host: UpkeepHost, chores: Chores) {
    this.host = host;
    this.db = host.db as unknown as Kysely<SpentTables>;
    this.chores = chores;
  }

  static async start(host: UpkeepHost, chores: Chores = {}): Promise<Upkeep> {
    const upkeep = new Upkeep(host, chores);
    await upkeep.run();
    host.tasks.every('Upkeep', MINUTE, () => upkeep.run());
    return upkeep;
  }

  run(): Promise<void> {
    return this.mutex.runExclusive(async () => {
      const now = this.host.now();
      if (Math.abs(now - this.doneAt) < HOUR) return;
      await this.host.mutex.runExclusive(() => this.bringBack(now));
      if (!((await this.chores.renew?.()) ?? true)) return;
      await this.host.mutex.runExclusive(() => this.setAside(now));
      await this.delete(now);
      await this.chores.clear?.();
      this.doneAt = now;
    });
  }

  /** What was set aside in the future was set aside under a wrong clock. */
  private async bringBack(now: number): Promise<void> {
    const early = this.db.selectFrom('spent_objects').where('spent_at', '>', now + HOUR);
    if (!(await early.select('id').limit(1).executeTakeFirst())) return;
    await this.db.transaction().execute(async (transaction) => {
      await transaction
        .insertInto('signed_objects')
        .columns(['id', 'bytes', 'announced'])
        // A revocation's id is the longer, and no follower may get a cert before its revocation.
        .expression(early.select(['id', 'bytes', 'announced']).orderBy(sql`length(id)`, 'desc'))
        .onConflict((conflict) => conflict.doNothing())
        .execute();
      await transaction
        .deleteFrom('spent_objects')
        .where('spent_at', '>', now + HOUR)
        .execute();
    });
    await this.host.certs.refresh();
    this.host.changes.notify();
  }

  private setAside(now: number): Promise<void> {
    const { certs } = this.host;
    const spent = spentIn(certs.store, now - GRACE, { keepsLeavers: this.chores.keepsLeavers ?? false });
    return certs.remove(spent, (transaction, ids) =>
      (transaction as unknown as Kysely<SpentTables>)
        .insertInto('spent_objects')
        .columns(['id', 'bytes', 'announced', 'spent_at'])
        .expression(
          this.db
            .selectFrom('signed_objects')
            .select(['id', 'bytes', 'announced', sql.lit(Math.floor(now)).as('spent_at')])
            .where('id', 'in', ids),
        )
        .onConflict((conflict) => conflict.doNothing())
        .execute(),
    );
  }

  private async delete(now: number): Promise<void> {
    for (;;) {
      const rows = await this.db
        .selectFrom('spent_objects')
        .select('id')
        .where('spent_at', '<', now - SET_ASIDE)
        .limit(PAGE)
        .execute();
      const ids = rows.map(({ id }) => id);
      if (ids.length === 0 || !((await this.chores.release?.(ids)) ?? true)) return;
      await this.db.deleteFrom('spent_objects').where('id', 'in', ids).execute();
    }
  }
}
