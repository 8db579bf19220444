import { chunked } from '../shared/base/collections.ts';
import type { HashId } from '../shared/spki/hash.ts';
import { CertRepository } from '../shared/storage/certs.ts';
import type { WalletTables } from './database.ts';

/** In the column `announced`, which a wallet has no other use for: the row is not needed for a start. */
const PUT_OFF = -1;
const PAGE = 2000;

/** A wallet's certs, of which a start can read the few that it needs first. */
export class WalletRepository extends CertRepository<WalletTables> {
  private loadRest?: () => Promise<void>;

  get isWhole(): boolean {
    return this.loadRest === undefined;
  }

  /** Loads all but what was put off. That follows at the first `refresh`. */
  async loadFirst(): Promise<void> {
    await this.load(0, ['!=', PUT_OFF]);
    const putOff = this.db.selectFrom('signed_objects').select('sequence').where('announced', '=', PUT_OFF);
    if (!(await putOff.limit(1).executeTakeFirst())) return;
    let loading: Promise<void> | undefined;
    this.loadRest = () => (loading ??= this.load(0, ['=', PUT_OFF]).then(() => (this.loadRest = undefined)));
  }

  /** With `isInHurry`, it does not wait for what was put off. */
  override async refresh({ isInHurry = false } = {}): Promise<void> {
    if (isInHurry && this.loadRest) return;
    await this.loadRest?.();
    await super.refresh();
  }

  /** Has `loadFirst` leave out every cert but these. A revocation is never put off. */
  async putOffAllBut(needed: ReadonlySet<HashId>): Promise<void> {
    const rows = await this.db.selectFrom('signed_objects').select(['id', 'announced']).execute();
    for (const announced of [PUT_OFF, 0]) {
      const ids = rows
        .filter(
          (row) =>
            this.store.get(row.id) && row.announced !== announced && needed.has(row.id) === (announced === 0),
        )
        .map(({ id }) => id);
      for (const some of chunked(ids, PAGE))
        await this.db.updateTable('signed_objects').set({ announced }).where('id', 'in', some).execute();
    }
  }
}
