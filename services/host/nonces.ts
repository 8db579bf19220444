import type { Kysely } from 'kysely';
import { ProcuraError } from '../../shared/errors.ts';
import type { Caller } from '../../shared/http/signature.ts';
import { hashOf } from '../../shared/spki/hash.ts';
import { CLOCK_TOLERANCE, type Clock, MINUTE } from '../../shared/time.ts';
import type { HostTables } from './database.ts';

/** Values that work once. They live in the database, so a restart forgets none. */
export class Nonces {
  private readonly db: Kysely<HostTables>;
  private readonly clock: Clock;

  constructor(db: Kysely<HostTables>, clock: Clock) {
    this.db = db;
    this.clock = clock;
  }

  private idOf(parts: readonly string[]): string {
    return hashOf(Buffer.from(JSON.stringify(parts)));
  }

  /** Returns false if it was already there. */
  async remember(parts: readonly string[], expires: number): Promise<boolean> {
    const result = await this.db
      .insertInto('nonces')
      .values({ id: this.idOf(parts), expires })
      .onConflict((conflict) => conflict.doNothing())
      .executeTakeFirst();
    return result.numInsertedOrUpdatedRows === 1n;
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

  /** Accepts a request once. After the tolerance its own date refuses it. */
  async spend({ key, nonce, created }: Caller): Promise<void> {
    if (await this.remember(['request', key.id, nonce], created + CLOCK_TOLERANCE + MINUTE)) return;
    throw new ProcuraError('replayed', 'This very request was already received. Sign a new one.');
  }

  async sweep(): Promise<void> {
    await this.db.deleteFrom('nonces').where('expires', '<', this.clock()).execute();
  }
}
