import { fork } from 'node:child_process';
import { once } from 'node:events';
import { afterAll, expect, it, onTestFinished } from 'vitest';
import { COMMAND } from '../../scripts/project.ts';
import { DAY } from '../../shared/base/time.ts';
import { listAccess } from '../../wallet/access/holdings.ts';
import { procura } from '../support/command.ts';
import { createCompany } from '../support/lived-in.ts';
import { scratch } from '../support/world.ts';

const files = scratch();
afterAll(files.remove);

it('makes a lived-in company of forty, in which the story can still be played', async () => {
  const demo = fork(COMMAND, ['demo', '--dir', files.path('demo')], {
    execArgv: [],
    stdio: ['pipe', 'ignore', 'ignore', 'ipc'],
  });
  onTestFinished(() => (demo.kill(), once(demo, 'exit')));
  const [{ homes, places }] = await once(demo, 'message');
  const json = async (person, ...args) =>
    JSON.parse((await procura([...args, '--home', homes[person], '--json'])).stdout);
  const daysFromNow = (time) => (Date.parse(time) - Date.now()) / DAY;

  // With the newcomer, who is invited.
  expect(await json('elisa', 'admin', 'people')).toHaveLength(41);
  const inbox = await json('carla', 'inbox');
  expect(inbox).toHaveLength(10);
  expect(daysFromNow(inbox[0].createdAt)).toBeCloseTo(-9, 1);
  expect(await json('carla', 'group', 'list')).toHaveLength(4);
  const live = await json('carla', 'review');
  expect(live.some(({ lastUsed }) => !lastUsed)).toBe(true);
  expect(live.some(({ lastUsed }) => daysFromNow(lastUsed) < -30)).toBe(true);
  expect(live.some(({ until }) => daysFromNow(until) < 3)).toBe(true);
  expect(new Set((await json('carla', 'given')).map(({ status }) => status))).toEqual(
    new Set(['active', 'expired', 'revoked']),
  );
  expect(await json('carla', 'notices')).toEqual([]);

  const published = (await json('bruno', 'resources')).filter(({ within }) => !within);
  expect(published).toHaveLength(26);
  expect(published.filter(({ description }) => !description)).toEqual([]);
  expect(await json('carla', 'get', `${places.research}drafts/live-cover.png`)).toMatchObject({
    picture: 'image/png',
  });
  expect(await json('carla', 'get', `${places.research}drafts/reef-summary.pdf`)).toMatchObject({
    isSaveOnly: false,
  });
  expect(await json('bruno', 'requests')).toEqual([]);

  const refusal = await procura(['get', `${places.research}coral-survey.md`, '--home', homes.bruno]);
  expect(refusal.stderr).toContain('Carla Dias can give it to you');
});

it("gives tests the same company, with each colleague's wallet", async () => {
  const company = await createCompany(12);
  onTestFinished(company.close);
  const colleague = await company.staff(company.colleagues[4].handle);
  expect((await listAccess(colleague)).map(({ title }) => title)).toContain('Survey data');
});

it.each([[['--size', '3']], [['--size', '1001']], [['--size', '40', '--walkthrough']]])(
  'refuses %j',
  async (args) => {
    expect(await procura(['demo', ...args])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('--size'),
    });
  },
);
