import type { Generated, Kysely } from 'kysely';
import { type Migration, primary, required } from '../../shared/storage/sqlite.ts';
import { createAuditTable, createHostTables, type HostTables } from '../host/storage/database.ts';
import { createSpentTable } from '../host/upkeep.ts';

export interface BranchTables extends HostTables {
  /** `sequence` is the PAP's, so that a replica can read just what has changed. */
  policies: { id: string; xml: string; sequence: Generated<number> };
  usage: { cert: string; last_used: number };
}

export const BRANCH_MIGRATIONS: Migration[] = [
  async (db: Kysely<unknown>): Promise<void> => {
    await createHostTables(db);
    await db.schema
      .createTable('policies')
      .addColumn('id', 'text', primary)
      .addColumn('xml', 'text', required)
      .execute();
    await db.schema
      .createTable('usage')
      .addColumn('cert', 'text', primary)
      .addColumn('last_used', 'bigint', required)
      .execute();
  },
  createAuditTable,
  async (db: Kysely<unknown>): Promise<void> => {
    await db.schema
      .alterTable('policies')
      .addColumn('sequence', 'bigint', (column) => column.notNull().defaultTo(0))
      .execute();
    await db.schema.createIndex('policies_by_sequence').on('policies').column('sequence').execute();
  },
  createSpentTable,
];
