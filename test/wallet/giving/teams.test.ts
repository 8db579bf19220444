// The tests share one company, whose clock only goes forward.
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { renewNames } from '../../../services/gct/renewal.ts';
import { ADMIN_HAND_OVER } from '../../../shared/api/admin/operations/rules.ts';
import { DAY, HOUR } from '../../../shared/base/time.ts';
import { wholeSeconds } from '../../../shared/spki/period.ts';
import { listHoldings } from '../../../wallet/access/holdings.ts';
import { delegate } from '../../../wallet/giving/delegate.ts';
import { reissuable, reissue } from '../../../wallet/giving/reissue.ts';
import { addMembers, listTeams, removeMember } from '../../../wallet/giving/teams.ts';
import { rotateKey } from '../../../wallet/identity/devices.ts';
import { collectNotices } from '../../../wallet/office/notices.ts';
import { sync } from '../../../wallet/office/sync.ts';
import { createWorld, give, read, reading } from '../../support/world.ts';

let world;
beforeAll(async () => (world = await createWorld()));
afterAll(() => world.close());

const after = (duration) => wholeSeconds(world.clock() + duration);
const teamOf = async (head, name) => (await listTeams(head)).find((team) => team.name === name);
const endsIn = async (head, name) => (await teamOf(head, name)).members.map(({ until }) => until);

async function gets(wallet, url) {
  await world.organisation.catchUp();
  await sync(wallet);
  return ['chain', 'local-policy'].includes(await read(wallet, url));
}

describe('a membership that ends on a date', () => {
  it('can be shortened and lengthened with no gap, and ends with what was passed on', async () => {
    const { carla, bruno, diego, research, survey } = world;
    const setEnd = (until) => addMembers(carla, [{ team: 'divers', person: 'bruno', until }]);
    await setEnd(undefined);
    await delegate(
      carla,
      reading(research, { to: [{ team: 'divers' }], duration: 30 * DAY, delegable: true }),
    );
    await give(bruno, 'diego', research, { duration: 20 * DAY });
    await collectNotices(bruno);

    const last = after(2 * DAY);
    for (const until of [after(5 * DAY), Infinity, after(DAY), last]) {
      expect(await setEnd(until)).toBe(1);
      expect([await setEnd(until), await setEnd(undefined)]).toEqual([0, 0]);
      expect(await endsIn(carla, 'divers')).toEqual([until === Infinity ? undefined : until]);
      expect([await gets(bruno, survey), await gets(diego, survey)]).toEqual([true, true]);
      expect(await collectNotices(bruno)).toEqual([]);
    }

    // The daily renewal runs while the membership still holds.
    world.advance(DAY + HOUR);
    await sync(carla);
    expect(await gets(bruno, survey)).toBe(true);
    world.advance(DAY);
    await sync(carla);
    expect([await gets(bruno, survey), await gets(diego, survey)]).toEqual([false, false]);
    expect(await listHoldings(bruno)).toMatchObject([{ ending: { kind: 'expired', at: last } }]);
    expect(await teamOf(carla, 'divers')).toMatchObject({ members: [] });
  });

  it('refuses an end that is past, and is removed with all of its certs', async () => {
    const { carla, bruno, survey } = world;
    const setEnd = (until) => addMembers(carla, [{ team: 'divers', person: 'bruno', until }]);
    for (const until of [after(-HOUR), NaN, after(5000 * DAY)])
      await expect(setEnd(until)).rejects.toThrow('must end in the future');
    await setEnd(after(DAY));
    await setEnd(after(2 * DAY));
    await removeMember(carla, 'divers', 'bruno', '');
    expect(await gets(bruno, survey)).toBe(false);
  });

  it('keeps its end through a new key, a hand-over and the adoption', async () => {
    const { bruno, elisa, survey, organisation } = world;
    const until = after(6 * DAY);
    await addMembers(world.carla, [{ team: 'divers', person: 'bruno', until: after(5 * DAY) }]);
    await addMembers(world.carla, [{ team: 'divers', person: 'bruno', until }]);
    const carla = world.stage.track(await rotateKey(world.carla));
    expect(await endsIn(carla, 'divers')).toEqual([until]);

    await organisation.administer((client) =>
      client.call(client.service('office'), ADMIN_HAND_OVER, { from: 'carla', to: 'elisa' }),
    );
    await renewNames(organisation.get('gct3').admin.authority);
    await sync(elisa);
    await reissue(
      elisa,
      (await reissuable(elisa)).map(({ id }) => id),
    );
    expect(await endsIn(elisa, 'divers')).toEqual([until]);
    expect(await gets(bruno, survey)).toBe(true);
    world.advance(7 * DAY);
    await sync(elisa);
    expect(await gets(bruno, survey)).toBe(false);
  });
});
