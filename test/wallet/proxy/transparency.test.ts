import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect } from 'node:net';
import { buffer, text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { createRemoteJWKSet, jwtVerify } from 'jose';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { chunked } from '../../../shared/base/collections.ts';
import { MINUTE } from '../../../shared/base/time.ts';
import { createNetwork } from '../../../wallet/network.ts';
import { begin, createApplications, get } from '../../support/applications.ts';

const DISPOSITION = Buffer.from('attachment; filename=ação.txt').toString('latin1');
const LONG = randomBytes(9_000_000);
const sum = (bytes) => createHash('sha256').update(bytes).digest('hex');

let apps, upstream, plain, seen;
let answer = (_, response) => response.end('ok');

beforeAll(async () => {
  apps = await createApplications();
  upstream = await apps.server((request, response) => answer((seen = request), response));
  plain = await apps.offer('/plain', { upstream: upstream.url });
});
afterAll(() => apps?.close());

describe.each(['in a session', 'signed one by one'])('requests %s', (way) => {
  let address;
  beforeAll(async () => {
    const wallet = await apps.walletOf('bruno', { fetch: createNetwork().fetch });
    address =
      way === 'in a session' ? plain.address : (await apps.addressesOf(wallet).open(plain.resource)).url;
  });

  it('keep the spelling, order and bytes of their headers, and so do their replies', async () => {
    const own = ['X-b', '2', 'api_key', '7', 'x.dot', 'a,  b', 'X-b', '1', 'Proxy-Ish', DISPOSITION];
    const returned = ['ETag', '"x"', 'Content-Disposition', DISPOSITION, 'Referrer-Policy', 'origin'];
    answer = (_, response) =>
      response.writeHead(200, [...returned, 'Content-Length', '2']).end(Buffer.from('ok'));
    const { rawHeaders } = await get(address, { headers: own });
    expect([seen.rawHeaders.slice(2, 12), rawHeaders.slice(0, 6)]).toEqual([own, returned]);
    answer = (_, response) => response.writeHead(200, returned).end(Buffer.alloc(100_000));
    expect((await get(address)).rawHeaders.slice(0, 6)).toEqual(returned);
  });

  it('get the answer to an upload that is refused before it is read', async () => {
    answer = (_, response) => response.writeHead(413, { connection: 'close' }).end('too large');
    for (let turn = 0; turn < 3; turn++)
      expect(await get(address, { method: 'PUT', body: LONG })).toMatchObject({
        status: 413,
        text: 'too large',
      });
  });

  it('carry long bodies whole, and never show one that was cut short as complete', async () => {
    answer = async (request, response) =>
      response.end(request.method === 'PUT' ? sum(await buffer(request)) : LONG);
    expect((await get(address, { method: 'PUT', body: LONG })).text).toBe(sum(LONG));
    expect(sum((await get(address)).bytes)).toBe(sum(LONG));
    for (const headers of [{ 'content-length': LONG.length + 1 }, {}]) {
      answer = (_, response) => response.writeHead(200, headers).write(LONG, () => response.destroy());
      await expect(get(address)).rejects.toThrow('aborted');
    }
  });

  it('are not held up by streams that stay open, and end those when the client leaves', async () => {
    const open = new Set();
    answer = ({ url }, response) => {
      if (url === '/') return response.end('ok');
      open.add(response.on('close', () => open.delete(response)));
      response.flushHeaders();
    };
    const streams = await Promise.all(Array.from({ length: 12 }, () => begin(`${address}events`)));
    expect([(await get(address)).text, open.size]).toEqual(['ok', 12]);
    for (const stream of streams) stream.destroy();
    await expect.poll(() => open.size).toBe(0);
  });
});

it('passes over an offer of HTTP/2, with its body, and serves the next request too', async () => {
  answer = async (request, response) => response.end(`[${request.headers.upgrade} ${await text(request)}]`);
  const host = `Host: 127.0.0.1:${plain.port}\r\n`;
  const socket = connect(plain.port, '127.0.0.1').setEncoding('latin1');
  socket.write(
    `POST / HTTP/1.1\r\n${host}Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: AA\r\nContent-Length: 2\r\n\r\nhi`,
  );
  expect((await once(socket, 'data'))[0]).toContain('[undefined hi]');
  socket.write(`GET / HTTP/1.1\r\n${host}Connection: close\r\n\r\n`);
  expect(await text(socket)).toContain('[undefined ]');
});

describe('the address that an application is shown', () => {
  const NAMES = ['host', 'x-forwarded-host', 'origin'];
  const shownTo = async ({ address }, headers = {}) => {
    answer = ({ headers: { host } }, response) =>
      response.writeHead(302, { location: `http://${host}/a?b` }).end();
    const { location } = (await get(address, { headers })).headers;
    expect(location).toBe(`${address}a?b`);
    return NAMES.map((name) => seen.headers[name]);
  };

  it("is the client's in X-Forwarded-Host, unless an Origin would then disagree with that or with the Host", async () => {
    const [local, own] = [new URL(plain.address), new URL(upstream.url)];
    expect(await shownTo(plain)).toEqual([own.host, local.host, undefined]);
    expect(seen.headers).toMatchObject({ 'x-forwarded-proto': 'http', 'x-forwarded-for': '127.0.0.1' });
    expect(await shownTo(plain, { origin: local.origin })).toEqual([own.host, undefined, own.origin]);
  });

  it("is the client's everywhere where the route keeps the Host", async () => {
    const kept = await apps.offer('/kept', { upstream: upstream.url, keepHost: true });
    const { host, origin } = new URL(kept.address);
    expect(await shownTo(kept, { origin, referer: `${origin}/x` })).toEqual([host, host, origin]);
    expect(seen.headers.referer).toBe(`${origin}/x`);
  });

  it('is a name of its own where the route gives one', async () => {
    const named = await apps.offer('/named', { upstream: upstream.url, headers: { Host: 'wiki.corp.test' } });
    expect(await shownTo(named, { origin: new URL(named.address).origin })).toEqual([
      'wiki.corp.test',
      undefined,
      'http://wiki.corp.test',
    ]);
  });

  it('stays as it is in a relative redirect', async () => {
    answer = (_, response) => response.writeHead(302, { location: '../a%2fb' }).end();
    expect((await get(plain.address)).headers.location).toBe('../a%2fb');
  });
});

it("rewrites the upstream's address in text where the route asks for that, and in no download", async () => {
  const { address } = await apps.offer('/old', { upstream: upstream.url, rewrite: ['https://old.example'] });
  const pageAt = (a, b) =>
    `<a href="${a}/x">é</a> ${b}/y ${JSON.stringify(a).replaceAll('/', '\\/')} ${a.replace('http', 'ws')}`;
  const [page, local] = [pageAt(upstream.url, 'https://old.example'), address.slice(0, -1)];
  const served = async (at, headers, body = page) => {
    answer = (_, response) => response.writeHead(200, { 'content-type': 'text/html', ...headers }).end(body);
    return (await get(at)).text;
  };
  expect([
    await served(address),
    await served(address, { 'content-encoding': 'gzip' }, gzipSync(page)),
  ]).toEqual(Array(2).fill(pageAt(local, local)));
  expect([
    await served(plain.address),
    await served(address, { 'content-disposition': 'attachment' }),
    await served(address, { 'content-type': 'application/zip' }),
  ]).toEqual(Array(3).fill(page));
});

it('gives an application a token that jose verifies for it alone, and for minutes', async () => {
  const { address, resource } = await apps.offer('/token', {
    upstream: upstream.url,
    headers: { Authorization: 'Bearer {token}' },
  });
  answer = (_, response) => response.end();
  await get(address, { headers: { authorization: 'Bearer forged' } });
  const token = seen.headers['procura-token'];
  expect(chunked(seen.rawHeaders, 2).filter(([name]) => /authorization/i.test(name))).toEqual([
    ['Authorization', `Bearer ${token}`],
  ]);
  const [issuer, keys] = [new URL(resource).origin, createRemoteJWKSet(new URL('/.procura/jwks', resource))];
  expect((await jwtVerify(token, keys, { issuer, audience: resource })).payload).toMatchObject({
    sub: `bruno@${apps.wallet.profile.office.key}`,
    preferred_username: 'bruno',
    name: 'Bruno Lima',
    groups: expect.arrayContaining(['researchers']),
  });
  await expect(jwtVerify(token, keys, { audience: plain.resource })).rejects.toThrow('"aud"');
  await expect(jwtVerify(token, keys, { currentDate: new Date(Date.now() + 6 * MINUTE) })).rejects.toThrow(
    '"exp"',
  );
});
