import { useByKey } from '../../shared/api/branch/usage.ts';
import { chunked, unique } from '../../shared/base/collections.ts';
import { MINUTE } from '../../shared/base/time.ts';
import type { Ownership } from '../../shared/organisation/identity.ts';
import { certsAmong } from '../../shared/spki/dependencies.ts';
import { type HashId, hashOf } from '../../shared/spki/hash.ts';
import type { KeyId } from '../../shared/spki/key.ts';
import type { Entitlement } from '../../shared/xacml/derived.ts';
import type { Storage } from '../host/storage/storage.ts';
import type { BranchTables } from './database.ts';

type UsageStorage = Pick<Storage<BranchTables>, 'db' | 'unsynced'>;

/** Marks the rows of one key's use. They are many, and are read only when asked for. */
const BY_KEY = 'by ';
const PAGE = 2000;

/** When each cert last let a request through, to the minute. */
export class Usage {
  private readonly storage: UsageStorage;
  private readonly ownershipOf: (key: KeyId) => Ownership;
  private readonly times = new Map<HashId, number>();
  private readonly usedAt = new WeakMap<Entitlement, number>();

  constructor(storage: UsageStorage, ownershipOf: (key: KeyId) => Ownership) {
    this.storage = storage;
    this.ownershipOf = ownershipOf;
  }

  /** One key's use is kept once for each person who stands above the cert, so that no colleague can ask about it. */
  private rowsFor(giver: KeyId, ids: readonly HashId[]): string[] {
    const { people, person } = this.ownershipOf(giver);
    return people && person
      ? ids.map((id) => BY_KEY + hashOf(Buffer.from(`${id} ${people.office} ${person.id}`)))
      : [];
  }

  async load(): Promise<void> {
    const rows = this.storage.db.selectFrom('usage').selectAll().where('cert', 'not like', `${BY_KEY}%`);
    for (const { cert, last_used: time } of await rows.execute()) this.times.set(cert, time);
  }

  async record(entitlements: readonly Entitlement[], now: number): Promise<void> {
    const due = entitlements.filter((each) => now - (this.usedAt.get(each) ?? 0) >= MINUTE);
    if (due.length === 0) return;
    for (const each of due) this.usedAt.set(each, now);
    const certs = unique(due.flatMap(({ dependencies }) => certsAmong(dependencies))).filter(
      (cert) => now - (this.times.get(cert) ?? 0) >= MINUTE,
    );
    for (const cert of certs) this.times.set(cert, now);
    const byKey = due.flatMap(({ dependencies, subject }) =>
      dependencies.flatMap(({ cert, revokers }) =>
        revokers.flatMap((giver) => this.rowsFor(giver, [useByKey(cert, subject)])),
      ),
    );
    const stale = unique([...certs, ...byKey]);
    if (stale.length === 0) return;
    await this.storage.unsynced((db) =>
      db
        .insertInto('usage')
        .values(stale.sort().map((cert) => ({ cert, last_used: now })))
        .onConflict((conflict) => conflict.column('cert').doUpdateSet({ last_used: now }))
        .execute(),
    );
  }

  async forgetBefore(time: number): Promise<void> {
    await this.storage.db.deleteFrom('usage').where('last_used', '<', time).execute();
    for (const [cert, lastUsed] of this.times) if (lastUsed < time) this.times.delete(cert);
  }

  /** Each id is a cert's hash, or one from `useByKey`. */
  async of(ids: readonly HashId[], caller: KeyId): Promise<Record<HashId, number>> {
    const found = Object.fromEntries(
      ids.filter((id) => this.times.has(id)).map((id) => [id, this.times.get(id) ?? 0]),
    );
    for (const some of chunked(
      ids.filter((id) => !this.times.has(id)),
      PAGE,
    )) {
      const idOf = new Map(this.rowsFor(caller, some).map((row, index) => [row, some[index] ?? '']));
      if (idOf.size === 0) break;
      const rows = this.storage.db
        .selectFrom('usage')
        .selectAll()
        .where('cert', 'in', [...idOf.keys()]);
      for (const { cert, last_used: time } of await rows.execute()) found[idOf.get(cert) ?? ''] = time;
    }
    return found;
  }
}
