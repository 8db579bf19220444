// The tests share one company, whose clock only goes forward.
import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { searchAudit } from '../../../shared/api/admin/audit-review.ts';
import { OFFICE_COMMENT } from '../../../shared/api/office/operations.ts';
import { MOST_COMMENTS } from '../../../shared/organisation/fields.ts';
import { comment } from '../../../wallet/office/comments.ts';
import { listInbox, refuse } from '../../../wallet/office/inbox.ts';
import { ask, listRequests } from '../../../wallet/office/requests.ts';
import { sync } from '../../../wallet/office/sync.ts';
import { createWorld, reading } from '../../support/world.ts';

let world;
beforeAll(async () => (world = await createWorld()));
afterAll(() => world.close());

const synced = async (wallet) => (await sync(wallet), wallet);
const own = async (wallet, id) => (await listRequests(await synced(wallet))).find((each) => each.id === id);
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
