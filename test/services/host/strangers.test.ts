import { afterAll, beforeAll, expect, it } from 'vitest';
import { searchAudit } from '../../../shared/api/admin/audit-review.ts';
import { ADMIN_LOGS } from '../../../shared/api/admin/operations/audit.ts';
import { HOUR } from '../../../shared/base/time.ts';
import { call } from '../../../shared/http/client.ts';
import { principal } from '../../support/certs.ts';
import { send, signed } from '../../support/raw.ts';
import { restartWith, withDatabase } from '../../support/service-files.ts';
import { createWorld, read } from '../../support/world.ts';

let world;
beforeAll(async () => {
  world = await createWorld();
  // The allowance is by the hour of the clock, which must not turn during a test.
  world.advance(HOUR - (world.clock() % HOUR));
});
afterAll(() => world?.close());

const knock = (url, signer = principal()) => send(signed(signer, url, { now: world.clock() }));
const entriesWith = async (...words) =>
  (await world.organisation.administer((client) => searchAudit(client, words, { limit: 1000 }))).entries;

it('logs a hundred refusals of strangers an hour, in short, and counts the rest', async () => {
  const long = `${world.research}probe/${'x'.repeat(200).concat('/').repeat(8)}`;
  await Promise.all(Array.from({ length: 120 }, () => knock(long)));
  const sender = { signer: principal(), clock: world.clock, fetch };
  const asking = call(sender, world.organisation.get('recife'), ADMIN_LOGS, { chain: '', input: {} });
  await expect(asking).rejects.toMatchObject({ code: 'no-access' });
  await knock(long, world.bruno.sender.signer);

  const entries = await entriesWith('probe');
  expect(entries.filter(({ by, resource }) => !by && resource.length < 600)).toHaveLength(100);
  expect(entries.filter(({ by }) => by)).toMatchObject([{ by: 'bruno', resource: long }]);
  const folded = await entriesWith('folded');
  expect(folded.reduce((sum, { count }) => sum + count, 0)).toBe(21);
  expect(folded.at(-1).reason).toContain('1 refused');

  world.advance(HOUR);
  await knock(`${world.research}next-hour`);
  expect(await entriesWith('next-hour')).toHaveLength(1);
});

it('stores no nonce for strangers past their shared rate, counts them through a restart, and serves members', async () => {
  await restartWith(world, 'manaus', { rateLimit: { strangers: 0.2 } });
  const nonces = async () =>
    (await withDatabase(world, 'manaus', (db) => db.selectFrom('nonces').select('id').execute())).length;
  const before = await nonces();
  const replies = await Promise.all(Array.from({ length: 60 }, () => knock(world.samples)));
  const limited = replies.filter(({ code }) => code === 'rate-limited').length;
  expect(limited).toBeGreaterThan(30);
  // A request that is let in leaves its own nonce, and that of its challenge.
  expect((await nonces()) - before).toBeLessThanOrEqual(2 * (60 - limited));
  expect(await read(world.carla, world.samples)).toBe('chain');
  await restartWith(world, 'manaus', {});
  const folded = await entriesWith('folded', 'rate-limited');
  expect(folded.reduce((sum, { count }) => sum + count, 0)).toBe(limited);
});
