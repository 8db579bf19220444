import fc from 'fast-check';
import { inject } from 'vitest';
import { NO_SYNC_LIBRARY } from '../../scripts/system-packages.ts';

// The same cases on every run. FC_SEED and FC_RUNS explore further.
fc.configureGlobal({
  seed: Number(process.env.FC_SEED ?? 20261221),
  numRuns: Number(process.env.FC_RUNS ?? 300),
});

// Programs that the tests start run as they would for a user.
if (process.env.LD_PRELOAD === NO_SYNC_LIBRARY) delete process.env.LD_PRELOAD;

// Set for the project that runs on PostgreSQL. Scripts use the same support code, outside vitest.
process.env.PROCURA_TEST_POSTGRES = inject('postgres') ?? '';
