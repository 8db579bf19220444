import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest';
import { PROJECT } from '../../scripts/project.ts';
import { DEFAULT_RATES } from '../../services/host/config.ts';
import { placeOf } from '../../services/host/serving/server.ts';
import { RELAY_HEADER, RELAY_PATH, writeRelayed } from '../../shared/api/branch/relay.ts';
import { writeRequestedAccess } from '../../shared/api/office/claims.ts';
import { OFFICE_STATE } from '../../shared/api/office/operations.ts';
import { chunked } from '../../shared/base/collections.ts';
import { SECOND } from '../../shared/base/time.ts';
import { endpointOf } from '../../shared/http/transport.ts';
import { Wording } from '../../shared/ui/wording.ts';
import { callSoap } from '../../shared/ws/client.ts';
import { TOKEN_TYPE, TRUST_PATH, writeTokenRequest } from '../../shared/ws/trust.ts';
import { parseXml } from '../../shared/xml/parse.ts';
import { LocalAddresses } from '../../wallet/proxy/addresses.ts';
import { grant, principal } from '../support/certs.ts';
import { answer, present, send, signed } from '../support/raw.ts';
import { createWorld, read, reading } from '../support/world.ts';
import { apply, policyWith, value } from '../support/xacml.ts';
import { policySet, PROBES } from './probes.ts';

// This project runs with a heap of 384 MiB and 45 seconds for each test. Buffers lie outside the heap, so they are capped here.
const MOST_RESIDENT = 1024 ** 3;

let world;
beforeAll(async () => (world = await createWorld({ manaus: { rateLimit: { perKey: 1, perAddress: 4 } } })));
afterAll(() => world?.close());
afterEach(() => expect(process.resourceUsage().maxRSS * 1024).toBeLessThan(MOST_RESIDENT));

const codesOf = async (requests) => (await Promise.all(requests.map(send))).map(({ code }) => code);
const asCarla = (url, options?) => signed(world.carla.sender.signer, url, options);

const AT_SERVICES = {
  async 'Requests from one key'() {
    expect(DEFAULT_RATES.perKey).toBe(1000);
    const stranger = principal();
    expect(await codesOf(Array.from({ length: 10 }, () => signed(stranger, world.samples)))).toContain(
      'rate-limited',
    );
    expect(await read(world.carla, world.samples)).toBe('chain');
  },
  async 'Requests from one address'() {
    expect(DEFAULT_RATES.perAddress).toBe(5000);
    const codes = await codesOf(
      Array.from({ length: 60 }, () => ({ method: 'GET', url: world.samples, headers: {} })),
    );
    expect(new Set(codes)).toEqual(new Set(['unsigned', 'rate-limited']));
  },
  async 'Request head at a service'() {
    expect((await send(asCarla(world.survey, { headers: { filler: 'x'.repeat(97 * 1024) } }))).status).toBe(
      431,
    );
  },
  async 'Time to send a request head'() {
    const socket = connect(placeOf(world.survey).port, '127.0.0.1');
    socket.write('GET / HTTP/1.1\r\n');
    expect(String((await once(socket, 'data'))[0])).toContain('408');
    socket.destroy();
  },
  async 'Request head at a loopback address'() {
    const addresses = new LocalAddresses(world.carla, { words: () => new Wording('en') });
    const { url } = await addresses.open(world.research);
    expect((await fetch(url, { headers: { filler: 'x'.repeat(65 * 1024) } })).status).toBe(431);
    await addresses.close();
  },
  async 'Headers of a relayed request'() {
    const head = writeRelayed({
      method: 'GET',
      target: '/research',
      mode: 'send',
      headers: Array(201).fill(['a', 'b']),
    });
    expect(
      (
        await send(
          asCarla(new URL(RELAY_PATH, world.survey).href, { headers: { [RELAY_HEADER.request]: head } }),
        )
      ).detail,
    ).toContain('200');
  },
  async 'Clock difference'() {
    expect(
      await codesOf(
        [-1, 1].map((side) => asCarla(world.survey, { now: world.clock() + side * 310 * SECOND })),
      ),
    ).toEqual(['clock-skew', 'clock-skew']);
  },
  async 'Time to answer a challenge'() {
    const request = await answer(world.bruno.sender.signer, world.survey, []);
    world.advance(121 * SECOND);
    expect((await send(request)).code).toBe('bad-challenge');
  },
  async 'JSON request'() {
    expect(
      await codesOf([
        asCarla(world.carla.profile.office.url + OFFICE_STATE.path, {
          method: 'POST',
          body: Buffer.alloc(4 * 1024 * 1024 + 1),
        }),
      ]),
    ).toEqual(['too-large']);
  },
  async Chain() {
    const certs = Array.from({ length: 65 }, (_, index) => grant(principal(), principal(), `a${index}`));
    const details = [];
    for (const chain of [certs, Buffer.alloc(45 * 1024 + 1)])
      details.push((await present(world.bruno.sender.signer, world.survey, chain)).detail);
    expect(details).toEqual([expect.stringContaining('64 certs'), expect.stringContaining('45 KiB')]);
  },
  async 'Stored XACML policy'() {
    const deep = Array.from({ length: 48 }).reduce((inner, _, index) => policySet(index, inner), '');
    for (const policy of [
      deep,
      policyWith(apply('string-equal', value('string', 'x'.repeat(256 * 1024)), value('string', ''))),
    ])
      await expect(world.organisation.get('corporate').putPolicy(parseXml(policy))).rejects.toThrow(
        '256 KiB and 48 levels',
      );
  },
  async 'Waiting requests of one person'() {
    const { sender, profile } = world.bruno;
    const file = (index) =>
      callSoap(
        sender,
        endpointOf(profile.office, TRUST_PATH),
        writeTokenRequest({
          tokenType: TOKEN_TYPE.chain,
          appliesTo: `${world.research}${index}/`,
          claims: writeRequestedAccess({ ...reading(`${world.research}${index}/`), delegable: false }),
        }),
      );
    for (let index = 0; index < 100; index++) await file(index);
    await expect(file(100)).rejects.toThrow('100 requests waiting');
  },
};

describe('input past a limit is refused', () => {
  it.each(Object.keys(AT_SERVICES))('%s', (name) => AT_SERVICES[name]());

  it.each(Object.keys(PROBES))('%s', async (name) => {
    for (const [probe, message] of chunked(PROBES[name], 2))
      await expect(Promise.resolve().then(probe)).rejects.toThrow(message);
  });

  it('for every limit that docs/security.md lists', () => {
    const [, table] = readFileSync(join(PROJECT, 'docs', 'security.md'), 'utf8').split('## Limits');
    const listed = [...table.matchAll(/^\| (\w.*?) +\|/gm)].map(([, name]) => name).slice(1);
    expect(listed.sort()).toEqual(Object.keys({ ...AT_SERVICES, ...PROBES }).sort());
  });
});
