import { closeSync, existsSync, openSync, realpathSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { DatabaseSync } from '@photostructure/sqlite';
import { batched } from '../../../shared/base/batch.ts';
import { migrated, type Migration } from '../../../shared/storage/sqlite.ts';
import type { Storage } from './storage.ts';

export async function openSqlite<Schema>(
  file: string,
  migrations: readonly Migration[],
  { skipsSyncs = false } = {},
): Promise<Storage<Schema>> {
  // SQLite would make it readable by everyone.
  if (!existsSync(file)) closeSync(openSync(file, 'a', 0o600));
  const connection = new DatabaseSync(file);
  const db = await migrated<Schema>(connection, file, migrations, { keepsStatements: true, skipsSyncs });
  const journal = `${realpathSync(file)}-wal`;
  let [written, synced, canSync] = [0, 0, true];

  // Commits are appended to the write-ahead log. Syncing it here, and not through SQLite, holds up no request.
  const sync = batched<void, void>(async () => {
    const owed = written;
    if (owed === synced) return;
    try {
      const handle = await open(journal, 'r+');
      await handle.datasync().finally(() => handle.close());
      [synced, canSync] = [owed, true];
    } catch (error) {
      canSync = false;
      throw error;
    }
  });

  const unsynced: Storage<Schema>['unsynced'] = (work) =>
    db.connection().execute(async (held) => {
      if (!canSync || skipsSyncs) return work(held);
      connection.exec('pragma synchronous = normal');
      try {
        return await work(held);
      } finally {
        written++;
        connection.exec('pragma synchronous = full');
      }
    });

  return { db, isShared: false, exclusively: (work) => work(), unsynced, sync, hangUp: () => undefined };
}
