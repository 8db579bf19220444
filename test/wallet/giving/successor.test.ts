import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { ADMIN_HAND_OVER } from '../../../shared/api/admin/operations/rules.ts';
import { DAY } from '../../../shared/base/time.ts';
import { continuing } from '../../../shared/organisation/grants.ts';
import { adminClientOf } from '../../../wallet/admin.ts';
import { readDepartment } from '../../../wallet/giving/department.ts';
import { addMembers } from '../../../wallet/giving/teams.ts';
import { publish, sync } from '../../../wallet/office/sync.ts';
import { procura } from '../../support/command.ts';
import { createWorld, give, read } from '../../support/world.ts';

describe('a team, and the successor of its head', () => {
  let world, grant;
  const as =
    (name) =>
    (...args) =>
      procura([...args, '--home', world.stage.homeOf(name)]);
  const [carla, diego] = [as('carla'), as('diego')];
  const atOffice = (operation, input) => {
    const admin = adminClientOf(world.elisa);
    return admin.call(admin.service('office'), operation, input);
  };
  const handOver = async () => (
    await atOffice(ADMIN_HAND_OVER, { from: 'carla', to: 'diego' }),
    sync(world.diego)
  );
  const opens = async (wallet) => (
    await world.organisation.catchUp(),
    await sync(wallet),
    read(wallet, world.survey)
  );
  const refusal = (text) => ({ status: 1, stderr: expect.stringMatching(text) });

  beforeEach(async () => {
    world = await createWorld();
    await addMembers(world.carla, [
      { team: 'Divers', person: 'bruno', until: world.clock() + 5 * DAY },
      { team: 'Divers', person: 'elisa' },
    ]);
    grant = await give(world.carla, '', world.research, { to: [{ team: 'Divers' }], duration: 20 * DAY });
  });
  afterEach(() => world?.close());

  it('is adopted before it is renewed, copied, added to or offered', async () => {
    await world.stage.enrol('fabio', 'Fábio Nunes');
    await handOver();
    const [held] = (await readDepartment(world.diego)).grants;
    for (const args of [
      ['renew', '--person', 'bruno', '--for', '3d'],
      ['renew', held.id, '--for', '3d'],
      ['give', '--like', 'bruno', '--to', 'fabio'],
      ['group', 'add', 'divers', 'fabio'],
      ['group', 'offer', 'divers'],
      ['given', '--team', 'divers'],
    ])
      expect(await diego(...args), args.join(' ')).toMatchObject(refusal(/"Divers".*Adopt it first/));

    await diego('reissue', '--all');
    await diego('renew', '--person', 'bruno', '--for', '3d');
    await diego('give', '--like', 'bruno', '--to', 'fabio');
    await sync(world.diego);
    const rows = (await readDepartment(world.diego)).held.map(
      ({ to, through, until }) =>
        `${to.handle} ${through?.name} ${Math.round((until - world.clock()) / DAY)}`,
    );
    expect(rows.sort()).toEqual(['bruno Divers 8', 'elisa Divers 20', 'fabio Divers 8']);
  });
});
