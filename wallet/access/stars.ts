import { ProcuraError } from '../../shared/base/errors.ts';
import { removeValue, writeValue } from '../../shared/storage/values.ts';
import type { Place } from '../../shared/ui/views.ts';
import { Presenter } from '../presenter.ts';
import type { StoredWallet, Wallet } from '../wallet.ts';
import { storedCatalogues } from './catalogue.ts';

/** Each star is a value of its own, so that the window and the command never write over each other's. */
const STAR = 'star ';

export async function starredResources({ db }: Pick<Wallet, 'db'>): Promise<Set<string>> {
  const rows = await db
    .selectFrom('stored_values')
    .select('name')
    .where('name', 'like', `${STAR}%`)
    .execute();
  return new Set(rows.map(({ name }) => name.slice(STAR.length)));
}

/** Stars something in a branch's catalogue, or takes its star off. Stars stay on this device. */
export async function star(wallet: StoredWallet, url: string, isStarred: boolean): Promise<Place> {
  const resource = wallet.resourceAt(url);
  if (isStarred) {
    const entries = (await storedCatalogues(wallet)).flatMap((catalogue) => catalogue.entries);
    if (!entries.some((entry) => entry.resource === resource))
      throw new ProcuraError(
        'not-found',
        `No branch lists ${resource}, so it cannot be starred. Choose one from the list of resources.`,
      );
    await writeValue(wallet.db, STAR + resource, true);
  } else await removeValue(wallet.db, STAR + resource);
  return (await Presenter.of(wallet)).place(resource);
}
