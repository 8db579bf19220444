import type { Kysely } from 'kysely';
import { type Anchor, anchorSchema } from '../../../shared/api/admin/audit-anchor.ts';
import { parseJson } from '../../../shared/base/json.ts';
import { readValue, writeValue } from '../../../shared/storage/values.ts';
import type { HostTables } from '../storage/database.ts';

const PREFIX = 'audit-archived ';

export function anchorOf(db: Kysely<HostTables>, log: string): Promise<Anchor | undefined> {
  return readValue(db, PREFIX + log, anchorSchema);
}

export function storeAnchor(db: Kysely<HostTables>, log: string, anchor: Anchor): Promise<void> {
  return writeValue(db, PREFIX + log, anchor);
}

/** By log. */
export async function allAnchors(db: Kysely<HostTables>): Promise<Record<string, Anchor>> {
  const rows = await db.selectFrom('stored_values').selectAll().where('name', 'like', `${PREFIX}%`).execute();
  return Object.fromEntries(
    rows.map(({ name, value }) => [
      name.slice(PREFIX.length),
      parseJson(anchorSchema, value, `The stored ${name}`),
    ]),
  );
}
