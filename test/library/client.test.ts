import { afterAll, beforeAll, expect, it } from 'vitest';
import { Client, Refused } from '../../library/client.ts';
import { DAY } from '../../shared/base/time.ts';
import { invitationLink } from '../../shared/files/invitation.ts';
import { createWorld, reading } from '../support/world.ts';

let world, carla, gil;
beforeAll(async () => {
  world = await createWorld();
  const invitation = invitationLink(await world.office.invite('gil', 'Gil Souza'));
  gil = await Client.join(invitation, { home: world.files.path('gil'), passphrase: 'a long passphrase' });
  carla = await Client.open({ home: world.stage.homeOf('carla') });
});
afterAll(async () => {
  await Promise.all([carla?.close(), gil?.close()]);
  await world.close();
});

const refusalOf = (client, url) =>
  client.fetch(url).then(
    ({ status }) => status,
    (error) => error instanceof Refused && error.refusal.cause,
  );

it('is refused, is given a right, reads and writes with it, and loses it', async () => {
  expect(gil.identity).toMatchObject({ name: 'Gil Souza', custody: 'passphrase' });
  expect(await refusalOf(gil, world.survey)).toBe('none');
  const { id } = await carla.delegate({
    resource: world.research,
    actions: ['read', 'write'],
    to: [{ person: 'gil' }],
    duration: DAY,
  });
  expect(await gil.rights()).toMatchObject([{ title: 'Research files' }]);
  expect((await gil.fetch(`${world.research}new.txt`, { method: 'PUT', body: 'ação' })).ok).toBe(true);
  expect(await (await gil.fetch(new URL('new.txt#top', world.research))).text()).toBe('ação');
  expect(await carla.revoke(id, 'done')).toBe(true);
  await expect.poll(() => refusalOf(gil, world.survey)).toBe('revoked');
});

it('asks, withdraws, denies and approves', async () => {
  const bruno = await Client.open({ home: world.stage.homeOf('bruno') });
  expect((await bruno.resources()).map(({ title }) => title)).toContain('Fieldwork notes');
  const askAgain = async () => (await bruno.request(reading(world.fieldwork))).id;
  await bruno.withdraw(await askAgain());
  await carla.deny(await askAgain(), 'not yet');
  await askAgain();
  await carla.approve((await carla.inbox())[0].id);
  expect((await bruno.requests()).map(({ status }) => status).sort()).toEqual([
    'granted',
    'refused',
    'withdrawn',
  ]);
  expect((await bruno.fetch(world.samples)).status).toBe(200);
  expect(
    JSON.stringify(await bruno.call(world.bookings, 'Book', { instrument: 'Sonar', day: '2027-03-01' })),
  ).toContain('Sonar');
  await bruno.close();
});
