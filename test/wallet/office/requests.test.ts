// The tests share one company, whose clock only goes forward.
import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { searchAudit } from '../../../shared/api/admin/audit-review.ts';
import { OFFICE_COMMENT, OFFICE_SURRENDER } from '../../../shared/api/office/operations.ts';
import { DAY, HOUR } from '../../../shared/base/time.ts';
import { ENDED_BECAUSE } from '../../../shared/organisation/endings.ts';
import { MOST_COMMENTS } from '../../../shared/organisation/fields.ts';
import { Wording } from '../../../shared/ui/wording.ts';
import { extend, listHoldings } from '../../../wallet/access/holdings.ts';
import { previewSurrender, surrender } from '../../../wallet/access/surrender.ts';
import { delegate } from '../../../wallet/giving/delegate.ts';
import { addMembers, removeMember } from '../../../wallet/giving/teams.ts';
import { listGiven } from '../../../wallet/giving/tree.ts';
import { comment } from '../../../wallet/office/comments.ts';
import { listInbox, refuse } from '../../../wallet/office/inbox.ts';
import { ask, listRequests } from '../../../wallet/office/requests.ts';
import { sync } from '../../../wallet/office/sync.ts';
import { createWorld, give, read, reading } from '../../support/world.ts';

let world;
beforeAll(async () => (world = await createWorld()));
afterAll(() => world.close());

const synced = async (wallet) => (await sync(wallet), wallet);
const own = async (wallet, id) => (await listRequests(await synced(wallet))).find((each) => each.id === id);
const words = new Wording('en');
const holdingOf = async (wallet, resource) =>
  (await listHoldings(await synced(wallet))).find((each) => each.resource === resource);
const gets = async (wallet, url) => (
  await world.organisation.catchUp(),
  ['chain', 'local-policy'].includes(await read(await synced(wallet), url))
);
const logged = async (...words) =>
  (await world.organisation.administer((client) => searchAudit(client, words))).entries;

describe('questions on a request', () => {
  it('pass between the two sides once each, even where a reply was lost', async () => {
    const { bruno, carla, diego, taps } = world;
    const { id } = await ask(bruno, reading(world.research));
    await comment(await synced(carla), id.slice(0, 8), 'Which\u202e project?');
    await sync(bruno);
    taps.set('bruno', async (url, init) => {
      await fetch(url, init);
      throw new TypeError('fetch failed');
    });
    expect((await comment(bruno, id, 'Corals')).comments).toMatchObject([{}, { queued: true }]);
    taps.delete('bruno');
    const thread = [
      { by: { handle: 'carla' }, text: 'Which project?', queued: undefined },
      { by: { handle: 'bruno' }, text: 'Corals', queued: undefined },
    ];
    expect((await own(bruno, id)).comments).toMatchObject(thread);
    expect(await listInbox(await synced(carla))).toMatchObject([{ comments: thread }]);
    expect(await logged('commented', 'Corals')).toMatchObject([{ by: 'bruno', request: id }]);

    const write = (wallet) =>
      wallet.callOffice(OFFICE_COMMENT, { request: id, id: randomUUID(), text: 'Hi' });
    await expect(write(diego)).rejects.toThrow('Only the requester');
    await expect(comment(bruno, id, ' ')).rejects.toThrow('write something');
    await expect(comment(bruno, id, 'x'.repeat(1001))).rejects.toThrow('keep it to 1000');
    for (let count = 1; count < MOST_COMMENTS; count++) await write(bruno);
    await expect(comment(bruno, id, 'More')).rejects.toThrow('which is the most');
    await write(carla);
    await refuse(carla, id, 'No');
    await expect(write(carla)).rejects.toThrow('already refused');
  });
});

describe('giving up', () => {
  it('ends a grant with its renewals and what was passed on, and says who did it', async () => {
    const { bruno, carla, diego, research, survey } = world;
    await give(carla, 'bruno', research, { delegable: true });
    await give(carla, 'bruno', research, { delegable: true, duration: 2 * DAY });
    await give(bruno, 'diego', research, { duration: HOUR });
    const { id, grant } = await holdingOf(bruno, research);
    const extension = await extend(bruno, id);
    await expect(diego.callOffice(OFFICE_SURRENDER, { cert: grant })).rejects.toThrow('given to you alone');
    const { losses } = await previewSurrender(bruno, id);
    expect(losses.map(({ person }) => person.handle)).toEqual(['bruno', 'diego']);
    expect(await gets(bruno, survey)).toBe(true);

    await surrender(bruno, id);
    await bruno.callOffice(OFFICE_SURRENDER, { cert: grant });
    expect([await gets(bruno, survey), await gets(diego, survey)]).toEqual([false, false]);
    expect(words.holding(await holdingOf(bruno, research))).toContain('You gave this up on');
    expect((await holdingOf(diego, research)).ending.isGivenUp).toBeUndefined();
    expect((await own(bruno, extension.id)).status).toBe('withdrawn');
    expect((await listGiven(await synced(carla))).map(({ status }) => status)).toEqual([
      'expired',
      'expired',
    ]);
    expect(await logged('given-up')).toMatchObject([{ by: 'bruno', key: bruno.key, resource: research }]);
  });

  it("ends one place in a team, and never a team's grant, a group's or an appointment", async () => {
    const { bruno, carla, diego, elisa, fieldwork, research, samples } = world;
    await addMembers(
      carla,
      ['diego', 'elisa', 'visitors'].map((person) => ({ team: 'river', person })),
    );
    for (const resource of [fieldwork, research])
      await delegate(carla, reading(resource, { to: [{ team: 'river' }] }));
    const held = await holdingOf(diego, fieldwork);
    expect(held.surrender).toEqual({ team: 'river' });
    expect((await previewSurrender(diego, held.id)).losses).toHaveLength(2);
    for (const wallet of [bruno, carla]) {
      const { id, certs, surrender: offered } = await holdingOf(wallet, fieldwork);
      expect(offered).toBeUndefined();
      await expect(surrender(wallet, id)).rejects.toThrow(/not yours alone|were appointed/);
      for (const cert of certs)
        await expect(wallet.callOffice(OFFICE_SURRENDER, { cert })).rejects.toThrow('given to you alone');
    }

    await surrender(diego, held.id);
    expect([await gets(diego, samples), await gets(elisa, samples)]).toEqual([false, true]);
    expect((await holdingOf(diego, fieldwork)).ending).toMatchObject({ isGivenUp: true, by: { isMe: true } });
    // A head cannot put words into a member's mouth.
    await removeMember(carla, 'river', 'elisa', ENDED_BECAUSE.givenUp);
    expect(words.holding(await holdingOf(elisa, fieldwork))).toContain('Carla Dias took this access back');
    await removeMember(carla, 'river', 'visitors', '');
  });
});
