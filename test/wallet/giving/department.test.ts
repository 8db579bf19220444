import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { ADMIN_HAND_OVER } from '../../../shared/api/admin/operations/rules.ts';
import { BRANCH_USAGE } from '../../../shared/api/branch/operations.ts';
import { useByKey } from '../../../shared/api/branch/usage.ts';
import { DAY, HOUR } from '../../../shared/base/time.ts';
import { askBranch, knownBranches } from '../../../wallet/access/catalogue.ts';
import { adminClientOf } from '../../../wallet/admin.ts';
import { personalRows, readDepartment } from '../../../wallet/giving/department.ts';
import { appointDeputy, dismissDeputy, listDeputies } from '../../../wallet/giving/deputy.ts';
import { queryGrants } from '../../../wallet/giving/queries.ts';
import { planDeclining, reissuable } from '../../../wallet/giving/reissue.ts';
import { revoke } from '../../../wallet/giving/revoke.ts';
import { planCopy, planGift, planRenewal } from '../../../wallet/giving/several.ts';
import { planTakingBackAll } from '../../../wallet/giving/take-back.ts';
import { addMembers } from '../../../wallet/giving/teams.ts';
import { refreshUsage } from '../../../wallet/giving/usage.ts';
import { ask } from '../../../wallet/office/requests.ts';
import { publish, sync } from '../../../wallet/office/sync.ts';
import { procura } from '../../support/command.ts';
import { createWorld, give, read, reading } from '../../support/world.ts';

describe('what a head has given, by person', () => {
  let world, carla, fabio;
  const has = async (person) => (
    await sync(carla),
    await refreshUsage(carla),
    queryGrants(carla, await readDepartment(carla), { person, order: 'resource' })
  );
  const brief = (rows) => rows.map(({ title, through, from }) => `${title}, ${through?.name ?? from.name}`);
  const opens = async (wallet, url) => (
    await world.organisation.catchUp(),
    await sync(wallet),
    read(wallet, url)
  );
  const daysLeft = ({ until }) => Math.round((until - world.clock()) / DAY);
  const command = (...args) => procura([...args, '--home', world.stage.homeOf('carla')]);

  beforeAll(async () => {
    world = await createWorld();
    ({ carla } = world);
    fabio = await world.stage.enrol('fabio', 'Fábio Nunes');
    await addMembers(
      carla,
      ['bruno', 'diego'].map((person) => ({ team: 'Divers', person })),
    );
    const rights = [world.research, world.fieldwork].map((resource) => ({ resource, actions: ['read'] }));
    await publish(carla, {
      certs: await planGift(carla, { rights, to: [{ team: 'Divers' }], duration: 20 * DAY }),
    });
    await give(carla, 'bruno', `${world.research}drafts`, {
      actions: ['write'],
      duration: 5 * DAY,
      delegable: true,
    });
  });
  afterAll(() => world?.close());

  it("tells one member's use of a team's grant from another's", async () => {
    await opens(world.bruno, world.survey);
    await opens(world.diego, world.samples);
    const used = async (person) =>
      (await has(person)).flatMap(({ title, lastUsed }) => (lastUsed ? [title] : []));
    expect(brief(await has('bruno'))).toEqual([
      'Fieldwork notes, Divers',
      'drafts, Carla Dias',
      'Research files, Divers',
    ]);
    expect([await used('bruno'), await used('diego')]).toEqual([['Research files'], ['Fieldwork notes']]);
  });

  it('tells a teammate nothing of that', async () => {
    const { grant } = (await has('bruno')).find(({ title }) => title === 'Research files');
    const question = { certs: [useByKey(grant, world.bruno.key)] };
    const answerTo = async (wallet) => {
      const branch = knownBranches(wallet).find(({ address }) => world.research.startsWith(address));
      return Object.keys((await askBranch(wallet, branch, BRANCH_USAGE, question)).lastUsed);
    };
    expect([await answerTo(carla), await answerTo(world.diego)]).toEqual([question.certs, []]);
  });

  it('lists who can use a resource, a part of it too', async () => {
    const rows = queryGrants(carla, await readDepartment(carla), { resource: world.research, order: 'to' });
    expect(rows.map(({ to, title }) => `${to.handle} ${title}`).sort()).toEqual([
      'bruno Research files',
      'bruno drafts',
      'diego Research files',
    ]);
  });

  it('gives a new colleague the same teams and grants, without the right to pass on, and only once', async () => {
    expect(await command('give', '--like', 'bruno', '--to', 'Fábio Nunes')).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('Given: 2.'),
    });
    const rows = await has('fabio');
    expect(rows.map((row) => [row.title, row.through?.name, row.delegable, daysLeft(row)])).toEqual([
      ['Fieldwork notes', 'Divers', false, 20],
      ['drafts', undefined, false, 5],
      ['Research files', 'Divers', false, 20],
    ]);
    expect(await opens(fabio, world.survey)).toBe('chain');
    expect(await planCopy(carla, await readDepartment(carla), { from: 'bruno', to: ['fabio'] })).toEqual([]);
  });

  it('renews a grant by adding to its time, and a dated membership rather than its team', async () => {
    await addMembers(carla, [{ team: 'Divers', person: 'fabio', until: world.clock() + 2 * DAY }]);
    await has('fabio');
    const department = await readDepartment(carla);
    const ids = personalRows(department, 'fabio').map(({ id }) => id);
    await publish(carla, { certs: await planRenewal(carla, department, ids, 7 * DAY) });
    expect((await has('fabio')).map(daysLeft)).toEqual([9, 12, 9]);
    expect((await has('diego')).map(daysLeft)).toEqual([20, 20]);
  });

  it('advises from earlier grants, their use, and the team', async () => {
    const earlier = await give(carla, 'elisa', world.fieldwork);
    await opens(world.elisa, world.samples);
    await revoke(carla, [earlier.id], '');
    await world.office.addToGroup('researchers', 'elisa');
    await addMembers(
      carla,
      ['elisa', 'diego'].map((person) => ({ team: 'Lab', person })),
    );
    await sync(world.elisa);
    await ask(world.elisa, reading(world.fieldwork));
    expect((await command('inbox')).stdout).toMatch(
      /Elisa Prado had this from you once, on .*\. It was used\. It was taken back once\.\s+The other member of Lab has it\./,
    );
  });

  it('takes one person out of a team that somebody else passed her right on to, and leaves the rest', async () => {
    await give(carla, 'elisa', world.research, { delegable: true });
    const [gil, ivo] = [
      await world.stage.enrol('gil', 'Gil Souza'),
      await world.stage.enrol('ivo', 'Ivo Reis'),
    ];
    await sync(world.elisa);
    await addMembers(
      world.elisa,
      ['gil', 'ivo'].map((person) => ({ team: 'Interns', person })),
    );
    await give(world.elisa, '', world.research, { to: [{ team: 'Interns' }], duration: HOUR });
    expect(brief(await has('gil'))).toEqual(['Research files, Interns']);
    await publish(carla, { crls: await planTakingBackAll(carla, await readDepartment(carla), 'gil', '') });
    expect([await opens(gil, world.survey), await opens(ivo, world.survey)]).toEqual(['no-access', 'chain']);
    expect(await has('gil')).toEqual([]);
  });

  it("strips a leaver of grants, teams and a deputyship, and touches nobody else's", async () => {
    await appointDeputy(carla, 'bruno', world.clock(), world.clock() + DAY);
    expect(await command('revoke', '--person', 'bruno', '--reason', 'Left')).toMatchObject({ status: 0 });
    expect([await has('bruno'), await listDeputies(carla)]).toEqual([[], []]);
    expect([await opens(world.bruno, world.survey), await opens(world.diego, world.survey)]).toEqual([
      'no-access',
      'chain',
    ]);
    expect((await command('revoke', '--person', 'bruno')).stderr).toContain(
      'Bruno Lima has nothing through you',
    );
  });

  it("stops proposing a deputy's grant that was declined, and takes back a predecessor's", async () => {
    const deputy = await appointDeputy(carla, 'diego', world.clock(), world.clock() + DAY);
    await give(world.diego, 'bruno', world.fieldwork, { duration: HOUR });
    await sync(carla);
    await dismissDeputy(carla, deputy.id);
    expect(await reissuable(carla)).toMatchObject([{ cause: 'deputy' }]);
    expect((await command('reissue', '--all', '--decline')).stdout).toContain('Declined: 1.');
    expect(await reissuable(carla)).toEqual([]);

    const admin = adminClientOf(world.elisa);
    await admin.call(admin.service('office'), ADMIN_HAND_OVER, { from: 'carla', to: 'diego' });
    await sync(world.diego);
    const place = (await reissuable(world.diego)).find(
      ({ team, to }) => team === 'Divers' && to.handle === 'fabio',
    );
    expect(await opens(fabio, world.survey)).not.toBe('no-access');
    await publish(world.diego, { crls: (await planDeclining(world.diego, [place.id])).crls });
    expect(await opens(fabio, world.survey)).toBe('no-access');
    expect((await reissuable(world.diego)).map(({ id }) => id)).not.toContain(place.id);
  });
});
