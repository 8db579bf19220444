import { afterAll, beforeAll, expect, it } from 'vitest';
import { DAY, HOUR } from '../../../shared/base/time.ts';
import { readDepartment } from '../../../wallet/giving/department.ts';
import { appointDeputy, dismissDeputy, listDeputies } from '../../../wallet/giving/deputy.ts';
import { groupsThatMayInclude, planTakingBack, planTakingBackAll } from '../../../wallet/giving/take-back.ts';
import { addMembers, removeMember } from '../../../wallet/giving/teams.ts';
import { queuedMessages } from '../../../wallet/office/outbox.ts';
import { publish, sync, trySync } from '../../../wallet/office/sync.ts';
import { Wallet } from '../../../wallet/wallet.ts';
import { procura } from '../../support/command.ts';
import { createWorld, give, read } from '../../support/world.ts';

let world, carla;
let offset = 0;
beforeAll(async () => {
  world = await createWorld();
  const environment = { ...world.stage.walletEnvironmentOf('carla'), clock: () => Date.now() + offset };
  carla = world.stage.track(await Wallet.open(world.stage.homeOf('carla'), environment));
});
afterAll(() => world.close());

const takeAll = async (id) =>
  publish(carla, { crls: await planTakingBackAll(carla, await readDepartment(carla), id, '') });

async function opened(wallet) {
  await sync(wallet);
  return [await read(wallet, world.survey), await read(wallet, world.samples)];
}

async function whileOffline(by, work) {
  offset = by;
  world.taps.set('carla', () => Promise.reject(new TypeError('fetch failed')));
  await trySync(carla);
  await work();
  offset = 0;
  world.taps.clear();
  await sync(carla);
}

it.each([DAY, 40 * DAY, 4000 * DAY, -3 * DAY])(
  'takes back all of a person offline, with the clock off by %i ms',
  async (by) => {
    const handle = `gil${Math.abs(by / DAY)}`;
    const gil = await world.stage.enrol(handle, 'Gil Matos');
    await give(carla, handle, world.research, { duration: 12 * HOUR });
    await addMembers(carla, [{ team: 'Divers', person: handle, until: Date.now() + 12 * HOUR }]);
    await give(carla, '', world.fieldwork, { to: [{ team: 'Divers' }], duration: 3 * DAY });
    expect(await opened(gil)).toEqual(['chain', 'chain']);
    await whileOffline(by, async () => expect(await takeAll(handle)).toBe(false));
    expect(await opened(gil)).not.toContain('chain');
  },
);

it('takes back the shorter grants of the same access too, which a clock that is ahead hides', async () => {
  const ivo = await world.stage.enrol('ivo', 'Ivo Reis');
  await give(carla, 'ivo', world.research, { duration: 12 * HOUR });
  const { id } = await give(carla, 'ivo', world.research, { duration: 3 * DAY });
  await whileOffline(DAY, async () => publish(carla, { crls: await planTakingBack(carla, [id], '') }));
  expect(await opened(ivo)).not.toContain('chain');
});

it.each([2 * HOUR, 40 * DAY, -3 * DAY])(
  'names the clock and takes nothing back where the office finds it off by %i ms',
  async (by) => {
    const { id } = await give(carla, 'bruno', world.research, { duration: 12 * HOUR });
    const preload = world.files.write('clock.cjs', `const { now } = Date; Date.now = () => now() + ${by};`);
    for (const what of [[id], ['--person', 'bruno']]) {
      const { status, stdout, stderr } = await procura(
        ['revoke', ...what, '--home', world.stage.homeOf('carla')],
        { env: { NODE_OPTIONS: `--require "${preload}"` } },
      );
      expect(status).not.toBe(0);
      expect(stderr).toContain("Nothing was taken back. This computer's clock is");
      expect(stdout + stderr).not.toContain('be reached');
    }
    expect(await queuedMessages(carla.db)).toEqual([]);
  },
);

it('takes nobody out of a team either, until the clock is right', async () => {
  await addMembers(carla, [{ team: 'Boat', person: 'bruno' }]);
  offset = 2 * HOUR;
  await trySync(carla);
  await expect(removeMember(carla, 'Boat', 'bruno', '')).rejects.toMatchObject({ code: 'clock-skew' });
  offset = 0;
  await sync(carla);
  expect(await removeMember(carla, 'Boat', 'bruno', '')).toBe(true);
});

it("names the office's groups through which someone may still have access", async () => {
  await world.stage.enrol('rui', 'Rui Lopes');
  await world.office.addToGroup('researchers', 'rui');
  await give(carla, '', world.research, { to: [{ name: 'researchers' }] });
  await expect(takeAll('rui')).rejects.toThrow(
    /may still have access .* group researchers\. Your administrator/,
  );
  expect(groupsThatMayInclude(await readDepartment(carla), 'bruno')).toEqual(['researchers']);
  await takeAll('researchers');
  await expect(takeAll('rui')).rejects.toThrow('Rui Lopes has nothing through you. ');
});

it('dismisses a deputy whose time only seems to be over', async () => {
  const { id } = await appointDeputy(carla, 'diego', Date.now(), Date.now() + DAY);
  await whileOffline(2 * DAY, () => dismissDeputy(carla, id));
  expect(await listDeputies(carla)).toEqual([]);
});

it('removes from a team someone whose place only seems to be over', async () => {
  await addMembers(carla, [{ team: 'Shore', person: 'diego', until: Date.now() + DAY }]);
  await whileOffline(2 * DAY, () => removeMember(carla, 'Shore', 'diego', ''));
  expect((await readDepartment(carla)).teams.get('Shore')).toBeUndefined();
});
