import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterEach, beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { readServiceConfig } from '../../services/launch/service.ts';
import { restore } from '../../services/setup/backup.ts';
import { asHeadquarters } from '../../services/setup/headquarters.ts';
import { rotateServiceKey } from '../../services/setup/rotate.ts';
import { askDirectory } from '../../shared/api/address-book.ts';
import { whoCan } from '../../shared/api/admin/access-report.ts';
import { addCard } from '../../shared/api/admin/actions.ts';
import { searchAudit } from '../../shared/api/admin/audit-review.ts';
import { putOneLinePolicy } from '../../shared/api/admin/policies.ts';
import { statusOf } from '../../shared/api/admin/status.ts';
import { DAY } from '../../shared/base/time.ts';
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
import { XKMS_PATH } from '../../shared/ws/xkms.ts';
import { exportCerts, importCerts, readCertFile } from '../../wallet/cert-files.ts';
import { makeBackup, restoreBackup } from '../../wallet/identity/backup.ts';
import { join as joinWallet } from '../../wallet/identity/join.ts';
import { withDatabase } from '../support/service-files.ts';
import { give, NO_KEYCHAIN, read } from '../support/world.ts';
import { createCompany } from './company.ts';
import { backUpOf, fileOf, restart, restoreFrom, rotate } from './operating.ts';
import { steal } from './thief.ts';

let company;
beforeEach(async () => {
  company = await createCompany();
});
afterEach(() => company.close());

describe.each([
  ['an office', 'gct3'],
  ['headquarters', 'gct1'],
])('rotating the key of %s', (_title, name) => {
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
  const { sender, thief } = await steal(company, 'gct1');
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
