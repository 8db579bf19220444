import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterEach, beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { SERVICE_NAMES } from '../../services/demo/plan.ts';
import { FEED } from '../../services/host/feed.ts';
import { readServiceConfig } from '../../services/launch/service.ts';
import { restore } from '../../services/setup/backup.ts';
import { asHeadquarters } from '../../services/setup/headquarters.ts';
import { rotateServiceKey } from '../../services/setup/rotate.ts';
import { askDirectory } from '../../shared/api/address-book.ts';
import { whoCan } from '../../shared/api/admin/access-report.ts';
import { addCard } from '../../shared/api/admin/actions.ts';
import { searchAudit } from '../../shared/api/admin/audit-review.ts';
import { ADMIN_GROUP, ADMIN_REMOVE } from '../../shared/api/admin/operations/people.ts';
import { ADMIN_STATUS } from '../../shared/api/admin/operations/services.ts';
import { putOneLinePolicy } from '../../shared/api/admin/policies.ts';
import { statusOf } from '../../shared/api/admin/status.ts';
import { DAY } from '../../shared/base/time.ts';
import { call } from '../../shared/http/client.ts';
import { contentDigest } from '../../shared/http/digest.ts';
import { signResponse } from '../../shared/http/signature.ts';
import { bundleToBytes } from '../../shared/spki/bundle.ts';
import { issueCert } from '../../shared/spki/issue.ts';
import { periodFrom } from '../../shared/spki/period.ts';
import { findProof } from '../../shared/spki/prove.ts';
import { rightTag } from '../../shared/spki/right.ts';
import { generatePrivateKey, signerFrom } from '../../shared/spki/signer.ts';
import { storeUnder } from '../../shared/spki/store.ts';
import { term } from '../../shared/spki/subject.ts';
import { writeKeyStatement } from '../../shared/spki/succession-statement.ts';
import { CertRepository } from '../../shared/storage/certs.ts';
import { verifyChallenge } from '../../shared/ws/challenge.ts';
import { XKMS_PATH } from '../../shared/ws/xkms.ts';
import { sendRound } from '../../wallet/access/http-round.ts';
import { exportCerts, importCerts, readCertFile } from '../../wallet/cert-files.ts';
import { revoke } from '../../wallet/giving/revoke.ts';
import { makeBackup, restoreBackup } from '../../wallet/identity/backup.ts';
import { join as joinWallet } from '../../wallet/identity/join.ts';
import { approve } from '../../wallet/office/inbox.ts';
import { ask } from '../../wallet/office/requests.ts';
import { sync } from '../../wallet/office/sync.ts';
import { withDatabase } from '../support/service-files.ts';
import { give, NO_KEYCHAIN, outcome, read, reading } from '../support/world.ts';
import { createCompany } from './company.ts';
import { backUpOf, fileOf, flawedLogs, restart, restoreFrom, rotate } from './operating.ts';

let company;
beforeEach(async () => {
  company = await createCompany();
});
afterEach(() => company.close());

/** Opens the survey with a key, showing these certs if it is challenged. */
async function present(signer, certs) {
  const sender = { signer, clock: company.clock, fetch };
  const to = { url: company.survey, isTrusted: () => true };
  const attempt = async () => {
    const first = await sendRound(sender, to, { method: 'GET' });
    if (!('challenge' in first)) return first;
    const { nonce } = verifyChallenge(first.challenge, 'http');
    return sendRound(sender, to, { method: 'GET' }, { nonce, chain: bundleToBytes({ certs }) });
  };
  return outcome(attempt());
}

/** What the holder of a service's key can make for a key of their own. */
async function steal(name) {
  const sender = await company.organisation.senderOf(name);
  const thief = signerFrom(generatePrivateKey());
  const tag = rightTag({ resource: company.research, actions: ['read'] });
  const forge = () =>
    issueCert(sender.signer, {
      kind: 'auth',
      subject: term(thief.publicKey.id),
      tag,
      propagate: false,
      period: periodFrom(company.clock(), DAY),
    });
  const above = (wallet) =>
    wallet.store
      .issuedBy(wallet.root)
      .filter(({ cert }) => cert.kind === 'auth' && cert.subject.kind === 'term');
  return { sender, thief, chain: () => [...above(company.carla), forge()] };
}

describe.each([
  ['an office', 'gct3'],
  ['headquarters', 'gct1'],
])('rotating the key of %s', (_title, name) => {
  it('keeps all access, also of a wallet that was shut through two rotations, and all that was taken back', async () => {
    const { carla, bruno, diego, research, survey } = company;
    await give(carla, 'bruno', research);
    const given = await give(carla, 'diego', research);
    expect([await company.gets(bruno, survey), await company.gets(diego, survey)]).toEqual([true, true]);
    await revoke(carla, [given.id], 'done');
    const before = await company.administer((client) => whoCan(client, research));

    await rotate(company, name);
    await rotate(company, name);

    // It has not synced since, and shows the old signatures first.
    expect(await read(bruno, survey)).toBe('chain');
    expect(await read(bruno, survey)).toBe('local-policy');
    expect(await company.gets(diego, survey)).toBe(false);
    expect(await company.administer((client) => whoCan(client, research))).toEqual(before);

    await restart(company, ...SERVICE_NAMES);
    const olga = await company.stage.enrol('olga', 'Olga Nunes');
    await company.atOffice(ADMIN_GROUP, { group: 'researchers', member: 'olga', isIn: true, reason: '' });
    const { id } = await ask(olga, reading(research));
    await approve(await company.synced(carla), id);
    expect(await company.gets(olga, survey)).toBe(true);
    await company.atOffice(ADMIN_REMOVE, { handle: 'bruno', reason: '' });
    await company.organisation.catchUp();
    expect(await read(bruno, survey)).not.toMatch(/^(chain|local-policy)$/);
    expect(await flawedLogs(company)).toEqual([]);
  });

  it('leaves the old key worth nothing, and ends the access that a thief had got with it', async () => {
    const { sender, thief, chain } = await steal(name);
    expect([await present(thief, chain()), await present(thief, [])]).toEqual(['chain', 'local-policy']);

    await rotate(company, name);
    await sync(company.carla);

    expect(await present(thief, chain())).toBe('chain-key-replaced');
    expect(await present(sender.signer, chain())).toBe('stranger');
    const other = company.organisation.get('gct2-recife');
    await expect(call(sender, other, FEED, { position: 0, wait: false })).rejects.toMatchObject({
      code: 'stranger',
    });
    await expect(call(sender, other, ADMIN_STATUS, { chain: '', input: {} })).rejects.toMatchObject({
      code: 'stranger',
    });
    const policies = company.organisation.get('corporate').policies();
    expect(policies.filter(({ entitlement }) => entitlement?.subject === thief.publicKey.id)).toEqual([]);
  });

  it('does not start with the old key file', async () => {
    const path = join(dirname(fileOf(company, name)), 'key.json');
    const old = readFileSync(path);
    await rotate(company, name);
    writeFileSync(path, old);
    await expect(restart(company, name)).rejects.toThrow(/has been replaced/);
  });

  it('is caught up with by a branch that was off, which keeps a ban on a group', async () => {
    const { carla, bruno, diego, research, survey, organisation } = company;
    await give(carla, 'bruno', research);
    await give(carla, 'diego', research);
    await company.administer((client) =>
      putOneLinePolicy(client, { effect: 'Deny', who: { name: 'researchers' }, resource: research }),
    );
    await organisation.stop(['recife', 'gct2-recife']);
    await rotate(company, name);
    await organisation.start();
    expect(await read(await company.synced(bruno), survey)).toBe('denied-by-policy');
    expect(await company.gets(diego, survey)).toBe(true);
  });

  it('is mended in a database that is restored from before it', async () => {
    const { carla, bruno, research, survey, organisation } = company;
    const backup = await backUpOf(company, name);
    await give(carla, 'bruno', research);
    await rotate(company, name);
    await restoreFrom(company, name, backup);
    await organisation.catchUp();
    expect(await company.gets(bruno, survey)).toBe(true);
    const olga = await company.stage.enrol('olga', 'Olga Nunes');
    await give(carla, 'olga', research);
    expect(await company.gets(olga, survey)).toBe(true);
  });
});

it('takes an invitation from before both rotations, and with one from after them does not believe the old key', async () => {
  const environment = { clock: company.clock, fetch, keychain: NO_KEYCHAIN };
  const enrol = (home, invitation, send = fetch) =>
    joinWallet(
      company.files.path(home),
      invitation,
      { ...environment, fetch: send },
      { custody: 'throwaway' },
    );
  const early = await company.office.invite('olga', 'Olga Nunes');
  const stolen = await company.organisation.senderOf('gct3');
  await rotate(company, 'gct3');
  await rotate(company, 'gct1');
  await (await enrol('olga', early)).close();

  const late = await company.office.invite('fabio', 'Fabio Reis');
  const sent = [];
  const impostor = (url, init) => {
    sent.push(`${init.method} ${new URL(url).pathname}`);
    const body = Buffer.from(JSON.stringify({ bundle: '', key: stolen.signer.publicKey.id }));
    const head = { status: 200, headers: { 'content-digest': contentDigest(body) } };
    const headers = signResponse(stolen.signer, head, { ...init, url }, company.clock());
    return Promise.resolve(new Response(body, { headers }));
  };
  await expect(enrol('fabio', late, impostor)).rejects.toMatchObject({ code: 'unverified-peer' });
  expect(sent).not.toContain(`POST ${XKMS_PATH}`);
  await (await enrol('fabio', late)).close();
});

it('gives an office again a right that a restored headquarters had lost before its rotation', async () => {
  const { bruno, fieldwork, samples } = company;
  const backup = await backUpOf(company, 'gct1');
  await company.appoint('bruno', fieldwork);
  await restoreFrom(company, 'gct1', backup);
  await rotate(company, 'gct1');
  await expect
    .poll(async () => (await company.synced(bruno)).prove({ resource: fieldwork, actions: ['write'] }))
    .toBeDefined();
  expect(await company.gets(bruno, samples)).toBe(true);
});

it('exports chains that verify under the first key, and restores a wallet with old signatures in it', async () => {
  const { carla, bruno, research } = company;
  await give(carla, 'bruno', research);
  const stale = Buffer.from(await exportCerts(await company.synced(bruno)));
  await rotate(company, 'gct1');
  await rotate(company, 'gct3');
  const fresh = Buffer.from(await exportCerts(await company.synced(bruno)));
  const proves = (bundle) =>
    findProof(
      storeUnder(bruno.root, bundle),
      bruno.query(rightTag({ resource: research, actions: ['read'] })),
    ) !== undefined;
  expect(proves(readCertFile(fresh))).toBe(true);
  expect(
    proves({ certs: [...bruno.store.succession.statements(), ...readCertFile(stale).certs], crls: [] }),
  ).toBe(false);
  await expect(importCerts(bruno, readCertFile(stale))).rejects.toMatchObject({ code: 'chain-key-replaced' });
  expect(await importCerts(bruno, readCertFile(fresh))).toMatchObject({ fresh: 0 });

  const environment = { clock: company.clock, fetch, keychain: NO_KEYCHAIN };
  const copy = await restoreBackup(
    company.files.path('copy'),
    Buffer.from(await makeBackup(bruno, 'a long passphrase')),
    'a long passphrase',
    environment,
    'throwaway',
  );
  onTestFinished(() => copy.close());
  expect(await read(copy, company.survey)).toBe('chain');
});

it("refuses a rotation from a copy of headquarters' folder that is out of date, and a card with a key that it never had", async () => {
  const { organisation, files, clock } = company;
  const copy = files.path('copy/service.json');
  mkdirSync(dirname(copy));
  const config = JSON.parse(readFileSync(fileOf(company, 'gct1'), 'utf8'));
  writeFileSync(copy, JSON.stringify({ ...config, database: 'copy.sqlite' }));
  writeFileSync(
    files.path('copy/key.json'),
    readFileSync(join(dirname(fileOf(company, 'gct1')), 'key.json')),
  );
  await restore(await readServiceConfig(copy), await backUpOf(company, 'gct1'), clock());
  await rotate(company, 'gct1');

  const fromCopy = (work) => asHeadquarters(copy, { clock, fetch }, work);
  await expect(fromCopy((client) => rotateServiceKey(client, copy, undefined))).rejects.toThrow(
    /replaced already/,
  );
  for (const { problem } of await fromCopy(statusOf)) expect(problem).toMatch(/This key has been replaced/);
  const card = {
    version: 1,
    organisation: { ...config.organisation, earliestKey: '0'.repeat(64) },
    services: [],
  };
  await expect(organisation.administer((client) => addCard(client, card))).rejects.toThrow(/has never had/);
});

it("does not list an office as a holder, though its rights reach every service at headquarters' rotation", async () => {
  const { research } = company;
  const other = signerFrom(generatePrivateKey()).publicKey.id;
  const card = {
    version: 1,
    organisation: company.carla.profile.organisation,
    services: [{ kind: 'office', name: 'Natal', url: 'http://127.0.0.1:1', key: other }],
  };
  await company.administer((client) => addCard(client, card));
  await company.organisation.catchUp();
  const lease = issueCert((await company.organisation.senderOf('gct1')).signer, {
    kind: 'auth',
    subject: term(other),
    tag: rightTag({ resource: research, actions: ['read'] }),
    propagate: true,
    period: periodFrom(company.clock(), DAY),
  });
  await withDatabase(company, 'gct1', (db) => new CertRepository(db).add({ certs: [lease] }));
  const holders = async () => (await company.administer((client) => whoCan(client, research))).rows;
  const before = await holders();
  await rotate(company, 'gct1');
  expect(await holders()).toEqual(before);
});

it("logs a successor that someone with headquarters' key tells a service of", async () => {
  const { sender, thief } = await steal('gct1');
  const statement = {
    kind: 'successor',
    principal: company.carla.profile.office.key,
    generation: 1,
    key: thief.publicKey.id,
  };
  const bundle = bundleToBytes({
    certs: [issueCert(sender.signer, writeKeyStatement(statement, company.clock()))],
  });
  await askDirectory(sender, company.organisation.get('gct2-recife').url, bundle.toString('base64'));
  const { entries } = await company.administer((client) => searchAudit(client, [thief.publicKey.id]));
  expect(entries).toMatchObject([{ outcome: 'told', service: 'Recife token service' }]);
});
