import { DatabaseSync } from '@photostructure/sqlite';
import type { Kysely } from 'kysely';
import { type CertTables, createCertTable } from '../../shared/storage/certs.ts';
import { migrated, type Migration, primary, required } from '../../shared/storage/sqlite.ts';
import { createValueTable, type ValueTables } from '../../shared/storage/values.ts';

export interface HostTables extends CertTables, ValueTables {
  nonces: { id: string; expires: number };
}

/** The tables that every service has, for its first migration to call. */
export async function createHostTables(db: Kysely<unknown>): Promise<void> {
  await createCertTable(db);
  await createValueTable(db);
  await db.schema
    .createTable('nonces')
    .addColumn('id', 'text', primary)
    .addColumn('expires', 'bigint', required)
    .execute();
}

export function openServiceDatabase<Schema>(
  file: string,
  migrations: readonly Migration[],
): Promise<Kysely<Schema>> {
  return migrated(new DatabaseSync(file), file, migrations);
}
