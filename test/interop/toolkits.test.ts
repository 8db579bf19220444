import { execFile, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { afterAll, beforeAll, beforeEach, expect, it } from 'vitest';
import { JAVA_LIBRARIES, PYTHON_MODULES } from '../../scripts/system-packages.ts';
import { writeRequestedAccess } from '../../shared/api/office/claims.ts';
import { DAY } from '../../shared/base/time.ts';
import { secureRequest } from '../../shared/ws/security.ts';
import { TOKEN_TYPE, TRUST_PATH, writeTokenRequest } from '../../shared/ws/trust.ts';
import { el } from '../../shared/xml/element.ts';
import { x509Of } from '../../shared/xml/tokens.ts';
import { writeXml } from '../../shared/xml/write.ts';
import { join as joinOrganisation } from '../../wallet/identity/join.ts';
import { principal } from '../support/certs.ts';
import { present, send } from '../support/raw.ts';
import { describeWith } from '../support/tools.ts';
import { createWorld, NO_KEYCHAIN } from '../support/world.ts';

let world, trust, key;

beforeAll(async () => {
  world = await createWorld();
  trust = world.organisation.get('gct3').url + TRUST_PATH;
});

// Each test is a new member, who holds nothing yet.
beforeEach(async () => {
  key = principal('rsa');
  const handle = `caller-${key.id.slice(0, 8)}`;
  const wallet = await joinOrganisation(
    world.files.path(handle),
    await world.office.invite(handle, handle),
    { clock: Date.now, fetch, keychain: NO_KEYCHAIN },
    { custody: 'throwaway', privateKey: key.privateKey },
  );
  await wallet.close();
});
afterAll(() => world.close());

const keyFile = (format) =>
  world.files.write(`key.${format}`, key.privateKey.export({ type: 'pkcs8', format }));

describeWith(['javac', ...JAVA_LIBRARIES], 'WSS4J', () => {
  const request = () =>
    writeTokenRequest({
      tokenType: TOKEN_TYPE.chain,
      appliesTo: world.handbook,
      claims: writeRequestedAccess({
        actions: ['read'],
        duration: DAY,
        delegable: false,
        reason: 'ação & <co>',
      }),
    });

  async function wss4j(command, envelope) {
    const files = [world.files.write('certificate.der', x509Of(key)), keyFile('der')];
    const source = join(import.meta.dirname, 'Wss4j.java');
    const java = spawn('java', ['-cp', JAVA_LIBRARIES.join(':'), source, command, ...files]);
    java.stdin.end(envelope);
    const [stdout, stderr, [status]] = await Promise.all([
      text(java.stdout),
      text(java.stderr),
      once(java, 'close'),
    ]);
    return { status, stdout, stderr };
  }

  it.each(['soap', 'soap12'])(
    'verifies our %s request, and neither a changed nor a stale one',
    async (version) => {
      const ours = (now) => writeXml(secureRequest(key, trust, request(), now, { version }));
      const { stdout, stderr } = await wss4j('verify', ours(Date.now()));
      expect(stdout.trim().split('\n').sort(), stderr).toEqual([
        'Action',
        'Body',
        'MessageID',
        'Timestamp',
        'To',
        'fresh',
      ]);
      expect((await wss4j('verify', ours(Date.now()).replace('>read<', '>write<'))).stderr).toContain(
        'was invalid',
      );
      expect((await wss4j('verify', ours(Date.now() - DAY))).stderr).toContain('expired');
    },
  );

  it('signs a request for which a running GCT gives a token', async () => {
    const { action, body } = request();
    const addressing = [
      el('wsa:Action', {}, action),
      el('wsa:To', {}, trust),
      el('wsa:MessageID', {}, `urn:uuid:${randomUUID()}`),
    ];
    const theirs = await wss4j(
      'sign',
      writeXml(el('soap:Envelope', {}, el('soap:Header', {}, ...addressing), el('soap:Body', {}, body))),
    );
    const post = async (xml) =>
      (await send({ method: 'POST', url: trust, headers: {}, body: xml })).bytes.toString();
    expect(await post(theirs.stdout.replace('>read<', '>write<')), theirs.stderr).toContain(
      'wsse:FailedCheck',
    );
    expect(await post(theirs.stdout)).toContain('<wst:RequestedSecurityToken>');
  });
});

describeWith(['openssl', ...PYTHON_MODULES], 'zeep', () => {
  const run = promisify(execFile);

  async function zeep(port, resource) {
    const [secret, certificate] = [keyFile('pem'), world.files.path('certificate.pem')];
    await run('openssl', ['req', '-x509', '-key', secret, '-subj', '/CN=anyone', '-out', certificate]);
    const script = join(import.meta.dirname, 'zeep_client.py');
    return run('/usr/bin/python3', [script, `${trust}?wsdl`, port, secret, certificate, resource]);
  }

  it.each(['Soap11', 'Soap12'])(
    'gets a token from the WSDL alone over %s, and a branch honours it',
    async (port) => {
      const values = (await zeep(port, world.handbook)).stdout.trim().split('\n');
      const chain = Buffer.concat(values.map((value) => Buffer.from(value, 'base64')));
      expect((await present(key, `${world.handbook}welcome.md`, chain)).status).toBe(200);
    },
  );

  it.each(['Soap11', 'Soap12'])('reads our %s fault', async (port) => {
    await expect(zeep(port, world.payroll)).rejects.toMatchObject({
      stderr: expect.stringMatching(/^Fault: .*rule/),
    });
  });
});
