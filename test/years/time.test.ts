import { pino } from 'pino';
import { afterEach, beforeEach, expect, it } from 'vitest';
import { SERVICE_NAMES } from '../../services/demo/plan.ts';
import { freePorts } from '../../services/demo/scaffold.ts';
import { readServiceConfig, startService } from '../../services/launch/service.ts';
import { initSite } from '../../services/setup/init.ts';
import { whoCan } from '../../shared/api/admin/access-report.ts';
import { addCard, retire } from '../../shared/api/admin/actions.ts';
import { verifyAudit } from '../../shared/api/admin/audit-review.ts';
import { ADMIN_GROUP, ADMIN_REMOVE, ADMIN_SUSPEND } from '../../shared/api/admin/operations/people.ts';
import { ADMIN_HAND_OVER } from '../../shared/api/admin/operations/rules.ts';
import { OFFICE_STANDING } from '../../shared/api/office/operations.ts';
import { DAY } from '../../shared/base/time.ts';
import { extend, listAccess } from '../../wallet/access/holdings.ts';
import { delegate } from '../../wallet/giving/delegate.ts';
import { revoke } from '../../wallet/giving/revoke.ts';
import { addMembers, removeMember } from '../../wallet/giving/teams.ts';
import { listGiven } from '../../wallet/giving/tree.ts';
import { approve } from '../../wallet/office/inbox.ts';
import { collectNotices } from '../../wallet/office/notices.ts';
import { ask, listRequests } from '../../wallet/office/requests.ts';
import { sync } from '../../wallet/office/sync.ts';
import { give, reading } from '../support/world.ts';
import { createCompany } from './company.ts';
import { backUpOf, restoreFrom } from './operating.ts';

let company;
beforeEach(async () => (company = await createCompany()));
afterEach(() => company.close());

it('goes on after being switched off past every lifetime, and brings back nothing that was taken back', async () => {
  const { carla, bruno, diego, elisa, organisation, research, survey } = company;
  await addMembers(
    carla,
    ['diego', 'elisa'].map((person) => ({ team: 'crew', person })),
  );
  await removeMember(carla, 'crew', 'elisa', 'another project');
  await company.atOffice(ADMIN_GROUP, { group: 'visitors', member: 'bruno', isIn: false, reason: '' });
  await company.administer((client) => retire(client, 'Manaus', 'closed'));
  // The second start finds what the first has cleared away.
  for (const years of [7, 1]) {
    await organisation.stop();
    company.advance(years * 365 * DAY);
    await organisation.start(SERVICE_NAMES.filter((name) => !name.includes('manaus')));
  }
  expect(await company.administer((client) => client.services('branch'))).toHaveLength(1);
  expect((await company.administer(verifyAudit)).logs.filter(({ problem }) => problem)).toEqual([]);

  await company.appoint('carla', research);
  await delegate(await company.synced(carla), { ...reading(research), to: [{ team: 'crew' }] });
  expect([await company.gets(diego, survey), await company.gets(elisa, survey)]).toEqual([true, false]);
  expect(await company.gets(bruno, company.handbook)).toBe(true);
  expect(bruno.people().groupsOf('bruno').sort()).toEqual(['members', 'researchers']);
});

it('loses nothing to a clock that was years ahead for a moment', async () => {
  const { carla, bruno, organisation, research, survey } = company;
  await give(carla, 'bruno', research);
  await revoke(carla, [(await give(carla, 'diego', research)).id], 'a mistake');
  const holders = async () =>
    (await company.administer((client) => whoCan(client, research))).rows.map(({ person }) => person);
  for (const years of [20, -20]) {
    await organisation.stop();
    company.advance(years * 365 * DAY);
    await organisation.start();
    await organisation.catchUp();
    expect(await holders()).toEqual(years > 0 ? [] : ['bruno', 'carla']);
  }
  expect(await company.gets(bruno, survey)).toBe(true);
});

it("tells administrators of a head's end and her wish, and keeps her staff in when she is renewed, even late", async () => {
  const { carla, bruno, diego, research, fieldwork, survey, samples } = company;
  const endings = async () =>
    (await company.attention()).filter(({ message }) => message.includes(`appoint carla ${research}`));
  expect(await endings()).toEqual([]);
  await company.pass(75);
  for (const resource of [research, fieldwork]) {
    const { id } = await ask(bruno, reading(resource, { duration: 30 * DAY }));
    await approve(await company.synced(carla), id);
  }
  const appointment = (await listAccess(carla)).find(({ resource }) => resource === research);
  expect((await listGiven(carla)).find(({ resource }) => resource === research).until).toBe(
    appointment.until,
  );
  expect(await collectNotices(carla)).toContainEqual(
    expect.objectContaining({ kind: 'expiring', holding: appointment.id }),
  );
  expect(await extend(carla, appointment.id, { reason: 'Still in charge' })).toMatchObject({
    status: 'waiting',
    approvers: [{ kind: 'office' }],
  });
  expect(await endings()).toMatchObject([
    { until: appointment.until, message: expect.stringMatching(/Carla Dias.*Still in charge/) },
  ]);
  const metrics = await (await fetch(`${carla.profile.office.url}/.procura/metrics`)).text();
  expect(metrics).toContain('procura_needs_attention{kind="appointments_ending"} 4');

  await company.appoint('carla', research);
  expect(await endings()).toEqual([]);
  expect(await listRequests(await company.synced(carla))).toMatchObject([{ status: 'granted' }]);
  await company.pass(20);
  expect([await company.gets(bruno, survey), await company.gets(bruno, samples)]).toEqual([true, false]);
  expect(
    (await company.attention()).filter(
      ({ kind, message }) => kind === 'rules_with_no_approver' && message.includes(fieldwork),
    ),
  ).toHaveLength(1);
  await company.appoint('carla', fieldwork);
  expect(await company.gets(bruno, samples)).toBe(true);

  // What the office holds for a successor goes on with his renewal too.
  await company.pass(65);
  const { id } = await ask(bruno, reading(research, { duration: 30 * DAY }));
  await approve(await company.synced(carla), id);
  await company.atOffice(ADMIN_HAND_OVER, { from: 'carla', to: 'diego' });
  await company.appoint('diego', research);
  await company.pass(20);
  expect([await company.gets(bruno, survey), await company.gets(diego, survey)]).toEqual([true, true]);

  await company.organisation.stop(['gct1']);
  await company.pass(2);
  expect((await company.attention()).filter(({ kind }) => kind === 'near_offline_limit')).toHaveLength(2);
});

it('tells a suspended person so, after the names of their devices have been cleared away', async () => {
  await company.atOffice(ADMIN_SUSPEND, { handle: 'bruno', isSuspended: true, reason: '' });
  await company.pass(6 * 365);
  await expect(sync(company.bruno)).rejects.toThrow(/suspended/);
});

it('still says where someone has moved to, years later', async () => {
  const { bruno } = company;
  const movedTo = { office: bruno.root, id: 'bruno' };
  await company.atOffice(ADMIN_REMOVE, { handle: 'bruno', reason: '', movedTo });
  await company.pass(6 * 365);
  expect((await bruno.callOffice(OFFICE_STANDING, {})).movedTo).toMatchObject({
    office: { key: bruno.root },
    id: 'bruno',
  });
});

it('does not leave a restored office waiting for a branch that is added afterwards', async () => {
  const { files, clock, carla } = company;
  await restoreFrom(company, 'gct3', await backUpOf(company, 'gct3'));
  const services = await company.administer((client) =>
    Promise.resolve(client.services('headquarters', 'corporate')),
  );
  const deployment = { directory: files.path('belem'), host: '127.0.0.1', port: await freePorts(2) };
  const { card } = await initSite(deployment, 'branch', 'Belem', {
    version: 1,
    organisation: carla.profile.organisation,
    services,
  });
  await company.administer((client) => addCard(client, card));
  await expect.poll(company.attention).toMatchObject([{ kind: 'copies_awaited' }]);
  const environment = { clock, fetch, log: pino({ enabled: false }) };
  const service = await startService(
    await readServiceConfig(files.path('belem/belem-gct.yaml')),
    environment,
  );
  await expect
    .poll(company.attention)
    .toEqual([])
    .finally(() => service.stop());
});
