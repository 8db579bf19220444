import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { buffer, text } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { freePorts } from '../../../services/demo/scaffold.ts';
import { HOUR, MINUTE } from '../../../shared/base/time.ts';
import { revoke } from '../../../wallet/giving/revoke.ts';
import { createApplications, statusOf } from '../../support/applications.ts';
import { run } from '../../support/processes.ts';
import { describeWith } from '../../support/tools.ts';
import { give, read } from '../../support/world.ts';

let apps, server, serve;

beforeAll(async () => {
  apps = await createApplications();
  server = createServer({ allowHalfOpen: true }, (socket) => serve(socket.on('error', () => undefined)));
  await once(server.listen(0, '127.0.0.1'), 'listening');
});
afterAll(async () => {
  await apps?.close();
  server?.close();
});

async function offer(path, actions = ['connect'], upstream = `127.0.0.1:${server.address().port}`) {
  serve = (socket) => socket.end();
  const offered = await apps.offer(path, { kind: 'tcp', upstream }, actions);
  serve = (socket) => (socket.write('hello\n'), socket.pipe(socket));
  const dial = () =>
    connect({ port: offered.port, host: '127.0.0.1', allowHalfOpen: true }).on('error', () => undefined);
  return { ...offered, dial };
}

const isShut = (socket) => new Promise((resolve) => socket.on('end', resolve).on('close', resolve).resume());

it('carries bytes both ways, lets either side finish first, and logs how many and for how long', async () => {
  const { dial, resource } = await offer('/echo');
  const noise = randomBytes(5_000_000);
  const echoed = await buffer(dial().end(noise));
  expect(echoed.equals(Buffer.concat([Buffer.from('hello\n'), noise]))).toBe(true);
  await expect
    .poll(() => apps.audit('closed', resource))
    .toEqual([
      expect.objectContaining({
        by: 'bruno',
        bytesSent: 5_000_000,
        bytesReceived: 5_000_006,
        duration: expect.any(Number),
      }),
    ]);
  expect(await apps.audit('permit', resource)).toHaveLength(1);

  const heard = new Promise((resolve) => (serve = (socket) => resolve(buffer(socket.end('bye')))));
  const late = dial();
  await isShut(late);
  late.end(noise);
  expect((await heard).equals(noise)).toBe(true);
});

it('is cut when its right is revoked, and its owner is told why', async () => {
  const { dial, grant, resource } = await offer('/revoked');
  const socket = dial();
  await once(socket, 'data');
  await Promise.all([isShut(socket), revoke(apps.world.carla, [grant.id], 'project over')]);
  await expect
    .poll(() => apps.failures.at(-1)?.refusal)
    .toMatchObject({ resource, cause: 'revoked', ending: { reason: 'project over' } });
  await expect.poll(() => apps.audit('closed', resource)).toHaveLength(1);
  expect([await text(dial()), (await apps.audit('cut', resource)).length]).toEqual(['', 1]);
});

it('needs "connect", is no web page, and says when it is down', async () => {
  const { dial, resource } = await offer('/refused', []);
  expect(await text(dial())).toBe('');
  expect(apps.failures.at(-1).refusal).toMatchObject({ action: 'connect', resource });
  expect(await read(apps.wallet, resource)).toBe('bad-input');
  const down = await offer('/down', ['connect'], `127.0.0.1:${await freePorts(1)}`);
  expect(await text(down.dial())).toBe('');
  expect(apps.failures.at(-1).message).toContain('does not answer (ECONNREFUSED)');
});

it("passes on nothing that a web page has the owner's browser send", async () => {
  const { port, dial } = await offer('/redis');
  let heard = '';
  serve = (socket) => socket.on('data', (chunk) => ((heard += chunk), socket.end('HTTP/1.1 204 OK\r\n\r\n')));
  const post = (headers) =>
    statusOf(`http://127.0.0.1:${port}/${'a'.repeat(9000)}`, { method: 'POST', headers, body: 'FLUSHALL' });
  for (const headers of [
    { origin: 'https://other.example' },
    { 'sec-fetch-site': 'cross-site' },
    { host: `rebound.example:${port}` },
  ])
    await expect(post(headers)).rejects.toThrow('socket hang up');
  expect(heard).toBe('');
  expect([await post({}), await text(dial().end('GET /key\r\n'))]).toEqual([
    204,
    expect.stringContaining('204'),
  ]);
});

describeWith(['root'], 'on Linux', () => {
  it('admits no other user', async () => {
    const { port } = await offer('/owner');
    const greeting = async (user) =>
      (await run('bash', ['-c', `head -1 < /dev/tcp/127.0.0.1/${port}`], user)).stdout;
    expect([await greeting({}), await greeting({ uid: 65534, gid: 65534, cwd: '/' })]).toEqual([
      'hello\n',
      '',
    ]);
  });
});

it('outlasts the grant that it began under, where its owner has been given a longer one', async () => {
  const { dial, resource } = await offer('/extended', []);
  const { carla, organisation } = apps.world;
  await give(carla, 'bruno', resource, { actions: ['connect'], duration: 4 * MINUTE });
  await text(dial().end());
  await give(carla, 'bruno', resource, { actions: ['connect'], duration: HOUR });
  await organisation.stop(['corporate']);
  const socket = dial();
  await once(socket, 'data');
  socket.pause();
  await expect.poll(() => apps.audit('renewed', resource)).toHaveLength(1);
  await organisation.start();
  const short = await offer('/not-extended', []);
  await give(carla, 'bruno', short.resource, { actions: ['connect'], duration: 4 * MINUTE });
  const other = short.dial();
  await once(other, 'data');
  apps.world.advance(5 * MINUTE);
  await isShut(other);
  expect(await text(socket.end('still here'))).toBe('still here');
});

it('is logged when the branch stops, and cut when its right runs out', async () => {
  const { dial, resource } = await offer('/ending', []);
  await give(apps.world.carla, 'bruno', resource, { actions: ['connect'], duration: HOUR });
  const first = dial();
  await once(first, 'data');
  await Promise.all([isShut(first), apps.world.organisation.stop(['recife'])]);
  await apps.world.organisation.start();
  expect(await apps.audit('closed', resource)).toHaveLength(1);
  const second = dial();
  await once(second, 'data');
  apps.world.advance(2 * HOUR);
  await isShut(second);
  await expect.poll(() => apps.audit('cut', resource)).toHaveLength(1);
});
