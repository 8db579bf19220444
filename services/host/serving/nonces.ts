import type { Kysely } from 'kysely';
import { z } from 'zod';
import { batched } from '../../../shared/base/batch.ts';
import { ProcuraError } from '../../../shared/base/errors.ts';
import { type Clock, CLOCK_TOLERANCE, MINUTE } from '../../../shared/base/time.ts';
import type { Caller } from '../../../shared/http/signature.ts';
import { tooManyRequests } from '../../../shared/http/transport.ts';
import { hashOf } from '../../../shared/spki/hash.ts';
import { readValue } from '../../../shared/storage/values.ts';
import type { HostTables } from '../storage/database.ts';
import type { RateLimit } from './rate-limit.ts';

export const RESTORED_AT = 'restored-at';

/** Values that work once. They live in the database, so a restart forgets none and replicas share them. */
export class Nonces {
  private readonly db: Kysely<HostTables>;
  private readonly clock: Clock;
  private readonly limit?: RateLimit;
  private restoredAt = 0;

  constructor(db: Kysely<HostTables>, clock: Clock, limit?: RateLimit) {
    this.db = db;
    this.clock = clock;
    this.limit = limit;
  }

  async load(): Promise<void> {
    this.restoredAt = (await readValue(this.db, RESTORED_AT, z.number())) ?? 0;
  }

  private idOf(parts: readonly string[]): string {
    return hashOf(Buffer.from(JSON.stringify(parts)));
  }

  private readonly insert = batched<HostTables['nonces'], boolean>(async (rows) => {
    const inserted = await this.db
      .insertInto('nonces')
      // In one order, so that two replicas cannot wait for each other.
      .values(rows.toSorted((a, b) => (a.id < b.id ? -1 : 1)))
      .onConflict((conflict) => conflict.doNothing())
      .returning('id')
      .execute();
    const fresh = new Set(inserted.map(({ id }) => id));
    return rows.map(({ id }) => fresh.delete(id));
  });

  /** Returns false if it was already there. */
  remember(parts: readonly string[], expires: number): Promise<boolean> {
    return this.insert({ id: this.idOf(parts), expires });
  }

  async has(parts: readonly string[]): Promise<boolean> {
    return (
      (await this.db
        .selectFrom('nonces')
        .select('id')
        .where('id', '=', this.idOf(parts))
        .executeTakeFirst()) !== undefined
    );
  }

  /** Returns false if it was never remembered, has expired, or was taken before. */
  async take(parts: readonly string[]): Promise<boolean> {
    const result = await this.db
      .deleteFrom('nonces')
      .where('id', '=', this.idOf(parts))
      .where('expires', '>=', this.clock())
      .executeTakeFirst();
    return result.numDeletedRows === 1n;
  }

  /** Accepts a request once, and only so many from one key. After the tolerance its own date refuses it. */
  async spend({ key, nonce, created }: Caller): Promise<void> {
    if (this.limit?.allows(key.id) === false) throw tooManyRequests();
    if (created < this.restoredAt)
      throw new ProcuraError(
        'replayed',
        'This request is older than the restore of the service, which may have seen it before. Check your clock, and sign a new one.',
      );
    if (await this.remember(['request', key.id, nonce], created + CLOCK_TOLERANCE + MINUTE)) return;
    throw new ProcuraError('replayed', 'This very request was already received. Sign a new one.');
  }

  async sweep(): Promise<void> {
    await this.db.deleteFrom('nonces').where('expires', '<', this.clock()).execute();
  }
}
