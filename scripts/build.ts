import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { buildAll } from './bundles.ts';
import { PROJECT } from './project.ts';

// This is what gets published, so nothing is left from an earlier build.
rmSync(join(PROJECT, 'dist'), { recursive: true, force: true });
await buildAll();
const compiler = join(PROJECT, 'node_modules', 'typescript', 'bin', 'tsc');
execFileSync(process.execPath, [compiler, '--project', 'tsconfig.library.json'], {
  cwd: PROJECT,
  stdio: 'inherit',
});
