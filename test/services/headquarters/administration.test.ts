import { createHmac } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { configFile, freePorts } from '../../../services/demo/scaffold.ts';
import { insertAuditRows } from '../../../services/host/audit/log.ts';
import { FEED } from '../../../services/host/feed.ts';
import { HEALTH_PATH, METRICS_PATH } from '../../../services/host/serving/monitoring.ts';
import { openStorage } from '../../../services/host/storage/database.ts';
import { MIGRATIONS_OF, readServiceConfig } from '../../../services/launch/service.ts';
import { backUp, restore } from '../../../services/setup/backup.ts';
import { rotateServiceKey } from '../../../services/setup/rotate.ts';
import { whatCan, whoCan } from '../../../shared/api/admin/access-report.ts';
import { branchesUnaware, publishRoute, retire } from '../../../shared/api/admin/actions.ts';
import { searchAudit, verifyAudit } from '../../../shared/api/admin/audit-review.ts';
import { EMPTY_LOG, extendLog, flawIn } from '../../../shared/api/admin/audit.ts';
import { ADMIN_INVITE, ADMIN_REMOVE } from '../../../shared/api/admin/operations/people.ts';
import { ADMIN_APPOINT, ADMIN_OFFER, ADMIN_REMOVE_RULE } from '../../../shared/api/admin/operations/rules.ts';
import { putOneLinePolicy } from '../../../shared/api/admin/policies.ts';
import { pendingBranches, statusOf } from '../../../shared/api/admin/status.ts';
import { DECIDED_BY } from '../../../shared/api/branch/operations.ts';
import { DAY } from '../../../shared/base/time.ts';
import { call } from '../../../shared/http/client.ts';
import { ADMINISTRATION } from '../../../shared/organisation/admin-address.ts';
import { areaResource } from '../../../shared/organisation/administration.ts';
import { PDP_PATH } from '../../../shared/saml/xacml-profile.ts';
import { bundleToBytes } from '../../../shared/spki/bundle.ts';
import { adminClientOf } from '../../../wallet/admin.ts';
import { revoke } from '../../../wallet/giving/revoke.ts';
import { join as joinWith } from '../../../wallet/identity/join.ts';
import { refuse } from '../../../wallet/office/inbox.ts';
import { ask } from '../../../wallet/office/requests.ts';
import { sync } from '../../../wallet/office/sync.ts';
import { principal } from '../../support/certs.ts';
import { localServer } from '../../support/processes.ts';
import { standIn } from '../../support/raw.ts';
import { createWorld, emptyDatabase, give, read, reading } from '../../support/world.ts';

let world;
beforeAll(async () => (world = await createWorld()));
afterAll(() => world?.close());

const administer = (work) => world.organisation.administer(work);
const fileOf = (name) => configFile(world.organisation.directory, name);
const codeOf = (attempt) =>
  attempt.then(
    () => 'done',
    (error) => error.code,
  );

async function withDatabase(name, work) {
  const config = await readServiceConfig(fileOf(name));
  const { db } = await openStorage(config, MIGRATIONS_OF[config.role]);
  return work(db).finally(() => db.destroy());
}

describe('the right to administer', () => {
  const newcomer = { people: [{ handle: 'nina', name: 'Nina', groups: [] }], again: false };
  const inviteAs = (wallet, chain) =>
    codeOf(call(wallet.sender, wallet.profile.office, ADMIN_INVITE, { chain, input: newcomer }));
  const chainOf = (wallet) =>
    bundleToBytes({
      certs: wallet.prove({ resource: areaResource('people'), actions: ['write'] }).certs,
    }).toString('base64');

  it('is checked, passed on and taken back like any other', async () => {
    const { elisa, diego } = world;
    expect(await inviteAs(diego, '')).toBe('no-access');
    expect(await inviteAs(diego, chainOf(elisa))).toBe('chain-not-yours');
    const grant = await give(elisa, 'diego', areaResource('people'), { actions: ['write'] });
    await sync(diego);
    const chain = chainOf(diego);
    expect(await inviteAs(diego, chain)).toBe('done');
    const removal = { chain, input: { id: 'x' } };
    expect(await codeOf(call(diego.sender, diego.profile.office, ADMIN_REMOVE_RULE, removal))).toBe(
      'chain-too-narrow',
    );
    await revoke(elisa, [grant.id], 'enough');
    expect(await inviteAs(diego, chain)).toBe('chain-revoked');
    const { entries } = await administer((client) => searchAudit(client, ['administration', 'diego']));
    expect(entries.map(({ outcome }) => outcome).slice(-5)).toEqual([
      'refused',
      'refused',
      'invite',
      'refused',
      'refused',
    ]);
  });

  it('cannot be had through a rule, an appointment or a published folder', async () => {
    const client = adminClientOf(world.elisa);
    const [office, headquarters] = [client.service('office'), client.service('headquarters')];
    const right = { resource: ADMINISTRATION, actions: ['write'], duration: DAY };
    const appointment = { ...right, names: ['diego'], needed: 1, office: office.key };
    const attempts = [
      client.call(headquarters, ADMIN_OFFER, right),
      client.call(headquarters, ADMIN_APPOINT, appointment),
      client.call(office, ADMIN_APPOINT, appointment),
      ...['.', 'files/..', '../gct1', '/etc'].map((directory) =>
        publishRoute(client, client.service('branch', 'Manaus'), {
          kind: 'folder',
          path: '/keys',
          title: 'Keys',
          directory,
        }),
      ),
    ];
    expect(await Promise.all(attempts.map(codeOf))).toEqual(Array(7).fill('not-allowed'));
  });
});

describe('people', () => {
  const invite = (handle, name) =>
    administer(
      async (client) =>
        (
          await client.call(client.service('office'), ADMIN_INVITE, {
            people: [{ handle, name, groups: [] }],
            again: false,
          })
        )[0],
    );

  it("never hands a newcomer a colleague's handle", async () => {
    expect(await invite('carla', 'Carla Nunes')).toMatchObject({
      problem: expect.stringContaining('belongs to Carla Dias'),
    });
    expect(await invite('carla', 'Carla Dias')).toEqual({ handle: 'carla' });
  });

  it('removes a leaver everywhere, with what they passed on', async () => {
    const leaver = await world.stage.enrol('lia', 'Lia Reis');
    const spare = await world.office.invite('lia', 'Lia Reis');
    await world.office.addToGroup('visitors', 'lia');
    await give(world.carla, 'lia', world.fieldwork, { delegable: true, duration: 5 * DAY });
    await give(leaver, 'diego', world.fieldwork);
    await world.organisation.catchUp();
    const reads = () =>
      Promise.all([
        read(leaver, world.samples),
        read(world.diego, world.samples),
        read(leaver, world.visitors),
      ]);
    expect(await reads()).toEqual(['chain', 'chain', 'corporate']);

    await administer(async (client) => {
      const { certs, affected } = await client.call(client.service('office'), ADMIN_REMOVE, {
        handle: 'lia',
        reason: 'left',
      });
      expect(affected).toEqual(['diego']);
      expect(await branchesUnaware(client, certs)).toEqual([]);
    });
    await world.organisation.catchUp();
    expect((await reads()).filter((result) => DECIDED_BY.includes(result))).toEqual([]);
    expect(
      await codeOf(
        joinWith(world.files.path('lia-again'), spare, world.stage.walletEnvironmentOf('lia'), {
          custody: 'throwaway',
        }),
      ),
    ).toBe('bad-invitation');
    expect((await invite('lia', 'Lia Reis')).problem).toContain('was removed');
  });
});

describe('one view of everything', () => {
  it('shows unused rights, permits and bans', async () => {
    await give(world.carla, 'diego', `${world.research}drafts`);
    await give(world.carla, 'bruno', world.research);
    await administer(async (client) => {
      const brief = ({ rows }) => rows.map(({ person, basis, actions }) => `${person} ${basis} ${actions}`);
      expect(brief(await whoCan(client, world.research))).toEqual([
        'bruno chain read',
        'carla chain read,write',
        'diego chain read',
      ]);
      await putOneLinePolicy(client, {
        effect: 'Deny',
        who: { name: 'bruno', office: client.service('office') },
        resource: world.research,
      });
      expect(brief(await whoCan(client, world.research))).toEqual([
        'bruno deny read',
        'carla chain read,write',
        'diego chain read',
      ]);
      expect(brief(await whatCan(client, 'Bruno Lima'))).toEqual([
        'bruno deny read,write',
        'bruno permit read',
      ]);
      expect(
        await codeOf(
          putOneLinePolicy(client, {
            effect: 'Deny',
            who: { name: 'brunno', office: client.service('office') },
            resource: world.research,
          }),
        ),
      ).toBe('not-found');
    });
    expect(await read(world.bruno, world.survey)).toBe('denied-by-policy');
  });

  it('shows a branch that is down and behind, and still has its log', async () => {
    await administer(async (client) => {
      await verifyAudit(client);
      await world.organisation.stop(['recife']);
      await putOneLinePolicy(client, { effect: 'Deny', resource: world.payroll });
      expect((await statusOf(client)).filter(({ problem }) => problem)).toMatchObject([
        { name: 'Recife branch', behindSince: expect.any(Number) },
      ]);
      expect(await searchAudit(client, ['denied-by-policy'])).toMatchObject({
        missing: ['Recife branch'],
        entries: [
          { by: 'bruno', service: 'Recife branch', reason: expect.stringContaining('urn:procura:deny:') },
        ],
      });
      await world.organisation.start();
      await expect.poll(() => pendingBranches(client)).toEqual([]);
    });
  });

  it.each([
    [
      'a changed entry',
      'recife',
      (db) => db.updateTable('audit').set({ event: '{}' }).where('sequence', '=', 1),
      'entry 1 was changed',
    ],
    [
      'a removed entry',
      'manaus',
      (db) => db.deleteFrom('audit').where('sequence', '=', 2),
      'entry 2 is missing',
    ],
    [
      'a log cut short',
      'gct3',
      (db) => db.deleteFrom('audit').where('sequence', '>', 1),
      "corporate's copy has them",
    ],
    [
      "a change to corporate's copy",
      'corporate',
      (db) => db.updateTable('audit').set({ time: 1 }),
      'was changed',
    ],
  ])('finds %s', async (_, name, tamper, finding) => {
    const problems = () =>
      administer(async (client) => (await verifyAudit(client)).logs.flatMap(({ problem }) => problem ?? []));
    expect(await problems()).toEqual([]);
    const rows = await withDatabase(name, (db) => db.selectFrom('audit').selectAll().execute());
    await withDatabase(name, (db) => tamper(db).execute());
    expect((await problems())[0]).toContain(finding);
    await withDatabase(name, (db) =>
      db
        .deleteFrom('audit')
        .execute()
        .then(() => insertAuditRows(db, rows)),
    );
  });

  it('finds a log that was written anew without the key', () => {
    const [service, forger] = [principal(), principal()];
    const rowsBy = (signer) =>
      extendLog(signer, 'log', EMPTY_LOG, 0, [{ kind: 'decision', outcome: 'permit', reason: '' }]);
    expect([service, forger].map((signer) => flawIn(rowsBy(signer), EMPTY_LOG, [service.id]))).toEqual([
      undefined,
      'entry 1 is not signed by the service',
    ]);
  });

  it('has health and metrics', async () => {
    const { url } = world.organisation.get('manaus');
    expect(await (await fetch(url + HEALTH_PATH)).json()).toEqual({ status: 'pass' });
    expect(await (await fetch(url + METRICS_PATH)).text()).toMatch(
      /procura_decisions_total\{outcome="permit"\} 3\n/,
    );
    expect((await fetch(url + METRICS_PATH, { headers: { 'x-forwarded-for': '127.0.0.2' } })).status).toBe(
      403,
    );
  });

  it('announces requests and decisions to a webhook, through its outage', async () => {
    const [port, secret, posts] = [await freePorts(1), 'sixteen characters', []];
    await world.organisation.stop(['gct3']);
    writeFileSync(
      fileOf('gct3'),
      JSON.stringify({
        ...JSON.parse(readFileSync(fileOf('gct3'), 'utf8')),
        webhook: { url: `http://127.0.0.1:${port}/hook`, secret },
      }),
    );
    await world.organisation.start();
    const { id } = await ask(world.bruno, reading(world.fieldwork, { reason: '<!channel>' }));
    await sync(world.carla);
    await refuse(world.carla, id, 'Not now');
    await world.organisation.stop(['gct3']);
    await world.organisation.start();
    const hook = await localServer(
      async (request, response) => (
        posts.push({ headers: request.headers, body: await text(request) }),
        response.end()
      ),
      port,
    );
    await expect
      .poll(() => posts.map(({ body }) => JSON.parse(body).type))
      .toEqual(['request.filed', 'request.refused']);
    const [{ headers, body }] = posts;
    expect(headers['webhook-signature']).toBe(
      `v1,${createHmac('sha256', secret).update(`${headers['webhook-id']}.${headers['webhook-timestamp']}.${body}`).digest('base64')}`,
    );
    expect(JSON.parse(body).text).toContain('&lt;!channel&gt;');
    hook.close();
  });
});

describe('a corporate that hangs', () => {
  it('is asked once, and then left alone while requests go on', async () => {
    const { url } = world.organisation.get('corporate');
    await world.organisation.stop(['corporate']);
    const asked = [];
    const stop = await standIn(url, (request) => asked.push(request.url));
    for (let turn = 0; turn < 4; turn++) expect(await read(world.elisa, world.samples)).toBe('no-access');
    expect(asked.filter((path) => path.startsWith(PDP_PATH))).toHaveLength(1);
    await stop();
    await world.organisation.start();
    await expect.poll(() => read(world.bruno, world.visitors)).toBe('corporate');
  });
});

describe('a service', () => {
  it.each(['corporate', 'manaus'])('gets a new key, and its old one is refused: %s', async (name) => {
    const old = await world.organisation.senderOf(name);
    const { key } = await administer((client) => rotateServiceKey(client, fileOf(name), undefined));
    await world.organisation.stop([name]);
    await world.organisation.start();
    await world.organisation.catchUp();
    expect(world.organisation.get(name).key).toBe(key);
    expect(await codeOf(call(old, world.organisation.get('gct1'), FEED, { position: 0, wait: false }))).toBe(
      'stranger',
    );
    const { id } = await administer((client) =>
      putOneLinePolicy(client, { effect: 'Deny', resource: world.contracts, actions: [name] }),
    );
    await expect
      .poll(() =>
        world.organisation
          .get('manaus')
          .policies()
          .map(({ policy }) => policy.id),
      )
      .toContain(id);
    expect(DECIDED_BY).toContain(await read(world.carla, world.samples));
  });

  it('comes back from a backup, without undoing a revocation or leaving a branch ahead', async () => {
    const names = ['gct3', 'corporate'];
    const grant = await give(world.carla, 'elisa', world.fieldwork);
    const invitation = await world.office.invite('olga', 'Olga');
    for (const name of names) await backUp(await readServiceConfig(fileOf(name)), world.files.path(name));
    await revoke(world.carla, [grant.id], 'after the backup');
    const { id: late } = await administer((client) =>
      putOneLinePolicy(client, {
        effect: 'Permit',
        who: { name: 'elisa', office: client.service('office') },
        resource: world.visitors,
      }),
    );
    await world.organisation.catchUp();
    await world.organisation.stop(names);

    for (const name of names) {
      const restoring = async (file) =>
        codeOf(restore(await readServiceConfig(fileOf(name)), file, world.clock()));
      expect(await restoring(world.files.path(name))).toBe('conflict');
      emptyDatabase(fileOf(name));
      expect(
        await restoring(world.files.write('short', readFileSync(world.files.path(name)).subarray(0, -200))),
      ).toBe('bad-input');
      expect(await restoring(world.files.path(name))).toBe('done');
    }
    await world.organisation.start();
    const ids = () =>
      world.organisation
        .get('manaus')
        .policies()
        .map(({ policy }) => policy.id);
    await expect.poll(ids).not.toContain(late);
    await expect.poll(() => read(world.carla, world.samples)).toBe('local-policy');
    expect(await read(world.bruno, world.survey)).toBe('denied-by-policy');
    expect(
      (await administer((client) => whoCan(client, world.fieldwork))).rows.map(({ person }) => person),
    ).toEqual(['carla']);
    expect(
      await codeOf(
        joinWith(world.files.path('olga'), invitation, world.stage.walletEnvironmentOf('olga'), {
          custody: 'throwaway',
        }),
      ),
    ).toBe('bad-invitation');
    await give(world.carla, 'diego', world.fieldwork);
    expect(await read(world.diego, world.samples)).toBe('chain');
  });

  it('is retired, and wallets no longer believe it', async () => {
    await administer((client) => retire(client, 'Manaus branch', 'closed'));
    await world.organisation.catchUp();
    await sync(world.carla);
    expect(await read(world.carla, world.samples)).toBe('unverified-peer');
    expect(
      await administer(async (client) => client.services().filter(({ name }) => name.includes('Manaus'))),
    ).toEqual([]);
  });
});
