import { COMPANY_SIZE, pastOf } from '../../cli/demo/history.ts';
import { staffOf } from '../../services/demo/department.ts';
import { PEOPLE } from '../../services/demo/plan.ts';
import { refreshCatalogues } from '../../wallet/access/catalogue.ts';
import { collectNotices } from '../../wallet/office/notices.ts';
import { sync } from '../../wallet/office/sync.ts';
import { createWorld } from './world.ts';

/** The demo's lived-in company, in the shape of `createWorld`. */
export async function createCompany(size = COMPANY_SIZE) {
  const world = await createWorld(undefined, (stage, travel) => pastOf(stage, size, travel));
  return Object.assign(world, {
    /** Everyone but the four of the story, each with a `handle` and a `name`. */
    colleagues: staffOf(size - Object.keys(PEOPLE).length),
    /** Opens a colleague's wallet, up to date. It closes with the company. */
    async staff(handle) {
      const wallet = await world.stage.open(`staff/${handle}`);
      await sync(wallet);
      await refreshCatalogues(wallet);
      await collectNotices(wallet);
      return wallet;
    },
  });
}
