import type { Kysely } from 'kysely';
import { type Migration, primary, required } from '../../shared/storage/sqlite.ts';
import { createHostTables, type HostTables } from '../host/database.ts';

export interface BranchTables extends HostTables {
  policies: { id: string; xml: string };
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
];
