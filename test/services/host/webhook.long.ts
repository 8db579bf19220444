import { randomBytes } from 'node:crypto';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { METRICS_PATH } from '../../../services/host/serving/monitoring.ts';
import { HOUR, MINUTE } from '../../../shared/base/time.ts';
import { localServer } from '../../support/processes.ts';
import { send, signed } from '../../support/raw.ts';
import { restartWith } from '../../support/service-files.ts';
import { createWorld } from '../../support/world.ts';

let world, hook, answer, posts;
beforeAll(async () => {
  world = await createWorld();
  hook = await localServer(async (request, response) => {
    const file = /([\w-]+)\/?$/.exec(JSON.parse(await text(request)).data.resource)[1];
    posts.push({ file, time: world.clock() });
    answer(file, response);
  });
});
afterAll(async () => {
  await world?.close();
  hook?.close();
});

async function subscribe(respond) {
  [answer, posts] = [respond, []];
  const secret = `whsec_${randomBytes(32).toString('base64')}`;
  await restartWith(world, 'recife', { webhook: { url: hook.url, secret, events: ['decision'] } });
}
async function knock(...files) {
  for (const file of files)
    await send(signed(world.bruno.sender.signer, world.research + file, { now: world.clock() }));
}
const posted = () => posts.map(({ file }) => file);
async function figure(name) {
  const metrics = await (await fetch(new URL(METRICS_PATH, world.research))).text();
  return Number(new RegExp(`^procura_webhook_${name} (\\d+)`, 'm').exec(metrics)[1]);
}

describe('a webhook', () => {
  it('that refuses one event gets the later ones, and that one again, also after a restart', async () => {
    await subscribe((file, response) => response.writeHead(file === 'bad' ? 400 : 204).end());
    await knock('bad', 'good');
    await expect.poll(posted).toEqual(['bad', 'good']);
    await expect.poll(() => figure('unsent')).toBe(1);
    answer = (_, response) => response.end();
    await restartWith(world, 'recife', {});
    world.advance(HOUR);
    await expect.poll(() => figure('unsent')).toBe(0);
    expect(posted().at(-1)).toBe('bad');
  });

  it('that asks for a pause gets it, and then everything in order', async () => {
    await subscribe((_, response) =>
      response.writeHead(posts.length > 1 ? 200 : 429, { 'retry-after': '120' }).end(),
    );
    await knock('first', 'second');
    // The clock moves on in steps, so an attempt that is too early would show.
    await expect
      .poll(() => (world.advance(MINUTE / 12), posted()), { interval: 250 })
      .toEqual(['first', 'first', 'second']);
    expect(posts[1].time - posts[0].time).toBeGreaterThanOrEqual(2 * MINUTE);
  });

  it('that is gone gets nothing more, until it has a new secret', async () => {
    await subscribe((_, response) => response.writeHead(410).end());
    await knock('unwanted', 'later');
    await expect.poll(() => figure('gone')).toBe(1);
    await restartWith(world, 'recife', {});
    expect([await figure('gone'), posted()]).toEqual([1, ['unwanted']]);
    await subscribe((_, response) => response.end());
    await expect.poll(posted).toEqual(['unwanted', 'later']);
    await expect.poll(() => figure('unsent')).toBe(0);
  });

  it('may take 15 seconds to answer', async () => {
    await subscribe((_, response) => setTimeout(() => response.end(), 15_000));
    await knock('slow');
    await expect.poll(() => figure('unsent'), { timeout: 60_000, interval: 500 }).toBe(0);
    expect(posted()).toEqual(['slow']);
  });
});
