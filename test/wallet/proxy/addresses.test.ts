import { once } from 'node:events';
import { createServer } from 'node:net';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { freePorts } from '../../../services/demo/scaffold.ts';
import { localPortOf } from '../../../shared/api/branch/local-port.ts';
import { writeValue } from '../../../shared/storage/values.ts';
import { refreshCatalogues } from '../../../wallet/access/catalogue.ts';
import { listRequests } from '../../../wallet/office/requests.ts';
import { sync } from '../../../wallet/office/sync.ts';
import { CookieJar } from '../../../wallet/proxy/cookies.ts';
import { byLsof, byNetstat } from '../../../wallet/proxy/socket-owner.ts';
import { createApplications, get, statusOf } from '../../support/applications.ts';
import { localServer, run } from '../../support/processes.ts';
import { describeWith } from '../../support/tools.ts';
import { give } from '../../support/world.ts';

const LINK = { 'sec-fetch-site': 'cross-site', 'sec-fetch-mode': 'navigate', 'sec-fetch-dest': 'document' };
const NOBODY = { uid: 65534, gid: 65534 };

let apps, upstream, app, seen;

beforeAll(async () => {
  apps = await createApplications();
  upstream = await apps.server((request, response) => {
    seen = request;
    response.writeHead(200, { location: `${upstream.url}/next` }).end(request.url);
  });
  app = await apps.offer('/app', { upstream: upstream.url });
});
afterAll(() => apps?.close());

async function publishedForBruno(path, route = {}) {
  const resource = await apps.publish(path, { upstream: upstream.url, ...route });
  await give(apps.world.carla, 'bruno', resource, { actions: ['read', 'write'] });
  return resource;
}

it('draws the same port from an address in every release', () => {
  expect(localPortOf({ resource: 'https://apps.example/wiki/' })).toBe(16_574);
});

it('is the same for every colleague, and where it is taken, the same spare one from day to day', async () => {
  const usual = await freePorts(1);
  const resource = await publishedForBruno('/same', { localPort: usual });
  const opening = async (wallet, check = () => undefined) => {
    const addresses = apps.addressesOf(wallet);
    const { url, port } = await addresses.open(`${resource}issues/7?tab=a#b`);
    expect(url).toBe(`http://127.0.0.1:${port}/issues/7?tab=a#b`);
    await check();
    await addresses.close();
    return port;
  };
  expect([await opening(apps.wallet), await opening(apps.world.diego)]).toEqual([usual, usual]);

  const squatter = await localServer(undefined, usual);
  const spare = await opening(apps.wallet);
  expect([spare === usual, await opening(apps.wallet)]).toEqual([false, spare]);
  squatter.close();
  const stillServed = async () => expect(await statusOf(`http://127.0.0.1:${spare}/`)).toBe(200);
  expect(await opening(apps.wallet, stillServed)).toBe(usual);
});

it('is served for all that the owner has any part of, and for nothing else', async () => {
  const resources = [];
  for (const path of ['/whole', '/part', '/not'])
    resources.push(await apps.publish(path, { upstream: upstream.url }));
  await give(apps.world.carla, 'diego', resources[0]);
  await give(apps.world.carla, 'diego', `${resources[1]}docs`);
  const wallet = await apps.walletOf('diego');
  await sync(wallet);
  await refreshCatalogues(wallet);
  const opened = await apps.addressesOf(wallet).openAll();
  expect(opened.map(({ title }) => title).sort()).toEqual(['Part', 'Same', 'Whole']);
  expect(await statusOf(`${opened.find(({ title }) => title === 'Part').url}docs/a`)).toBe(200);
});

it("names the same file at once after the upstream's path has changed", async () => {
  const { address } = await apps.offer('/changing', { upstream: upstream.url });
  const fetched = async () => (await get(`${address}new/f`)).text;
  expect(await fetched()).toBe('/new/f');
  for (const path of ['/new/', '/']) {
    await apps.publish('/changing', { upstream: upstream.url + path });
    expect(await fetched()).toBe('/new/f');
  }
});

it('lets another site link to it, and do no more', async () => {
  const { address, port } = app;
  expect([
    await statusOf(`${address}a`, { headers: LINK }),
    await statusOf(`http://localhost:${port}/`),
  ]).toEqual([200, 200]);
  seen = undefined;
  const strangers = [
    [`http://rebound.example:${port}/`],
    [`http://127.0.0.1.rebound.example:${port}/`, { headers: LINK }],
    [address, { method: 'POST', headers: { ...LINK, origin: 'https://other.example' } }],
    [address, { headers: { ...LINK, 'sec-fetch-dest': 'iframe' } }],
    [address, { headers: { ...LINK, 'sec-purpose': 'prefetch' } }],
    [address, { headers: { 'sec-fetch-site': 'cross-site', 'sec-fetch-dest': 'script' } }],
    [
      address,
      { headers: { 'sec-fetch-site': 'same-site', 'sec-fetch-dest': 'empty', origin: 'http://127.0.0.1:1' } },
    ],
    [address, { headers: { origin: 'https://other.example' } }],
  ];
  for (const [url, options] of strangers)
    expect(await statusOf(url, options), JSON.stringify(options)).toBe(403);
  const forged = await get(`${address}.procura/ask`, { method: 'POST', body: 'token=guess&duration=1000' });
  expect([seen, forged.headers.location, await listRequests(apps.wallet)]).toEqual([undefined, address, []]);
  for (const to of ['//other.example/', '@other.example', '/\\other.example'])
    expect(new URL((await get(`${address}.procura/wait?to=${to}`)).headers.location).port).toBe(String(port));
});

describe('an address of the first release', () => {
  const secret = '0123456789abcdef0123456789abcdef';
  let named, plain;
  beforeAll(async () => {
    const [resource, port] = [await publishedForBruno('/saved'), await freePorts(1)];
    await writeValue(apps.wallet.db, `loopback-address ${resource}`, { port, secret });
    await apps.addresses.open(resource);
    [named, plain] = [`http://${secret}.localhost:${port}/`, `http://127.0.0.1:${port}/${secret}/`];
  });

  it('keeps working in both of its forms, and shows the application no secret', async () => {
    for (const root of [named, plain]) {
      const headers = { referer: `${root}page`, origin: new URL(root).origin, destination: `${root}b` };
      expect(await get(`${root}a`, { method: 'MOVE', headers })).toMatchObject({
        text: '/a',
        headers: { location: `${root}next`, 'referrer-policy': 'same-origin' },
      });
      expect(seen.rawHeaders.join()).not.toContain(secret);
    }
    expect(await statusOf(named.replace('0123', '3210'))).toBe(403);
  });

  it('gives no listing in the form whose paths differ from those in it', async () => {
    expect([
      await statusOf(named, { method: 'PROPFIND' }),
      await statusOf(plain, { method: 'PROPFIND' }),
    ]).toEqual([200, 403]);
  });
});

describe('where the system does not say who owns a connection', () => {
  let opened, addresses;
  beforeAll(async () => {
    addresses = apps.addressesOf(apps.wallet, { findOwnerCheck: async () => undefined });
    opened = await addresses.open(`${await publishedForBruno('/pass')}page?a=1`);
  });

  it('a program shows a pass, which the application never gets', async () => {
    const { url, pass } = opened;
    const basic = (password) => ({ authorization: `Basic ${btoa(`procura:${password}`)}` });
    for (const headers of [{}, { 'procura-pass': 'guess' }, basic('guess')])
      expect(await statusOf(url, { headers })).toBe(401);
    for (const headers of [{ 'Procura-Pass': pass }, basic(pass)]) {
      expect(await statusOf(url, { headers })).toBe(200);
      expect(seen.rawHeaders.join()).not.toMatch(new RegExp(`${pass}|Basic`));
    }
  });

  it('a browser gets it as a cookie, from a link that works once', async () => {
    const { url, pass, entrance } = opened;
    expect(url + entrance).not.toContain(pass);
    expect((await get(url, { headers: LINK })).text).toContain('procura://open?url=');
    const { location, 'set-cookie': [cookie] = [] } = (await get(entrance, { headers: LINK })).headers;
    expect([location, cookie]).toEqual([url, expect.stringMatching(/HttpOnly; SameSite=Lax/)]);
    expect(await statusOf(url, { headers: { ...LINK, cookie: `a=1; ${cookie.split(';')[0]}` } })).toBe(200);
    expect(seen.headers.cookie).toBe('a=1');
    for (const link of [entrance, entrance.replace('ticket=1', 'ticket=2')])
      expect((await get(link)).headers['set-cookie']).toBeUndefined();
  });

  it('a TCP service gets no port', async () => {
    const resource = await apps.publish('/shell', { kind: 'tcp', upstream: new URL(upstream.url).host });
    await expect(addresses.open(resource)).rejects.toThrow('Use "procura connect"');
  });
});

describeWith(['curl', 'lsof', 'root'], 'another user of the computer', () => {
  it('is not admitted on Linux', async () => {
    const curl = async (user) => (await run('curl', ['-s', app.address], user)).stdout;
    expect([await curl({}), await curl(NOBODY)]).toEqual([
      '/',
      expect.stringContaining('for its owner only'),
    ]);
  });

  it('is told apart by lsof, as on macOS', async () => {
    const isOwn = byLsof('lsof');
    const server = createServer(async (socket) =>
      socket.end(`HTTP/1.0 200 OK\r\n\r\n${await isOwn(socket)}`).resume(),
    );
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const curl = async (user) =>
      (await run('curl', ['-s', `127.0.0.1:${server.address().port}`], user)).stdout;
    expect(await Promise.all([curl({}), curl(NOBODY)])).toEqual(['true', 'false']);
    server.close();
  });
});

it("reads the owner from the form of netstat's and tasklist's output, in any language", async () => {
  const table = [
    '  Proto  Lokale Adresse         Remoteadresse          Status           PID',
    '  TCP    127.0.0.1:13000        127.0.0.1:50002        HERGESTELLT     40',
    '  TCP    127.0.0.1:50001        127.0.0.1:13000        HERGESTELLT     40',
    '  TCP    127.0.0.1:50002        127.0.0.1:13000        HERGESTELLT     41',
    '  TCP    127.0.0.1:50003        127.0.0.1:13000        WARTEND         0',
  ].join('\r\n');
  const isOwn = byNetstat(async (program, args) => {
    if (program.endsWith('netstat.exe')) return table;
    return args.includes('PID eq 41')
      ? 'INFORMATION: Keine Aufgaben.'
      : `"a.exe","${args[1].slice(7)}","Console","1","9 K"`;
  });
  const ends = (remotePort) => ({
    remoteAddress: '127.0.0.1',
    remotePort,
    localAddress: '127.0.0.1',
    localPort: 13000,
  });
  expect(await Promise.all([50001, 50002, 50003, 50004].map((port) => isOwn(ends(port))))).toEqual([
    true,
    false,
    false,
    false,
  ]);
});

describe("two applications' cookies in one browser", () => {
  const [wiki, code] = [new CookieJar('https://a.example/wiki/'), new CookieJar('https://a.example/code/')];
  const after = (...settings) => {
    const pairs = settings
      .flatMap(([jar, header]) => jar.toBrowser(header))
      .map((header) => header.split(';')[0]);
    const stored = [...new Map(pairs.map((pair) => [pair.split('=')[0], pair])).values()].join('; ');
    return [wiki.toApplication(stored), code.toApplication(stored)];
  };

  it.each(['; HttpOnly', ''])('stay apart under one name%s', (flag) => {
    expect(after([wiki, `sid=w${flag}`], [code, `sid=c=${flag}`], [code, `other=1${flag}`])).toEqual([
      'sid=w',
      'sid=c=; other=1',
    ]);
  });

  it("share a token against forgery that both have set, since each one's script reads the last", () => {
    expect(after([wiki, '_xsrf=w'], [code, '_xsrf=c'])).toEqual(['_xsrf=c', '_xsrf=c']);
  });

  it("cannot be set in each other's name", () => {
    expect(after([wiki, code.toBrowser('sid=planted; HttpOnly')[0]])).toEqual(['', '']);
  });
});
