import { afterEach, expect, it, vi } from 'vitest';
import { readAll, streamedBody } from '../../../shared/http/digest.ts';
import { transmit } from '../../../shared/http/transport.ts';

afterEach(() => vi.useRealTimers());

it('leaves no timer behind where an upload is still read after its reply', async () => {
  vi.useFakeTimers();
  const body = await streamedBody(async function* () {
    yield* ['a', 'b', 'c'].map((text) => Buffer.from(text));
  });
  let upload;
  const refuseEarly = async (_url, init) => ((upload = init.body), new Response('no', { status: 401 }));
  const reply = await transmit(
    refuseEarly,
    {},
    { method: 'PUT', url: 'https://files.example/', headers: {} },
    body,
  );
  await readAll(reply.body, 10);
  expect(String(await readAll(upload, 10))).toBe('abc');
  expect(vi.getTimerCount()).toBe(0);
});
