import { existsSync } from 'node:fs';
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest';
import { contentDigest } from '../../../shared/http/digest.ts';
import { HEADER, readBytesHeader, signResponse } from '../../../shared/http/signature.ts';
import { bundleFromBytes } from '../../../shared/spki/bundle.ts';
import { writeChallenge } from '../../../shared/ws/challenge.ts';
import { POLICY_TYPE } from '../../../shared/ws/security-policy.ts';
import { writeXml } from '../../../shared/xml/write.ts';
import { open } from '../../../wallet/access/transfer.ts';
import { sync } from '../../../wallet/office/sync.ts';
import { principal } from '../../support/certs.ts';
import { standIn } from '../../support/raw.ts';
import { createWorld, read } from '../../support/world.ts';

let world;
beforeAll(async () => (world = await createWorld()));
afterEach(() => world.taps.clear());
afterAll(() => world.close());

/** Takes the Recife PEP's place, and returns the headers of all that Carla's wallet sends there. */
async function impersonate({ replySigner, challengeSigner = replySigner, changes = {} }) {
  const { url } = world.organisation.get('recife');
  await world.organisation.stop(['recife']);
  const seen = [];
  const close = await standIn(url, ({ method, url: path, headers }, response) => {
    seen.push(headers);
    const inResponseTo = /nonce="(.*?)"/.exec(headers['signature-input'])[1];
    const challenge = {
      nonce: 'n',
      inResponseTo,
      subject: world.carla.key,
      resource: `${world.survey}/`,
      action: 'read',
      root: world.carla.root,
      ...changes,
    };
    const body = Buffer.from(writeXml(writeChallenge(challengeSigner, challenge)));
    const head = {
      status: 401,
      headers: { 'content-type': POLICY_TYPE, 'content-digest': contentDigest(body), connection: 'close' },
    };
    response
      .writeHead(
        401,
        replySigner
          ? signResponse(replySigner, head, { method, url: url + path, headers }, Date.now())
          : head.headers,
      )
      .end(body);
  });
  const result = await read(world.carla, world.survey);
  await close();
  await world.organisation.start();
  return {
    result,
    chainsShown: seen.filter((headers) => headers[HEADER.chain]).length,
    requests: seen.length,
  };
}

const keyOf = async (service) => (await world.organisation.senderOf(service)).signer;

describe('the wallet shows no chain', () => {
  const unverified = { result: 'unverified-peer', chainsShown: 0, requests: 1 };

  it("(control: it does show one to the branch's own key)", async () => {
    expect(await impersonate({ replySigner: await keyOf('recife') })).toMatchObject({
      chainsShown: 1,
    });
  });

  it("to a stranger at the branch's address, signed or not", async () => {
    expect(await impersonate({ replySigner: principal() })).toEqual(unverified);
    expect(await impersonate({ challengeSigner: principal() })).toEqual(unverified);
  });

  it('to another branch of the same organisation, or to a colleague', async () => {
    expect(await impersonate({ replySigner: await keyOf('manaus') })).toEqual(unverified);
    expect(await impersonate({ replySigner: world.bruno.sender.signer })).toEqual(unverified);
  });

  it('for a challenge that is forged, old, or about something else', async () => {
    const replySigner = await keyOf('recife');
    expect(await impersonate({ replySigner, challengeSigner: principal() })).toEqual(unverified);
    for (const changes of [
      { inResponseTo: 'earlier' },
      { resource: world.fieldwork },
      { action: 'write' },
      { subject: world.bruno.key },
      { root: principal().id },
    ]) {
      expect(await impersonate({ replySigner, changes })).toEqual(unverified);
    }
  });

  it('and sends nothing at all to an address that is no branch', async () => {
    const sent = [];
    world.taps.set('carla', (url, init) => (sent.push(url), fetch(url, init)));
    const { url } = world.organisation.get('bookings');
    expect(await read(world.carla, `${url}/research`)).toBe('unverified-peer');
    expect(sent.filter((to) => to.startsWith(url))).toEqual([]);
  });
});

describe('the wallet', () => {
  it('shows only the certs that the challenge needs', async () => {
    const shown = [];
    world.taps.set('carla', (url, init) => {
      if (init.headers[HEADER.chain])
        shown.push(...bundleFromBytes(readBytesHeader(init.headers, HEADER.chain)).certs);
      return fetch(url, init);
    });
    await sync(world.carla);
    await expect.poll(() => read(world.carla, world.survey)).toBe('chain');
    expect(shown.map(({ cert }) => cert.kind)).toEqual(['auth', 'auth', 'name']);
    expect(shown.map(({ cert }) => cert.canonical).join()).not.toContain('fieldwork');
  });

  it('keeps nothing of a file that was changed on the way', async () => {
    world.taps.set('carla', async (url, init) => {
      const response = await fetch(url, init);
      return response.status === 200
        ? new Response((await response.text()).replace('Twelve', 'Eleven'), response)
        : response;
    });
    const saveTo = world.files.path('changed.md');
    await expect(open(world.carla, world.survey, { saveTo })).rejects.toMatchObject({ code: 'body-changed' });
    expect(existsSync(saveTo)).toBe(false);
  });

  it('takes no earlier reply for a new one', async () => {
    await expect.poll(() => read(world.carla, world.survey)).toBe('local-policy');
    let first;
    world.taps.set('carla', async (url, init) => {
      first ??= await fetch(url, init).then(async (response) => [await response.text(), response]);
      return new Response(...first);
    });
    expect([await read(world.carla, world.survey), await read(world.carla, world.survey)]).toEqual([
      'local-policy',
      'unverified-peer',
    ]);
  });
});
