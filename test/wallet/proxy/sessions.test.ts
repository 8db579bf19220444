import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { addRule } from '../../../shared/api/admin/actions.ts';
import { RELAY_HEADER, RELAY_PATH } from '../../../shared/api/branch/relay.ts';
import { DAY } from '../../../shared/base/time.ts';
import { newKeyShare } from '../../../shared/http/session-keys.ts';
import { bytesHeader } from '../../../shared/http/signature.ts';
import { relay } from '../../../wallet/access/relay.ts';
import { revoke } from '../../../wallet/giving/revoke.ts';
import { createNetwork } from '../../../wallet/network.ts';
import { listRequests } from '../../../wallet/office/requests.ts';
import { createApplications, statusOf } from '../../support/applications.ts';
import { send, signed } from '../../support/raw.ts';
import { outcome } from '../../support/world.ts';

let apps, upstream;
const seen = [];

beforeAll(async () => {
  apps = await createApplications({ manaus: { rateLimit: { perKey: 4 } } });
  upstream = await apps.server(({ url }, response) => (seen.push(url), response.end('ok')));
});
afterAll(() => apps?.close());

const fetchWith = (wallet, url) => relay(wallet, { method: 'GET', url, headers: [], body: Buffer.alloc(0) });
const codeOf = (wallet, url) => outcome(fetchWith(wallet, url).then(({ status }) => ({ decidedBy: status })));

/** Bruno's wallet, with its connections counted, and led through `change` on their way to the branch. */
async function tapped(resource, change = (chunk) => chunk) {
  const [network, counts] = [createNetwork(), { upgrades: 0, signed: 0 }];
  const middle = createServer((near) => {
    const far = connect(new URL(resource).port, '127.0.0.1');
    near.on('data', (chunk) => far.write(change(chunk)));
    far.pipe(near);
    for (const side of [near, far])
      side.on('error', () => undefined).on('close', () => (near.destroy(), far.destroy()));
  }).unref();
  await once(middle.listen(0, '127.0.0.1'), 'listening');
  const wallet = await apps.walletOf('bruno', {
    fetch: (url, init) => ((counts.signed += url.endsWith(RELAY_PATH)), network.fetch(url, init)),
    upgrade: (_, init) => (
      counts.upgrades++,
      network.upgrade(`http://127.0.0.1:${middle.address().port}${RELAY_PATH}`, init)
    ),
  });
  return { wallet, counts };
}

it('carries many requests, logs each, and feels a revocation at the next', async () => {
  const { resource, grant } = await apps.offer('/many', { upstream: upstream.url });
  const { wallet, counts } = await tapped(resource);
  await fetchWith(wallet, resource);
  await fetchWith(wallet, resource);
  const { upgrades } = counts;
  for (let turn = 0; turn < 20; turn++) await fetchWith(wallet, `${resource}page-${turn}`);
  expect(counts).toEqual({ upgrades, signed: 0 });
  expect(await apps.audit('permit', `${resource}page-`)).toHaveLength(20);
  await revoke(apps.world.carla, [grant.id], 'done');
  await apps.world.organisation.catchUp();
  expect(await codeOf(wallet, `${resource}late`)).toBe('no-access');
  expect(seen).not.toContain('/late');
});

it('lets nobody on the way change or repeat a request', async () => {
  const { resource } = await apps.offer('/tapped', { upstream: upstream.url });
  const { wallet } = await tapped(resource, (chunk) => {
    const text = chunk.toString('latin1');
    return Buffer.from(text.includes('/twice') ? text + text : text.replace('/apples', '/plums_'), 'latin1');
  });
  await fetchWith(wallet, resource);
  expect(await codeOf(wallet, `${resource}apples`)).toBe('unreachable');
  await codeOf(wallet, `${resource}twice`);
  expect(await codeOf(wallet, resource)).toBe(200);
  expect(seen.filter((url) => /apples|plums/.test(url))).toEqual([]);
  expect(seen.filter((url) => url === '/twice').length).toBeLessThan(2);
});

it('opens none with whoever else answers at the address, or without an upgrade', async () => {
  const { resource } = await apps.offer('/impostor', { upstream: upstream.url });
  const network = createNetwork();
  const share = bytesHeader(newKeyShare().publicBytes);
  const upgrade = async (url, init) => {
    const reply = await network.upgrade(url, init);
    return { ...reply, headers: { ...reply.headers, [RELAY_HEADER.session]: share } };
  };
  const wallet = await apps.walletOf('bruno', { ...network, upgrade });
  const socket = relay(wallet, {
    method: 'GET',
    url: resource,
    headers: [],
    body: Buffer.alloc(0),
    opens: 'socket',
  });
  expect(await outcome(socket)).toBe('unverified-peer');
  const plain = signed(wallet.sender.signer, new URL(RELAY_PATH, resource).href, {
    headers: { [RELAY_HEADER.session]: share },
  });
  expect((await send(plain)).detail).toContain('upgraded connection');
});

it('signs each request where no upgrade gets through, and does not try for each', async () => {
  const { resource } = await apps.offer('/no-upgrade', { upstream: upstream.url });
  let tries = 0;
  const upgrade = () => (tries++, Promise.reject(new TypeError('fetch failed')));
  const wallet = await apps.walletOf('bruno', { ...createNetwork(), upgrade });
  expect([await codeOf(wallet, resource), await codeOf(wallet, resource), tries]).toEqual([200, 200, 1]);
});

it('goes on after a restart of the branch', async () => {
  const { address } = await apps.offer('/restart', { upstream: upstream.url });
  expect([await statusOf(address), await statusOf(address)]).toEqual([200, 200]);
  await apps.world.organisation.stop(['recife']);
  expect(await statusOf(address)).toBe(503);
  await apps.world.organisation.start();
  expect(await statusOf(address, { method: 'POST', body: 'x' })).toBe(200);
});

it("counts its requests against their key's rate", async () => {
  const wallet = await apps.walletOf('carla');
  const codes = [];
  while (codes.length < 200 && codes.at(-1) !== 'rate-limited')
    codes.push(await codeOf(wallet, apps.world.samples));
  expect([codes[0], codes.at(-1)]).toEqual([200, 'rate-limited']);
});

it('files one request for many first ones, from two processes, and serves them all', async () => {
  const { address, resource } = await apps.offer('/at-once', { upstream: upstream.url }, []);
  const rule = {
    resource,
    actions: ['read'],
    group: 'members',
    longest: DAY,
    approvers: [],
    needed: 0,
    delegable: false,
  };
  await apps.administer((client) => addRule(client, client.service('office'), rule));
  const other = await apps.walletOf('bruno');
  const attempts = Array.from({ length: 12 }, (_, index) =>
    index % 4 ? statusOf(address + index) : codeOf(other, resource + index),
  );
  expect(await Promise.all(attempts)).toEqual(Array(12).fill(200));
  expect((await listRequests(apps.wallet)).filter((request) => request.resource === resource)).toHaveLength(
    1,
  );
});
