import { COMPANY_SIZE, pastOf } from '../../cli/demo/history.ts';
import { staffOf } from '../../services/demo/department.ts';
import { PEOPLE } from '../../services/demo/plan.ts';
import { createWorld } from './world.ts';

/** The demo's lived-in company, in the shape of `createWorld`. */
export async function createCompany(size = COMPANY_SIZE) {
  const world = await createWorld(undefined, (stage, travel) => pastOf(stage, size, travel));
  return Object.assign(world, {
    /** Everyone but the four of the story, each with a `handle` and a `name`. */
    colleagues: staffOf(size - Object.keys(PEOPLE).length),
    /** Opens a colleague's wallet, which closes with the company. It has not synced lately. */
    staff: (handle) => world.stage.open(`staff/${handle}`),
  });
}
