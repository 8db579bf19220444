import type { Kysely } from 'kysely';
import { type Migration, primary, required } from '../../shared/storage/sqlite.ts';
import { createAuditTable, createHostTables, type HostTables } from '../host/storage/database.ts';
import { createSpentTable } from '../host/upkeep.ts';

export interface CorporateTables extends HostTables {
  /**
   * The latest state of each policy, which is also the log that branches follow. A removed one keeps its
   * row, with no XML. `branch` is set where only that branch needs to hear of it.
   */
  policies: {
    id: string;
    sequence: number;
    changed_at: number;
    xml: string | null;
    branch: string | null;
    placement: string;
    /** An administrator's policy as it was given. In `xml` its references are replaced by what they name. */
    source: string | null;
    replaces: number;
  };
  /** A branch has everything up to `position`. `problem` is the notice that the last push to it failed. */
  branches: { address: string; key: string; resources: string; position: number; problem: string | null };
}

export const CORPORATE_MIGRATIONS: Migration[] = [
  async (db: Kysely<unknown>): Promise<void> => {
    await createHostTables(db);
    await db.schema
      .createTable('policies')
      .addColumn('id', 'text', primary)
      .addColumn('sequence', 'bigint', (column) => column.notNull().unique())
      .addColumn('changed_at', 'bigint', required)
      .addColumn('xml', 'text')
      .addColumn('branch', 'text')
      .addColumn('placement', 'text', required)
      .addColumn('source', 'text')
      .addColumn('replaces', 'integer', required)
      .execute();
    await db.schema
      .createTable('branches')
      .addColumn('address', 'text', primary)
      .addColumn('key', 'text', required)
      .addColumn('resources', 'text', required)
      .addColumn('position', 'bigint', required)
      .addColumn('problem', 'text')
      .execute();
  },
  createAuditTable,
  createSpentTable,
];
