import type { Kysely } from 'kysely';
import type { z } from 'zod';
import { parseJson } from '../base/json.ts';
import { primary, required, tablesOf } from './sqlite.ts';

export interface ValueTables {
  stored_values: { name: string; value: string };
}

export async function createValueTable(db: Kysely<unknown>): Promise<void> {
  await db.schema
    .createTable('stored_values')
    .addColumn('name', 'text', primary)
    .addColumn('value', 'text', required)
    .execute();
}

/** Reads one named JSON value, such as a cursor or a profile. */
export async function readValue<T, Schema extends ValueTables>(
  db: Kysely<Schema>,
  name: string,
  schema: z.ZodType<T>,
): Promise<T | undefined> {
  const row = await tablesOf<ValueTables, Schema>(db)
    .selectFrom('stored_values')
    .select('value')
    .where('name', '=', name)
    .executeTakeFirst();
  return row && parseJson(schema, row.value, `The stored ${name}`);
}

export async function writeValue<Schema extends ValueTables>(
  db: Kysely<Schema>,
  name: string,
  content: unknown,
): Promise<void> {
  const value = JSON.stringify(content);
  await tablesOf<ValueTables, Schema>(db)
    .insertInto('stored_values')
    .values({ name, value })
    .onConflict((conflict) => conflict.column('name').doUpdateSet({ value }))
    .execute();
}

export async function removeValue<Schema extends ValueTables>(
  db: Kysely<Schema>,
  name: string,
): Promise<void> {
  await tablesOf<ValueTables, Schema>(db).deleteFrom('stored_values').where('name', '=', name).execute();
}

/** Stores a value unless there is one by that name, and returns the one that stands. */
export async function keepFirstValue<T, Schema extends ValueTables>(
  db: Kysely<Schema>,
  name: string,
  content: T,
): Promise<T> {
  const { value } = await tablesOf<ValueTables, Schema>(db)
    .insertInto('stored_values')
    .values({ name, value: JSON.stringify(content) })
    .onConflict((conflict) => conflict.column('name').doUpdateSet({ name }))
    .returning('value')
    .executeTakeFirstOrThrow();
  return JSON.parse(value) as T;
}
