import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { DAY } from '../../../shared/base/time.ts';
import { idOfColleague, readDepartment } from '../../../wallet/giving/department.ts';
import { dossierOf } from '../../../wallet/giving/dossier.ts';
import { queryGrants } from '../../../wallet/giving/queries.ts';
import { planGift, planRenewal } from '../../../wallet/giving/several.ts';
import { planTakingBack } from '../../../wallet/giving/take-back.ts';
import { addMembers } from '../../../wallet/giving/teams.ts';
import { publish } from '../../../wallet/office/sync.ts';
import { createWorld, give } from '../../support/world.ts';

describe("a head's tables", () => {
  let world, carla;
  const rows = async (query) => queryGrants(carla, await readDepartment(carla), query);
  const names = async (query) => (await rows(query)).map(({ to }) => to.name);

  beforeAll(async () => {
    world = await createWorld();
    ({ carla } = world);
    await addMembers(carla, [
      { team: 'Divers', person: 'bruno', until: world.clock() + 2 * DAY },
      { team: 'Divers', person: 'diego' },
    ]);
    const rights = [{ resource: world.research, actions: ['read'] }];
    await publish(carla, {
      certs: await planGift(carla, { rights, to: [{ team: 'Divers' }], duration: 20 * DAY }),
    });
  });
  afterAll(() => world?.close());

  it("list a member's share where it matches and the team's grant does not", async () => {
    expect(await names({})).toEqual(['Divers']);
    expect(await names({ search: 'divers' })).toEqual(['Divers']);
    expect(await names({ search: 'diego' })).toEqual(['Diego Rocha']);
    expect(await names({ filter: 'ending' })).toEqual(['Bruno Lima']);
  });

  it('tell of a take-back, and not of a renewal as a second gift', async () => {
    const ids = async () => (await rows({ person: 'diego', search: 'fieldwork' })).map(({ id }) => id);
    await give(carla, 'diego', world.fieldwork, { duration: DAY });
    await publish(carla, { certs: await planRenewal(carla, await readDepartment(carla), await ids(), DAY) });
    await publish(carla, { crls: await planTakingBack(carla, await ids(), 'Moved') });
    const { lately } = await dossierOf(carla, await readDepartment(carla), idOfColleague(carla, 'diego'));
    expect(lately.map(({ kind }) => kind).sort()).toEqual(['given', 'joined', 'takenBack']);
  });
});
