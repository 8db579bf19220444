import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, describe, expect, it } from 'vitest';
import { PROJECT } from '../../scripts/project.ts';
import { examplesInManual } from '../support/manual.ts';
import { scratch } from '../support/world.ts';

const files = scratch();
afterAll(() => files.remove());

// What `npm run` passes down would point npm back at the project.
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^npm_(config_local_prefix|package_|lifecycle_)/.test(name),
  ),
);
const output = (cwd, program, ...args) =>
  execFileSync(program, args, { cwd, env, encoding: 'utf8', stdio: 'pipe' });
const GIT = `git+${pathToFileURL(PROJECT).href}`;
const packed = (what) =>
  files.path(output(files.directory, 'npm', 'pack', what, '--silent').trim().split('\n').at(-1));

describe.each([
  ['pack', () => packed(PROJECT)],
  ['git', () => GIT],
])('installed from %s, outside the checkout', (kind, source) => {
  const folder = files.path(kind);

  it('has no Electron, and passes the walkthrough', () => {
    mkdirSync(folder);
    files.write(join(kind, 'package.json'), '{ "type": "module" }');
    output(folder, 'npm', 'install', source());
    expect(existsSync(join(folder, 'node_modules', 'electron'))).toBe(false);
    expect(output(folder, 'npx', '--no', 'procura', 'demo', '--walkthrough')).toMatch(
      /All \d+ checks passed/,
    );
  });

  it("compiles the manual's examples under strict TypeScript, and runs them", () => {
    for (const [name, code] of Object.entries(examplesInManual()))
      files.write(join(kind, `${name}.ts`), code);
    const compiler = join(PROJECT, 'node_modules', 'typescript', 'bin', 'tsc');
    const compile = (...names) =>
      output(
        folder,
        process.execPath,
        compiler,
        '--strict',
        '--module',
        'nodenext',
        '--target',
        'es2022',
        ...names,
      );
    compile('spki.ts', 'xacml.ts', 'client.ts');
    expect(['spki.js', 'xacml.js'].map((file) => output(folder, process.execPath, file))).toEqual([
      'true\nfalse\n',
      'Permit\n',
    ]);
    expect(() => output(folder, process.execPath, 'client.js')).toThrow('There is no wallet');
    files.write(
      join(kind, 'wrong.ts'),
      "import { rightTag } from 'procura/spki'; rightTag({ resource: 1, actions: [] });",
    );
    expect(() => compile('wrong.ts')).toThrow();
  });
});

// npm cannot build a git dependency during a global install, so the manual packs it first.
describe('packed from git', () => {
  it('installs as a global command', () => {
    const prefix = files.path('global');
    output(files.directory, 'npm', 'install', '--global', '--prefix', prefix, packed(GIT));
    expect(output(files.directory, join(prefix, 'bin', 'procura'), 'demo', '--walkthrough')).toMatch(
      /All \d+ checks passed/,
    );
  });
});
