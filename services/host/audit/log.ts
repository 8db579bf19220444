import { randomUUID } from 'node:crypto';
import { type Kysely, sql } from 'kysely';
import {
  type AuditEvent,
  type AuditHead,
  type AuditRow,
  EMPTY_LOG,
  extendLog,
} from '../../../shared/api/admin/audit.ts';
import { batched } from '../../../shared/base/batch.ts';
import { chunked } from '../../../shared/base/collections.ts';
import type { Sender } from '../../../shared/http/transport.ts';
import { tablesOf } from '../../../shared/storage/sqlite.ts';
import { keepFirstValue } from '../../../shared/storage/values.ts';
import type { HostTables } from '../storage/database.ts';

const PAGE = { rows: 1000, bytes: 2 * 1024 * 1024 };
/** A database takes only so many values in one statement. */
const ROWS_AT_ONCE = 500;
export const LOG_ID = 'audit-log';

type Database = Kysely<HostTables>;

export async function headOfLog(db: Database, log: string): Promise<AuditHead> {
  const last = db
    .selectFrom('audit')
    .select(['sequence', 'hash'])
    .where('log', '=', log)
    .orderBy('sequence', 'desc')
    .limit(1);
  return (await last.executeTakeFirst()) ?? EMPTY_LOG;
}

export async function insertAuditRows(db: Database, rows: readonly AuditRow[]): Promise<void> {
  for (const some of chunked(rows, ROWS_AT_ONCE)) await db.insertInto('audit').values(some).execute();
}

/** A service's record of what it decided. Nothing is answered before its entry is stored. */
export class AuditLog {
  readonly id: string;
  private readonly db: Database;
  private readonly sender: Sender;

  private constructor(db: Database, sender: Sender, id: string) {
    this.db = db;
    this.sender = sender;
    this.id = id;
  }

  static async open(db: Database, sender: Sender, origin: string): Promise<AuditLog> {
    return new AuditLog(
      db,
      sender,
      `${origin}#${await keepFirstValue(db, LOG_ID, randomUUID().slice(0, 8))}`,
    );
  }

  /** Writes within the transaction that makes the change, so that there is never one without the other. */
  async append<Schema extends HostTables>(
    transaction: Kysely<Schema>,
    events: readonly AuditEvent[],
  ): Promise<void> {
    if (events.length === 0) return;
    const db = tablesOf<HostTables, Schema>(transaction);
    await insertAuditRows(
      db,
      extendLog(this.sender.signer, this.id, await headOfLog(db, this.id), this.sender.clock(), events),
    );
  }

  /** Events that arrive together share one commit and one signature. */
  readonly record = batched<AuditEvent, void>(async (events) => {
    await this.db.transaction().execute((transaction) => this.append(transaction, events));
  });

  head(): Promise<AuditHead> {
    return headOfLog(this.db, this.id);
  }

  async logs(): Promise<string[]> {
    return (await this.db.selectFrom('audit').select('log').distinct().execute()).map(({ log }) => log);
  }

  async page(log: string, after: number): Promise<AuditRow[]> {
    const rows = await this.db
      .selectFrom('audit')
      .selectAll()
      .where('log', '=', log)
      .where('sequence', '>', after)
      .orderBy('sequence')
      .limit(PAGE.rows)
      .execute();
    let size = 0;
    return rows.filter(
      (row, index) => (size += Buffer.byteLength(JSON.stringify(row))) <= PAGE.bytes || index === 0,
    );
  }

  search(words: readonly string[], since: number, limit: number): Promise<AuditRow[]> {
    const patterns = words.map((word) => `%${JSON.stringify(word).slice(1, -1).replace(/[!%_]/g, '!$&')}%`);
    return patterns
      .reduce(
        (query, pattern) => query.where(sql<boolean>`lower(event) like lower(${pattern}) escape '!'`),
        this.db.selectFrom('audit').selectAll().where('time', '>=', since),
      )
      .orderBy('time', 'desc')
      .orderBy('sequence', 'desc')
      .limit(limit)
      .execute();
  }
}
