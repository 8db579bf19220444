import { MINUTE } from '../../shared/base/time.ts';
import type { HashId } from '../../shared/spki/hash.ts';
import type { Storage } from '../host/storage/storage.ts';
import type { BranchTables } from './database.ts';

type UsageStorage = Pick<Storage<BranchTables>, 'db' | 'unsynced'>;

/** When each cert last let a request through, to the minute. */
export class Usage {
  private readonly storage: UsageStorage;
  private readonly times = new Map<HashId, number>();

  constructor(storage: UsageStorage) {
    this.storage = storage;
  }

  async load(): Promise<void> {
    for (const { cert, last_used: time } of await this.storage.db.selectFrom('usage').selectAll().execute())
      this.times.set(cert, time);
  }

  async record(certs: readonly HashId[], now: number): Promise<void> {
    const stale = [...new Set(certs)].filter((cert) => now - (this.times.get(cert) ?? 0) >= MINUTE);
    if (stale.length === 0) return;
    for (const cert of stale) this.times.set(cert, now);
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

  of(certs: readonly HashId[]): Record<HashId, number> {
    return Object.fromEntries(
      certs.filter((cert) => this.times.has(cert)).map((cert) => [cert, this.times.get(cert) ?? 0]),
    );
  }
}
