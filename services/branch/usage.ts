import { useByKey } from '../../shared/api/branch/usage.ts';
import { chunked, unique } from '../../shared/base/collections.ts';
import { MINUTE } from '../../shared/base/time.ts';
import { certsAmong } from '../../shared/spki/dependencies.ts';
import type { HashId } from '../../shared/spki/hash.ts';
import type { Entitlement } from '../../shared/xacml/derived.ts';
import type { Storage } from '../host/storage/storage.ts';
import type { BranchTables } from './database.ts';

type UsageStorage = Pick<Storage<BranchTables>, 'db' | 'unsynced'>;

/** Marks the rows of one key's use. They are many, and are read only when asked for. */
const BY_KEY = 'by ';
const PAGE = 2000;

/** When each cert last let a request through, to the minute. */
export class Usage {
  private readonly storage: UsageStorage;
  private readonly times = new Map<HashId, number>();
  private readonly usedAt = new WeakMap<Entitlement, number>();

  constructor(storage: UsageStorage) {
    this.storage = storage;
  }

  async load(): Promise<void> {
    const rows = this.storage.db.selectFrom('usage').selectAll().where('cert', 'not like', `${BY_KEY}%`);
    for (const { cert, last_used: time } of await rows.execute()) this.times.set(cert, time);
  }

  async record(entitlements: readonly Entitlement[], now: number): Promise<void> {
    const due = entitlements.filter((each) => now - (this.usedAt.get(each) ?? 0) >= MINUTE);
    if (due.length === 0) return;
    for (const each of due) this.usedAt.set(each, now);
    const certs = unique(due.flatMap(({ dependencies }) => certsAmong(dependencies))).filter(
      (cert) => now - (this.times.get(cert) ?? 0) >= MINUTE,
    );
    for (const cert of certs) this.times.set(cert, now);
    const byKey = due.flatMap(({ dependencies, subject }) =>
      certsAmong(dependencies).map((cert) => BY_KEY + useByKey(cert, subject)),
    );
    const stale = unique([...certs, ...byKey]);
    if (stale.length === 0) return;
    await this.storage.unsynced((db) =>
      db
        .insertInto('usage')
        .values(stale.sort().map((cert) => ({ cert, last_used: now })))
        .onConflict((conflict) => conflict.column('cert').doUpdateSet({ last_used: now }))
        .execute(),
    );
  }

  async forgetBefore(time: number): Promise<void> {
    await this.storage.db.deleteFrom('usage').where('last_used', '<', time).execute();
    for (const [cert, lastUsed] of this.times) if (lastUsed < time) this.times.delete(cert);
  }

  /** Each id is a cert's hash, or one from `useByKey`. */
  async of(ids: readonly HashId[]): Promise<Record<HashId, number>> {
    const found: Record<HashId, number> = {};
    const others: string[] = [];
    for (const id of ids) {
      const time = this.times.get(id);
      if (time === undefined) others.push(BY_KEY + id);
      else found[id] = time;
    }
    for (const some of chunked(others, PAGE)) {
      const rows = await this.storage.db.selectFrom('usage').selectAll().where('cert', 'in', some).execute();
      for (const { cert, last_used: time } of rows) found[cert.slice(BY_KEY.length)] = time;
    }
    return found;
  }
}
