import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { COMMAND } from '../../scripts/project.ts';
import { procura } from '../support/command.ts';
import { describeWith } from '../support/tools.ts';
import { createWorld } from '../support/world.ts';

let world, note;
beforeAll(async () => {
  world = await createWorld();
  note = world.files.write('note.txt', 'new');
});
afterAll(() => world.close());

const at = (path) => world.research + path;
const onDisk = (path) => join(world.organisation.directory, 'services', 'recife', 'files', 'research', path);
const carla = (args, options?) => procura([...args, '--home', world.stage.homeOf('carla')], options);

it('makes, fills, renames and deletes a folder with no terminal', async () => {
  expect((await carla(['mkdir', at('figures')])).stdout).toBe('Made figures in Research files.\n');
  writeFileSync(onDisk('figures/a.txt'), 'old');
  expect((await carla(['put', at('figures/a.txt'), note, '--keep'])).status).toBe(1);
  expect(readFileSync(onDisk('figures/a.txt'), 'utf8')).toBe('old');
  await carla(['put', at('figures/a.txt'), note]);
  await carla(['mv', at('figures'), 'plots']);
  expect((await carla(['rm', at('plots')])).stderr).toContain('rm -r');
  expect(readFileSync(onDisk('plots/a.txt'), 'utf8')).toBe('new');
  await carla(['rm', '-r', at('plots')]);
  expect(existsSync(onDisk('plots'))).toBe(false);
});

it.runIf(process.platform === 'linux')(
  "hands a document to the system's program, and only saves a script",
  async () => {
    const log = world.files.path('opened');
    chmodSync(world.files.write('xdg-open', `#!/bin/sh\necho "$1" >> '${log}'\n`), 0o755);
    const env = { PATH: world.files.directory };
    writeFileSync(onDisk('run.sh'), '');
    const script = await carla(['get', at('run.sh'), '--open', '-o', world.files.path('run.txt')], { env });
    expect(script.stderr).toContain('only saved');
    const { path } = (await carla(['get', world.survey, '--open', '--json'], { env })).json();
    await expect.poll(() => readFileSync(log, 'utf8')).toBe(`${path}\n`);
  },
);

describeWith(['script'], 'at a terminal', () => {
  /** `answer` is called once the question is asked. */
  async function answering(answer, ...args) {
    const line = [process.execPath, COMMAND, ...args, '--home', world.stage.homeOf('carla')];
    const child = spawn('script', ['-qec', line.map((word) => `'${word}'`).join(' '), '/dev/null']);
    let shown = '';
    child.stdout.on('data', (chunk) => {
      if (!shown.includes('[y/N]') && (shown + chunk).includes('[y/N]')) child.stdin.write(`${answer()}\n`);
      shown += chunk;
    });
    await once(child, 'close');
    return existsSync(onDisk('t.txt')) && readFileSync(onDisk('t.txt'), 'utf8');
  }
  const [yes, no] = [() => 'y', () => 'n'];
  const yesTooLate = () => (writeFileSync(onDisk('t.txt'), 'theirs'), 'y');

  it('put asks before it replaces, and replaces only what it asked about', async () => {
    const put = ['put', at('t.txt'), note];
    expect(await answering(no, ...put)).toBe('new');
    writeFileSync(onDisk('t.txt'), 'old');
    expect(await answering(no, ...put)).toBe('old');
    expect(await answering(yesTooLate, ...put)).toBe('theirs');
    expect(await answering(yes, ...put)).toBe('new');
    writeFileSync(onDisk('t.txt'), 'old');
    expect(await answering(no, ...put, '--yes')).toBe('new');
  });

  it('rm does the same', async () => {
    writeFileSync(onDisk('t.txt'), 'old');
    expect(await answering(no, 'rm', at('t.txt'))).toBe('old');
    expect(await answering(yesTooLate, 'rm', at('t.txt'))).toBe('theirs');
    expect(await answering(yes, 'rm', at('t.txt'))).toBe(false);
  });
});
