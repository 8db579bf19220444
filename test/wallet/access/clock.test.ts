import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { DAY, MINUTE } from '../../../shared/base/time.ts';
import { contentDigest } from '../../../shared/http/digest.ts';
import { signResponse } from '../../../shared/http/signature.ts';
import { atom } from '../../../shared/sexp/sexp.ts';
import { periodFrom } from '../../../shared/spki/period.ts';
import { generatePrivateKey, signerFrom } from '../../../shared/spki/signer.ts';
import { term } from '../../../shared/spki/subject.ts';
import { makeFolder } from '../../../wallet/access/folders.ts';
import { relay } from '../../../wallet/access/relay.ts';
import { callOperation } from '../../../wallet/access/soap.ts';
import { open, upload } from '../../../wallet/access/transfer.ts';
import { previewChange } from '../../../wallet/giving/impact.ts';
import { join } from '../../../wallet/identity/join.ts';
import { collectNotices } from '../../../wallet/office/notices.ts';
import { ask, isOpen, listRequests } from '../../../wallet/office/requests.ts';
import { sync, trySync } from '../../../wallet/office/sync.ts';
import { Wallet } from '../../../wallet/wallet.ts';
import { procura } from '../../support/command.ts';
import { createWorld, give, read, reading } from '../../support/world.ts';

const YEAR = 365.25 * DAY;

let world, carla, environment, invitation;
let offset = 0;
beforeAll(async () => {
  world = await createWorld();
  environment = { ...world.stage.walletEnvironmentOf('carla'), clock: () => Date.now() + offset };
  carla = world.stage.track(await Wallet.open(world.stage.homeOf('carla'), environment));
  invitation = await world.office.invite('gil', 'Gil Matos');
  // A wallet that stays open has agreed its SOAP terms before its clock goes wrong.
  await callOperation(carla, world.bookings, 'ListBookings');
});
afterAll(() => world.close());

const blamesClock = (amount) => ({
  code: 'clock-skew',
  message: expect.stringMatching(`(?=.*clock).*${amount}`),
});

describe.each([
  [10 * MINUTE, '10 minutes'],
  [3 * DAY, '3 days'],
  [400 * DAY, '400 days'],
  [10 * YEAR, '10 years'],
])('a clock that is off by %i ms', (size, amount) => {
  it.each([1, -1])('is named by whatever fails, in direction %i', async (direction) => {
    offset = direction * size;
    const attempts = {
      sync: () => sync(carla),
      join: () => join(world.files.path('gil'), invitation, environment, { custody: 'throwaway' }),
      ask: () => ask(carla, reading(world.contracts)),
      give: async () =>
        previewChange(carla, {
          certs: [
            carla.sign({
              kind: 'name',
              name: atom('Divers'),
              subject: term(carla.key),
              period: periodFrom(carla.now(), DAY),
            }),
          ],
        }),
      get: () => open(carla, world.survey),
      put: () => upload(carla, world.survey, world.files.write('note', ''), { replaces: 'nothing' }),
      mkdir: () => makeFolder(carla, `${world.research}new`),
      call: () => callOperation(carla, world.bookings, 'ListBookings'),
      proxy: () => relay(carla, { method: 'GET', url: world.survey, headers: [], body: Buffer.alloc(0) }),
    };
    for (const [name, attempt] of Object.entries(attempts))
      await expect(attempt(), name).rejects.toMatchObject(blamesClock(amount));
    await expect(sync(carla)).rejects.toThrow(direction > 0 ? 'ahead of' : 'behind');
  });
});

it('has spoilt nothing once it is right again', async () => {
  offset = 0;
  expect(await read(carla, world.survey)).toBe('chain');
  expect((await listRequests(carla)).filter(isOpen)).toEqual([]);
  world.stage.track(await join(world.files.path('gil'), invitation, environment, { custody: 'throwaway' }));
});

it('stops a command that would mislead, but not a list that still holds', async () => {
  const run = (ahead, ...args) => {
    const preload = world.files.write(
      'clock.cjs',
      `const { now } = Date; Date.now = () => now() + ${ahead};`,
    );
    const env = { NODE_OPTIONS: `--require "${preload}"` };
    return procura([...args, '--json', '--home', world.stage.homeOf('carla')], { env });
  };
  expect((await run(10 * MINUTE, 'request', world.handbook)).json().error).toMatchObject(
    blamesClock('10 minutes'),
  );
  expect((await run(-10 * YEAR, 'rights')).json().error).toMatchObject(blamesClock('10 years'));
  expect(await run(10 * MINUTE, 'rights')).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('clock'),
  });
  await give(world.carla, 'bruno', world.research);
  for (const list of ['rights', 'given', 'notices'])
    expect((await run(40 * DAY, list)).json().error).toMatchObject(blamesClock('40 days'));
});

it("is never taken from a stranger's reply", async () => {
  offset = 0;
  const stranger = signerFrom(generatePrivateKey());
  const sent = [];
  for (const [status, code] of [
    [200, 'unverified-peer'],
    [401, 'unverified-peer'],
    [403, 'clock-skew'],
  ] as const) {
    world.taps.set('carla', async (url, init) => {
      if (!url.startsWith(world.research)) return fetch(url, init);
      sent.push(...Object.keys(init.headers));
      const head = {
        status,
        headers: { 'content-digest': contentDigest(Buffer.alloc(0)), 'procura-decided-by': 'chain' },
      };
      return new Response(null, {
        status,
        headers: signResponse(stranger, head, { ...init, url }, Date.now() - DAY),
      });
    });
    expect(await read(carla, world.survey).finally(() => world.taps.clear())).toBe(code);
  }
  expect(sent).not.toContain('procura-chain');
});

it('is named where TLS fails on the date', async () => {
  for (const [fault, code] of [
    ['CERT_NOT_YET_VALID', 'clock-skew'],
    ['CERT_HAS_EXPIRED', 'unreachable'],
  ]) {
    world.taps.set('carla', () => Promise.reject(new TypeError('fetch failed', { cause: { code: fault } })));
    await expect(sync(carla).finally(() => world.taps.clear())).rejects.toMatchObject({
      ...blamesClock(fault),
      code,
    });
  }
});

it('tells of no end that only the clock has brought, and keeps that news for when it is true', async () => {
  const bruno = world.stage.track(await Wallet.open(world.stage.homeOf('bruno'), environment));
  const kinds = async (ahead) => {
    offset = ahead;
    await trySync(bruno);
    return (await collectNotices(bruno)).map(({ kind }) => kind);
  };
  await kinds(0);
  expect(await kinds(2 * DAY)).toEqual([]);
  world.advance(2 * DAY);
  expect(await kinds(2 * DAY).finally(() => world.advance(-2 * DAY))).toContain('ended');
});

it('is named with the office down', async () => {
  await world.organisation.stop(['gct3']);
  for (offset of [10 * YEAR, -10 * YEAR])
    await expect(open(carla, world.survey)).rejects.toMatchObject(blamesClock('10 years'));
});
