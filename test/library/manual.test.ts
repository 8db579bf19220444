import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { PROJECT } from '../../scripts/project.ts';
import { examplesInManual } from '../support/manual.ts';
import { run } from '../support/processes.ts';

const page = readFileSync(join(PROJECT, 'docs', 'compatibility.md'), 'utf8');
/** Inside the project, the package's own name leads to its built exports. */
const node = (program) => run(process.execPath, ['--input-type=module', '--eval', program], { cwd: PROJECT });

it.each(['spki', 'xacml', 'client'])('procura/%s exports just what the manual promises', async (name) => {
  const { stdout } = await node(`console.log(Object.keys(await import('procura/${name}')).join())`);
  const [, row] = new RegExp(`^- \`procura/${name}\`:([^.]*)`, 'm').exec(page);
  expect(stdout.trim().split(',').sort()).toEqual(
    [...row.matchAll(/`(\w+)`/g)].map(([, word]) => word).sort(),
  );
});

it.each(['procura', 'procura/dist/cli/main.js'])('%s cannot be imported', async (name) => {
  expect((await node(`import '${name}'`)).stderr).toContain('ERR_PACKAGE_PATH_NOT_EXPORTED');
});

it.each([
  ['spki', 'true\nfalse\n'],
  ['xacml', 'Permit\n'],
])("the manual's example for procura/%s prints what it says", async (name, expected) => {
  expect(await node(examplesInManual()[name])).toMatchObject({ stdout: expected, status: 0 });
});
