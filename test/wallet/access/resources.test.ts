import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { addRule, publishRoute } from '../../../shared/api/admin/actions.ts';
import { catalogueEntrySchema } from '../../../shared/api/branch/operations.ts';
import { DAY, MINUTE } from '../../../shared/base/time.ts';
import { learnTitles } from '../../../wallet/access/catalogue.ts';
import { listResources, listStoredResources } from '../../../wallet/access/resources.ts';
import { star } from '../../../wallet/access/stars.ts';
import { sync } from '../../../wallet/office/sync.ts';
import { Presenter } from '../../../wallet/presenter.ts';
import { procura } from '../../support/command.ts';
import { createWorld, give } from '../../support/world.ts';

let world, recife;
beforeAll(async () => {
  world = await createWorld();
  recife = world.organisation.get('recife').url;
});
afterAll(() => world.close());

const as = (person, ...args) => procura([...args, '--home', world.stage.homeOf(person)]);
const placeOf = async (resource) => (await Presenter.of(world.bruno)).place(resource);

function makeDirectory(name) {
  const directory = join(world.organisation.directory, 'services', 'recife', 'files', name);
  mkdirSync(directory);
  writeFileSync(join(directory, 'raw_data'), '');
  return `files/${name}`;
}

function publish(route) {
  return world.organisation.administer((client) =>
    publishRoute(client, client.service('branch', recife), route),
  );
}

function offer(resource) {
  const rule = { resource, actions: ['read'], group: 'researchers', longest: DAY, delegable: false };
  return world.organisation.administer((client) =>
    addRule(client, client.service('office'), { ...rule, approvers: ['carla'], needed: 1 }),
  );
}

it('keeps the title, kind and description that are not published again, and clears an empty one', async () => {
  const resource = `${recife}/tide-tables`;
  const folder = makeDirectory('tide-tables');
  const after = async (...options) => {
    expect(await as('elisa', 'admin', 'publish', resource, '--folder', folder, ...options)).toMatchObject({
      status: 0,
    });
    const routes = JSON.parse((await as('elisa', 'admin', 'resources', '--json')).stdout);
    const { title, category, description } = routes.find((route) => route.resource === `${resource}/`);
    return [title, category, description];
  };
  await after('--title', 'Tides', '--kind', 'calendar', '--description', 'High and low.');
  expect(await after('--listed')).toEqual(['Tides', 'calendar', 'High and low.']);
  expect(await after('--title', 'Marés', '--description', '')).toEqual(['Marés', 'calendar', undefined]);
  expect(await after('--title', '', '--kind', '')).toEqual(['tide-tables', undefined, undefined]);
  await as('elisa', 'admin', 'unpublish', resource);
});

it('publishes a description and a kind, and finds a resource by its description', async () => {
  const args = [
    'admin',
    'publish',
    `${recife}/survey-data`,
    '--folder',
    makeDirectory('survey-data'),
    '--listed',
  ];
  expect(await as('elisa', ...args, '--kind', 'spaceship')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('database'),
  });
  await as('elisa', ...args, '--kind', 'Database', '--description', 'Counts of\u202e\nsea urchins.');
  expect(await listResources(world.bruno, 'URCHINS')).toMatchObject([
    { title: 'Survey data', category: 'database', description: 'Counts of sea urchins.' },
  ]);
  expect(await placeOf(`${recife}/survey-data/raw_data/`)).toMatchObject({
    title: 'raw_data',
    within: 'Survey data',
    category: 'file',
  });
});

it('reads a kind that only a newer branch knows as none', () => {
  const entry = { resource: world.research, title: 'Research', kind: 'folder' };
  expect(catalogueEntrySchema.parse({ ...entry, category: 'hologram' })).toEqual(entry);
});

it('gives every address a kind, and a title that is not an address', async () => {
  await publish({ kind: 'http', path: '/time_sheets', title: 'time_sheets', upstream: recife });
  await listResources(world.bruno);
  for (const [resource, title, category] of [
    [`${recife}/time_sheets/`, 'Time sheets', 'application'],
    [`${recife}/time_sheets/index.php/`, 'index.php', 'application'],
    [`${world.research}drafts/old-plan.pdf/`, 'old-plan.pdf', 'file'],
    [`${world.research}drafts/version-1.2/`, 'version-1.2', 'folder'],
    [`${recife}/not-published/`, 'Not published', 'folder'],
    [`${recife}/`, 'Recife branch', 'folder'],
    ['https://files.example/', 'Unknown branch', 'folder'],
  ])
    expect(await placeOf(resource)).toMatchObject({ title, category });
});

it('asks a branch for titles only when one is missing, and at most once a minute', async () => {
  const asked = [];
  const learn = async () => {
    await sync(world.bruno);
    world.taps.set('bruno', (url, init) => (asked.push(new URL(url).origin), fetch(url, init)));
    return learnTitles(world.bruno).finally(() => world.taps.clear());
  };
  expect([await learn(), asked]).toEqual([false, []]);
  await offer(`${recife}/q3/`);
  expect([await learn(), asked]).toEqual([false, [recife]]);
  await publish({ kind: 'folder', path: '/q3', title: 'Third quarter', directory: makeDirectory('q3') });
  expect([await learn(), asked]).toEqual([false, [recife]]);
  world.advance(MINUTE);
  expect([await learn(), asked]).toEqual([true, [recife, recife]]);
  expect((await placeOf(`${recife}/q3/`)).title).toBe('Third quarter');
});

it('lists stars and the end of access with no network', async () => {
  await give(world.carla, 'bruno', world.research);
  await sync(world.bruno);
  await star(world.bruno, world.research.slice(0, -1), true);
  await expect(star(world.bruno, `${recife}/nothing`, true)).rejects.toMatchObject({ code: 'not-found' });
  const online = await listResources(world.bruno);
  world.taps.set('bruno', () => expect.unreachable());
  const stored = await listStoredResources(world.bruno).finally(() => world.taps.clear());
  expect(stored).toEqual(online);
  const starred = stored.filter(({ isStarred }) => isStarred);
  expect(starred).toMatchObject([{ resource: world.research, standing: 'have' }]);
  expect((starred[0].until - world.clock()) / DAY).toBeCloseTo(1, 1);
});

it('stars and unstars from the command', async () => {
  await as('bruno', 'star', `${recife}/survey-data`);
  await as('bruno', 'unstar', world.research);
  const { stdout } = await as('bruno', 'resources', '--starred');
  expect(stdout).toMatch(/^Survey data .*\n.*\n {2}database, starred: Counts of sea urchins.\n$/);
});
