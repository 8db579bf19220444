import type { Kysely } from 'kysely';
import { MINUTE } from '../../shared/base/time.ts';
import type { HashId } from '../../shared/spki/hash.ts';
import type { BranchTables } from './database.ts';

/** When each cert last let a request through, to the minute. */
export class Usage {
  private readonly db: Kysely<BranchTables>;
  private readonly times = new Map<HashId, number>();

  constructor(db: Kysely<BranchTables>) {
    this.db = db;
  }

  async load(): Promise<void> {
    for (const { cert, last_used: time } of await this.db.selectFrom('usage').selectAll().execute())
      this.times.set(cert, time);
  }

  async record(certs: readonly HashId[], now: number): Promise<void> {
    const stale = [...new Set(certs)].filter((cert) => now - (this.times.get(cert) ?? 0) >= MINUTE);
    if (stale.length === 0) return;
    for (const cert of stale) this.times.set(cert, now);
    await this.db
      .insertInto('usage')
      .values(stale.sort().map((cert) => ({ cert, last_used: now })))
      .onConflict((conflict) => conflict.column('cert').doUpdateSet({ last_used: now }))
      .execute();
  }

  of(certs: readonly HashId[]): Record<HashId, number> {
    return Object.fromEntries(
      certs.filter((cert) => this.times.has(cert)).map((cert) => [cert, this.times.get(cert) ?? 0]),
    );
  }
}
