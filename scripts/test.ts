import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { messageOf } from '../shared/base/errors.ts';
import { buildAll } from './bundles.ts';
import { ensureRuntime } from './electron-runtime.ts';
import { PROJECT } from './project.ts';
import { ensureSystemPackages, TEST_PACKAGES } from './system-packages.ts';

ensureSystemPackages(TEST_PACKAGES);
// Without a runtime the window's tests say that they are skipped, and the rest still run.
await ensureRuntime().catch((error: unknown) => console.error(messageOf(error)));
await buildAll();

const vitest = join(PROJECT, 'node_modules', 'vitest', 'vitest.mjs');
process.exitCode =
  spawnSync(process.execPath, [vitest, 'run', ...process.argv.slice(2)], { cwd: PROJECT, stdio: 'inherit' })
    .status ?? 1;
