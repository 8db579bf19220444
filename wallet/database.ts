import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { DatabaseSync } from '@photostructure/sqlite';
import type { Generated, Kysely } from 'kysely';
import { type CertTables, createCertTable } from '../shared/storage/certs.ts';
import { counter, migrated, type Migration, primary, required } from '../shared/storage/sqlite.ts';
import { createValueTable, type ValueTables } from '../shared/storage/values.ts';

export interface WalletTables extends CertTables, ValueTables {
  /** What the office has yet to acknowledge, as JSON. A row with a `problem` was refused after it had waited. */
  /** `errand` is an `OutboxMessage` in JSON. */
  outbox: { sequence: Generated<number>; id: string; errand: string; problem: string | null };
  visits: {
    sequence: Generated<number>;
    time: number;
    resource: string;
    action: string;
    decided_by: string | null;
    refused_as: string | null;
  };
  /** The resource to open once a request is granted. */
  resumptions: { request: string; resource: string };
  /** Events that the owner has been told of. */
  notices: { id: string };
  reviews: { cert: string; time: number };
}

export type WalletDatabase = Kysely<WalletTables>;

export const DATABASE_FILE = 'wallet.sqlite';

const MIGRATIONS: Migration[] = [
  async (db) => {
    await createCertTable(db);
    await createValueTable(db);
    const { schema } = db;
    await schema
      .createTable('outbox')
      .addColumn('sequence', 'integer', counter)
      .addColumn('id', 'text', (column) => column.notNull().unique())
      .addColumn('errand', 'text', required)
      .addColumn('problem', 'text')
      .execute();
    await schema
      .createTable('visits')
      .addColumn('sequence', 'integer', counter)
      .addColumn('time', 'bigint', required)
      .addColumn('resource', 'text', required)
      .addColumn('action', 'text', required)
      .addColumn('decided_by', 'text')
      .addColumn('refused_as', 'text')
      .execute();
    await schema
      .createTable('resumptions')
      .addColumn('request', 'text', primary)
      .addColumn('resource', 'text', required)
      .execute();
    await schema.createTable('notices').addColumn('id', 'text', primary).execute();
    await schema
      .createTable('reviews')
      .addColumn('cert', 'text', primary)
      .addColumn('time', 'bigint', required)
      .execute();
  },
];

export async function openWalletDatabase(
  home: string,
  options?: { skipsSyncs?: boolean },
): Promise<WalletDatabase> {
  await mkdir(home, { recursive: true, mode: 0o700 });
  const file = join(home, DATABASE_FILE);
  return migrated(new DatabaseSync(file), file, MIGRATIONS, options);
}

export async function withWalletDatabase<T>(
  home: string,
  work: (db: WalletDatabase) => Promise<T>,
  options?: { skipsSyncs?: boolean },
): Promise<T> {
  const db = await openWalletDatabase(home, options);
  try {
    return await work(db);
  } finally {
    await db.destroy();
  }
}
