import { resolve } from 'node:path';
import type { Kysely } from 'kysely';
import type { AuditRow } from '../../../shared/api/admin/audit.ts';
import { type CertTables, createCertTable } from '../../../shared/storage/certs.ts';
import { type Migration, primary, required } from '../../../shared/storage/sqlite.ts';
import { createValueTable, type ValueTables } from '../../../shared/storage/values.ts';
import type { HostConfig } from '../config.ts';
import { openSqlite } from './sqlite.ts';
import type { Storage } from './storage.ts';

export interface HostTables extends CertTables, ValueTables {
  nonces: { id: string; expires: number };
  /** The service's own log, and at corporate a copy of every other. */
  audit: AuditRow;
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

/** Every service's second migration. */
export async function createAuditTable(db: Kysely<unknown>): Promise<void> {
  await db.schema
    .createTable('audit')
    .addColumn('log', 'text', required)
    .addColumn('sequence', 'bigint', required)
    .addColumn('time', 'bigint', required)
    .addColumn('event', 'text', required)
    .addColumn('hash', 'text', required)
    .addColumn('seal', 'text')
    .addPrimaryKeyConstraint('audit_key', ['log', 'sequence'])
    .execute();
  await db.schema.createIndex('audit_by_time').on('audit').column('time').execute();
}

function isPostgres(location: string): boolean {
  return /^postgres(ql)?:\/\//.test(location);
}

export async function openStorage<Schema>(
  config: Pick<HostConfig, 'ca' | 'database' | 'directory'>,
  migrations: readonly Migration[],
  options?: { skipsSyncs?: boolean },
): Promise<Storage<Schema>> {
  const { database, directory } = config;
  if (isPostgres(database)) return (await import('./postgres.ts')).openPostgres(config, migrations);
  return openSqlite(resolve(directory, database), migrations, options);
}
