import { existsSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import Papa from 'papaparse';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { archiveFolder } from '../../cli/admin/audit-folder.ts';
import { PROJECT } from '../../scripts/project.ts';
import { anchorSchema, isAnchorBy } from '../../shared/api/admin/audit-anchor.ts';
import { pagesIn } from '../../shared/api/admin/audit-files.ts';
import { walk } from '../../shared/api/admin/audit-walk.ts';
import { EMPTY_LOG } from '../../shared/api/admin/audit.ts';
import { ask } from '../../wallet/office/requests.ts';
import { procura } from '../support/command.ts';
import { createWorld, give, read, reading } from '../support/world.ts';

describe('admin audit', () => {
  const FORMULA = '=HYPERLINK("x");=1+1';
  let world, folder;
  const audit = (...args) =>
    procura(['admin', 'audit', ...args, '--archive-dir', folder, '--home', world.stage.homeOf('elisa')]);

  beforeAll(async () => {
    world = await createWorld();
    folder = world.files.path('archive');
    await ask(world.bruno, reading(world.fieldwork, { reason: FORMULA }));
    await give(world.carla, 'bruno', world.research);
    await read(world.bruno, world.survey);
    await read(world.carla, world.survey);
  });
  afterAll(() => world?.close());

  it('archives by age, and then verifies the files and misses them', async () => {
    await sleep(1000);
    const counted = (await audit('--archive', '1s', '--dry-run', '--json')).json();
    expect([counted.logs.some(({ entries }) => entries > 0), existsSync(folder)]).toEqual([true, false]);
    expect(await audit('--archive', '1s')).toMatchObject({ status: 0, stderr: '' });
    expect(await audit('--verify')).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/Recife branch .* intact \(\d+ archived\)/),
    });
    renameSync(folder, `${folder}-away`);
    expect(await audit('--verify')).toMatchObject({
      status: 1,
      stdout: expect.stringMatching(/BROKEN: in the archive .* are missing/),
    });
    renameSync(`${folder}-away`, folder);
  });

  it("exports a person's entries, archived or not, as CSV in which their words stay text", async () => {
    await read(world.bruno, world.survey);
    const file = world.files.path('bruno.csv');
    expect(await audit('--person', 'Bruno', '--export', file)).toMatchObject({ status: 0 });
    const { data } = Papa.parse(readFileSync(file, 'utf8'), { header: true, skipEmptyLines: true });
    expect(data.find(({ outcome }) => outcome === 'filed').reason).toBe(`'=HYPERLINK("x");'=1+1`);
    expect(data.filter(({ outcome }) => outcome === 'permit').map(({ by }) => by)).toEqual([
      'bruno',
      'bruno',
    ]);
    expect(data.map(({ time }) => Date.parse(time))).toEqual(data.map(({ time }) => Date.parse(time)).sort());

    const { time } = data.find(({ outcome }) => outcome === 'given');
    const span = ['--since', time, '--until', data.find(({ outcome }) => outcome === 'permit').time];
    const { stdout } = await audit(
      '--resource',
      world.research,
      ...span,
      '--export',
      '-',
      '--format',
      'jsonl',
    );
    const lines = stdout
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(lines[0]).toMatchObject({ version: 1, kind: 'grant', by: 'carla', to: 'bruno', time });
    expect(lines.filter(({ resource }) => !resource.startsWith(world.research))).toEqual([]);
  });
});

describe('an archive of version 1', () => {
  const archive = archiveFolder(join(PROJECT, 'test', 'fixtures', 'audit-archive-1'));

  it('still verifies, up to its anchor', async () => {
    const { key, anchor } = JSON.parse(readFileSync(join(archive.place, 'anchor.json'), 'utf8'));
    const files = await archive.files();
    const { head, flaw } = await walk(pagesIn(archive, files, expect.fail), EMPTY_LOG, [key], []);
    expect([head.hash, flaw]).toEqual([anchor.hash, undefined]);
    expect(isAnchorBy([key], files[0].log, anchorSchema.parse(anchor))).toBe(true);
  });

  it('is not called damaged when it is newer', async () => {
    const newer = { ...archive, read: async () => '{"version":999}\n' };
    await expect(pagesIn(newer, await archive.files(), expect.fail).next()).rejects.toMatchObject({
      code: 'newer-format',
    });
  });
});
