import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest';
import { endpointOf } from '../../../shared/http/transport.ts';
import { sendSoap } from '../../../shared/ws/client.ts';
import { agreeTerms, bindingAssertions } from '../../../shared/ws/security-policy.ts';
import { secureRequest } from '../../../shared/ws/security.ts';
import { readLocateResult, writeLocateRequest, XKMS_PATH } from '../../../shared/ws/xkms.ts';
import { el } from '../../../shared/xml/element.ts';
import { NS } from '../../../shared/xml/namespaces.ts';
import { writeXml } from '../../../shared/xml/write.ts';
import { send } from '../../support/raw.ts';
import { createWorld } from '../../support/world.ts';

let world;
beforeAll(async () => (world = await createWorld({ gct3: { security: ['none', 'sign', 'encrypt'] } })));
afterEach(() => world.taps.clear());
afterAll(() => world.close());

const xkmsOf = (name, minimumSecurity?) => ({
  ...endpointOf(world.organisation.get(name), XKMS_PATH),
  minimumSecurity,
});
const locate = (to, sender = world.bruno.sender) => sendSoap(sender, to, writeLocateRequest(to.url, 'carla'));

/** Records Bruno's SOAP messages in both directions, after `change` has had its way with them. */
function listen(change = (xml) => xml) {
  const seen = [];
  world.taps.set('bruno', async (url, init) => {
    if (init.method !== 'POST') return fetch(url, init);
    const request = change(Buffer.from(init.body).toString(), 'request');
    const response = await fetch(url, { ...init, body: request });
    const reply = change(await response.text(), 'reply');
    seen.push(request, reply);
    return new Response(reply, { status: response.status });
  });
  return seen;
}

describe('message security', () => {
  it.each([
    ['none', { signed: false, readable: true }],
    ['sign', { signed: true, readable: true }],
    ['encrypt', { signed: true, readable: false }],
  ])('in mode %s protects the request and its reply alike', async (mode, protection) => {
    const seen = listen();
    expect(readLocateResult(await locate(xkmsOf('gct3', mode)))).toEqual([world.carla.key]);
    expect(
      seen.map((xml) => ({ signed: xml.includes('SignatureValue'), readable: xml.includes('<xkms:Locate') })),
    ).toEqual([protection, protection]);
  });

  it('signs by default, although the endpoint would take less', async () => {
    expect((await locate(xkmsOf('gct3'))).mode).toBe('sign');
  });

  it('sends nothing to an endpoint that offers less than the minimum', async () => {
    const seen = listen();
    await expect(locate(xkmsOf('gct1', 'encrypt'))).rejects.toMatchObject({ code: 'downgrade' });
    expect(seen).toEqual([]);
  });

  it('takes no policy that was changed on the way', async () => {
    const sender = {
      ...world.bruno.sender,
      async fetch(url, init) {
        const response = await fetch(url, init);
        return new Response(
          (await response.text()).replace('sp:EncryptedParts', 'sp:EncryptedPartz'),
          response,
        );
      },
    };
    await expect(locate(xkmsOf('gct3', 'encrypt'), sender)).rejects.toMatchObject({ code: 'body-changed' });
  });

  it('refuses ciphertext that was changed, in either direction', async () => {
    const damaging = (where) => (xml, direction) =>
      direction === where ? xml.replace(/(<soap:Body.*<xenc:CipherValue>)/, '$1AAAA') : xml;
    listen(damaging('reply'));
    await expect(locate(xkmsOf('gct3', 'encrypt'))).rejects.toMatchObject({ code: 'unverified-peer' });
    listen(damaging('request'));
    expect(writeXml((await locate(xkmsOf('gct3', 'encrypt'))).body)).toContain('cannot be decrypted');
  });

  it("learns a restarted service's new encryption key by itself", async () => {
    await locate(xkmsOf('gct3', 'encrypt'));
    await world.organisation.stop(['gct3']);
    await world.organisation.start();
    await expect
      .poll(() => locate(xkmsOf('gct3', 'encrypt')).then(readLocateResult))
      .toEqual([world.carla.key]);
  });

  it('names an assertion that it does not know, unless that is optional or ignorable', () => {
    const demanding = (attributes) =>
      el(
        'wsp:Policy',
        {},
        bindingAssertions('sign'),
        el({ namespace: 'urn:example', prefix: 'x', name: 'Retina' }, attributes),
      );
    expect(() => agreeTerms(demanding({}), 'sign')).toThrow('asks for {urn:example}Retina');
    for (const flag of ['wsp:Optional', 'wsp:Ignorable'])
      expect(agreeTerms(demanding({ [flag]: 'true' }), 'sign')).toEqual({ mode: 'sign' });
  });
});

describe('a SOAP endpoint', () => {
  async function post(version, { action, change = (xml) => xml, unsigned } = {}) {
    const { url } = xkmsOf('gct1');
    const message = { ...writeLocateRequest(url, 'carla'), ...(action && { action }) };
    const body = change(
      writeXml(secureRequest(world.bruno.sender.signer, url, message, Date.now(), { version, unsigned })),
    );
    const { status, headers, bytes } = await send({ method: 'POST', url, headers: {}, body });
    const codes = [...bytes.toString().matchAll(/<(?:faultcode|soap12:Value)[^>]*>([^<]*)/g)].map(
      ([, code]) => code,
    );
    return [status, headers['content-type'].split(';')[0], ...codes];
  }

  it("answers in the request's version, with the fault codes of the standards", async () => {
    const action = 'urn:example:unknown';
    expect(await post('soap', { action })).toEqual([500, 'text/xml', 'wsa:ActionNotSupported']);
    expect(await post('soap12', { action })).toEqual([
      400,
      'application/soap+xml',
      'soap12:Sender',
      'wsa:ActionNotSupported',
    ]);
    expect(await post('soap', { unsigned: true })).toEqual([500, 'text/xml', 'wsse:InvalidSecurity']);
    expect(await post('soap', { change: (xml) => xml.replace(NS.soap, 'urn:example') })).toEqual([
      500,
      'text/xml',
      'soap:VersionMismatch',
    ]);
  });
});
