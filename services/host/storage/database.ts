import { closeSync, existsSync, openSync } from 'node:fs';
import { resolve } from 'node:path';
import { DatabaseSync } from '@photostructure/sqlite';
import type { Kysely } from 'kysely';
import type { AuditRow } from '../../../shared/api/admin/audit.ts';
import { type CertTables, createCertTable } from '../../../shared/storage/certs.ts';
import { migrated, type Migration, primary, required } from '../../../shared/storage/sqlite.ts';
import { createValueTable, type ValueTables } from '../../../shared/storage/values.ts';
import type { HostConfig } from '../config.ts';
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

export function openServiceDatabase<Schema>(
  file: string,
  migrations: readonly Migration[],
): Promise<Kysely<Schema>> {
  // SQLite would make it readable by everyone.
  if (file !== ':memory:' && !existsSync(file)) closeSync(openSync(file, 'a', 0o600));
  return migrated(new DatabaseSync(file), file, migrations, { keepsStatements: true });
}

function isPostgres(location: string): boolean {
  return /^postgres(ql)?:\/\//.test(location);
}

export async function openStorage<Schema>(
  config: Pick<HostConfig, 'ca' | 'database' | 'directory'>,
  migrations: readonly Migration[],
): Promise<Storage<Schema>> {
  const { database, directory } = config;
  if (isPostgres(database)) return (await import('./postgres.ts')).openPostgres(config, migrations);
  const db = await openServiceDatabase<Schema>(resolve(directory, database), migrations);
  return { db, isShared: false, exclusively: (work) => work(), hangUp: () => undefined };
}
