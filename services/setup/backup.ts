import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';
import { pipeline } from 'node:stream/promises';
import { createGunzip, createGzip } from 'node:zlib';
import { type Kysely, sql } from 'kysely';
import { z } from 'zod';
import { hasCode, messageOf, ProcuraError, requireKnownVersion } from '../../shared/base/errors.ts';
import { parseJson, parseVersionedJson } from '../../shared/base/json.ts';
import { wholeSeconds } from '../../shared/spki/period.ts';
import { writeValue } from '../../shared/storage/values.ts';
import { SERVING_SINCE } from '../branch/sudden-stop.ts';
import { ANNOUNCED, FORWARDED, LOG_ID } from '../host/audit/log.ts';
import { WEBHOOK_SCHEDULE } from '../host/audit/webhook.ts';
import { RESTORED_AT } from '../host/serving/nonces.ts';
import { type HostTables, openStorage } from '../host/storage/database.ts';
import { START_OVER } from '../host/storage/policies.ts';
import { writeWhole } from '../host/storage/whole-file.ts';
import { MIGRATIONS_OF, type ServiceConfig } from '../launch/service.ts';

const VERSION = 1;
const ROWS_AT_ONCE = 500;

/** The first line. Each further one is `[table, row]` in JSON, with bytes as `{ base64 }`, and the last is the count of rows. */
const headSchema = z.object({
  version: z.literal(VERSION),
  content: z.literal('service'),
  url: z.string(),
  migrations: z.number().int().min(2),
});
const lineSchema = z.union([
  z.number(),
  z.tuple([
    z.string(),
    z.record(z.string(), z.union([z.string(), z.number(), z.null(), z.object({ base64: z.base64() })])),
  ]),
]);

type Row = Record<string, unknown>;
type Tables = Record<string, Row>;

async function tablesIn(db: Kysely<Tables>, isShared: boolean): Promise<string[]> {
  const names = isShared
    ? sql<{
        name: string;
      }>`select tablename as name from pg_tables where schemaname = current_schema() and tablename != 'format_version'`
    : sql<{ name: string }>`select name from sqlite_master where type = 'table' and name not like 'sqlite%'`;
  return (await names.execute(db)).rows.map(({ name }) => name);
}

async function* rowsOf(db: Kysely<Tables>, table: string, isShared: boolean): AsyncGenerator<Row> {
  if (!isShared) {
    yield* db.selectFrom(table).selectAll().stream();
    return;
  }
  await sql`declare dump cursor for select * from ${sql.id(table)} order by 1`.execute(db);
  for (
    let rows;
    (rows = (await sql<Row>`fetch ${sql.lit(ROWS_AT_ONCE)} from dump`.execute(db)).rows).length > 0;
  )
    yield* rows;
  await sql`close dump`.execute(db);
}

function mapValues(row: Row, change: (value: unknown) => unknown): Row {
  return Object.fromEntries(Object.entries(row).map(([name, value]) => [name, change(value)]));
}

/** Writes one moment of a service's database, which can be running. Returns the number of rows. */
export async function backUp(config: ServiceConfig, file: string): Promise<number> {
  const migrations = MIGRATIONS_OF[config.role];
  const { db, isShared } = await openStorage<Tables>(config, migrations);
  let count = 0;
  async function* lines(snapshot: Kysely<Tables>): AsyncGenerator<string> {
    yield `${JSON.stringify({ version: VERSION, content: 'service', url: config.url, migrations: migrations.length })}\n`;
    for (const table of await tablesIn(snapshot, isShared)) {
      for await (const row of rowsOf(snapshot, table, isShared)) {
        count++;
        yield `${JSON.stringify([table, mapValues(row, (value) => (value instanceof Uint8Array ? { base64: Buffer.from(value).toString('base64') } : value))])}\n`;
      }
    }
    yield `${count}\n`;
  }
  try {
    await db.connection().execute(async (snapshot) => {
      // A transaction that only reads, and so holds up no writer.
      await sql
        .raw(isShared ? 'begin isolation level repeatable read read only' : 'begin deferred')
        .execute(snapshot);
      await pipeline(lines(snapshot), createGzip(), (zipped: AsyncIterable<Buffer>) =>
        writeWhole(file, zipped),
      ).finally(() => sql`rollback`.execute(snapshot));
    });
    return count;
  } finally {
    await db.destroy();
  }
}

/** What a service did after its backup is unknown, so nothing that works once may work again. */
async function distrustTheGap(db: Kysely<Tables>, config: ServiceConfig, now: number): Promise<void> {
  const values = db as unknown as Kysely<HostTables>;
  await writeValue(values, RESTORED_AT, wholeSeconds(now));
  await values
    .deleteFrom('stored_values')
    .where('name', 'in', [LOG_ID, FORWARDED, ANNOUNCED, WEBHOOK_SCHEDULE, SERVING_SINCE])
    .execute();
  if (config.role === 'gct') await db.updateTable('invitations').set({ expires: 0 }).execute();
  if (config.role === 'corporate')
    await db
      .insertInto('policies')
      .values({ id: START_OVER, sequence: now, changed_at: now, placement: 'provisioned', replaces: 0 })
      .execute();
}

async function fill(
  db: Kysely<Tables>,
  isShared: boolean,
  lines: AsyncIterable<string>,
  config: ServiceConfig,
  now: number,
): Promise<number> {
  const tables = await tablesIn(db, isShared);
  for (const table of tables)
    if (await db.selectFrom(table).selectAll().limit(1).executeTakeFirst()) throw notEmpty(config);
  // Others remember how far they have read these. Numbers from the clock lie beyond any such place.
  const renumbered = ['signed_objects', ...(config.role === 'corporate' ? ['policies'] : [])];
  let [count, total] = [0, -1];
  let batch: { table: string; rows: Row[] } = { table: '', rows: [] };
  const flush = async (table: string): Promise<void> => {
    if (batch.rows.length > 0) await db.insertInto(batch.table).values(batch.rows).execute();
    batch = { table, rows: [] };
  };
  let sequence = now;
  for await (const text of lines) {
    const line = parseJson(lineSchema, text, 'The backup');
    if (typeof line === 'number') {
      total = line;
      continue;
    }
    const [table, stored] = line;
    count++;
    if (table !== batch.table || batch.rows.length >= ROWS_AT_ONCE) await flush(table);
    const row = mapValues(stored, (value) =>
      value && typeof value === 'object'
        ? Buffer.from((value as { base64: string }).base64, 'base64')
        : value,
    );
    if (row.id !== START_OVER)
      batch.rows.push(renumbered.includes(table) ? { ...row, sequence: ++sequence } : row);
  }
  await flush('');
  if (total !== count) throw new Error('it is cut short');
  for (const table of isShared ? ['signed_objects', 'requests'].filter((name) => tables.includes(name)) : [])
    await sql`select setval(pg_get_serial_sequence(${table}, 'sequence'), max(sequence)) from ${sql.id(table)}`.execute(
      db,
    );
  await distrustTheGap(db, config, now);
  return count;
}

function notEmpty({ name }: ServiceConfig): ProcuraError {
  return new ProcuraError(
    'conflict',
    `The database of ${name} is not empty. Stop the service, and move that database away or name a new one; nothing was changed.`,
  );
}

/** Fills an empty database, of either kind, all or nothing. Returns the number of rows. */
export async function restore(config: ServiceConfig, file: string, now: number): Promise<number> {
  const unzipped = createGunzip();
  pipeline(createReadStream(file), unzipped).catch(() => undefined);
  const lines = createInterface({ input: unzipped, crlfDelay: Infinity })[Symbol.asyncIterator]();
  try {
    const head = parseVersionedJson(headSchema, VERSION, String((await lines.next()).value), 'The backup');
    const migrations = MIGRATIONS_OF[config.role];
    if (head.url !== config.url)
      throw new ProcuraError(
        'bad-input',
        `That is a backup of ${head.url}, not of ${config.url}. Choose the right file.`,
      );
    requireKnownVersion('The database in the backup', head.migrations, migrations.length);
    // Later migrations run when the service starts.
    const { db, isShared } = await openStorage<Tables>(config, migrations.slice(0, head.migrations)).catch(
      (error: unknown) => {
        throw hasCode(error, 'newer-format') ? notEmpty(config) : error;
      },
    );
    return await db
      .transaction()
      .execute((transaction) => fill(transaction, isShared, lines, config, now))
      .finally(() => db.destroy());
  } catch (error) {
    if (error instanceof ProcuraError) throw error;
    throw new ProcuraError(
      'bad-input',
      `${file} is not a whole backup of a service (${messageOf(error)}). Choose another; nothing was restored.`,
    );
  } finally {
    unzipped.destroy();
  }
}
