import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { Trace } from '../../../services/demo/trace.ts';
import { FORWARD_LOG } from '../../../shared/api/admin/operations/audit.ts';

it('keeps forwarded logs out of a step that is being counted, and nothing else', async () => {
  const trace = new Trace();
  const fetch = trace.fetchFor('branch', async () => new Response('ok'));
  const post = (path) => fetch(`https://corporate.example${path}`, { method: 'POST', headers: {} });
  const pathsOf = (exchanges) => exchanges.map(({ url }) => new URL(url).pathname);

  const forwards = [post(FORWARD_LOG.path)];
  const counted = await trace.during(async () => {
    forwards.push(post(FORWARD_LOG.path));
    await sleep(20);
    await post('/decide');
  });
  await Promise.all(forwards);

  expect(pathsOf(counted)).toEqual(['/decide']);
  expect(pathsOf(trace.exchanges)).toEqual([FORWARD_LOG.path, '/decide', FORWARD_LOG.path]);
});
