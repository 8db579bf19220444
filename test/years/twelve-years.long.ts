import { expect, it, onTestFinished } from 'vitest';
import { ADMIN_GROUP, ADMIN_REMOVE } from '../../shared/api/admin/operations/people.ts';
import { delegate } from '../../wallet/giving/delegate.ts';
import { addMembers } from '../../wallet/giving/teams.ts';
import { rotateKey } from '../../wallet/identity/devices.ts';
import { approve } from '../../wallet/office/inbox.ts';
import { ask } from '../../wallet/office/requests.ts';
import { sync } from '../../wallet/office/sync.ts';
import { withDatabase } from '../support/service-files.ts';
import { give, reading } from '../support/world.ts';
import { createCompany } from './company.ts';
import { flawedLogs, rotate } from './operating.ts';

const [YEARS, STEP] = [12, 182];
const ROTATED = ['gct3', 'gct1', 'corporate', 'recife', 'gct2-recife', 'manaus', 'gct2-manaus'];
const TABLES = {
  gct1: ['signed_objects', 'deposits'],
  gct3: ['signed_objects', 'requests', 'invitations'],
  recife: ['signed_objects', 'usage'],
  corporate: ['signed_objects', 'policies'],
};

async function newDeviceKey(company, wallet) {
  const next = await rotateKey(await company.synced(wallet));
  onTestFinished(() => next.close());
  return next;
}

async function rowsHeld(company) {
  const counts = {};
  for (const [name, tables] of Object.entries(TABLES))
    await withDatabase(company, name, async (db) => {
      for (const table of [...tables, 'spent_objects'])
        counts[`${name} ${table}`] = Number(
          (await db.selectFrom(table).select(db.fn.countAll().as('rows')).executeTakeFirst()).rows,
        );
    });
  return counts;
}

it(
  'runs a company for 12 years, and rotates every key three times: nobody loses access, and what the services hold stops growing',
  { timeout: 300_000 },
  async () => {
    const company = await createCompany();
    onTestFinished(() => company.close());
    const { research, survey, stage } = company;
    let { carla, bruno, diego } = company;
    await addMembers(carla, [{ team: 'crew', person: 'diego' }]);
    await company.atOffice(ADMIN_GROUP, { group: 'researchers', member: 'diego', isIn: true, reason: '' });
    await company.atOffice(ADMIN_GROUP, { group: 'researchers', member: 'diego', isIn: false, reason: '' });

    const held = [];
    let leaver;
    for (let step = 0; step < 2 * YEARS; step++) {
      await company.pass(STEP);
      await company.appoint('carla', research);
      await delegate(await company.synced(carla), { ...reading(research), to: [{ team: 'crew' }] });
      const { id } = await ask(bruno, reading(research));
      await approve(await company.synced(carla), id);
      if (leaver) await company.atOffice(ADMIN_REMOVE, { handle: leaver.profile.person.handle, reason: '' });
      const joiner = await stage.enrol(`temp${step}`, `Temp ${step}`);
      await give(carla, `temp${step}`, research);
      // Each key's turn comes every four years, between the grants and their use.
      const turn = step % 8;
      if (turn < ROTATED.length) await rotate(company, ROTATED[turn]);
      if (turn === 7)
        [carla, bruno, diego] = [
          await newDeviceKey(company, carla),
          await newDeviceKey(company, bruno),
          await newDeviceKey(company, diego),
        ];
      const answers = [];
      for (const wallet of [bruno, diego, joiner]) answers.push(await company.gets(wallet, survey));
      expect(answers, `after ${step + 1} half years`).toEqual([true, true, true]);
      if (leaver) await expect(sync(leaver)).rejects.toMatchObject({ code: 'stranger' });
      leaver = joiner;
      held.push(await rowsHeld(company));
    }

    await expect(ask(diego, reading(research))).rejects.toMatchObject({ code: 'no-rule' });
    expect(await flawedLogs(company)).toEqual([]);
    // Names are renewed every four years, so the last four are held against the four before.
    const most = (counts, table) => Math.max(...counts.map((each) => each[table]));
    const grown = Object.keys(held[0]).map((table) => [
      table,
      most(held.slice(-8), table) - most(held.slice(-16, -8), table),
    ]);
    // An office remembers each leaver's handle, in one record, of which its keepers have a copy.
    const leavers = { 'gct3 signed_objects': 8, 'gct1 deposits': 8 };
    // Each rotation leaves two statements, by which old entries in the audit log are still checked.
    const allowed = (table) =>
      (leavers[table] ?? 0) + (table.endsWith('signed_objects') ? 2 * ROTATED.length : 5);
    expect(
      grown.filter(([table, rows]) => rows > allowed(table)),
      JSON.stringify(held.at(-1)),
    ).toEqual([]);
  },
);
