import { defineConfig } from 'vitest/config';
import { KNOWN_FAULTS, puttingBack } from './known-faults.ts';

const steps = Number(process.env.MODEL_STEPS ?? 5000);

const project = (name, file, model) => ({
  name,
  include: [`test/model/${file}`],
  setupFiles: ['test/support/seed.ts'],
  provide: { model: { steps, ...model } },
  testTimeout: 3_600_000,
  expect: { requireAssertions: true },
});

// The long run, in two halves for two cores, and then the same steps against each known fault.
export default defineConfig({
  test: {
    maxWorkers: 2,
    reporters: 'verbose',
    projects: [
      ...[0, 1].map((half) => ({ test: project(`steps ${half + 1}`, 'model.test.ts', { half }) })),
      ...Object.entries(KNOWN_FAULTS).map(([fault, change], index) => ({
        plugins: [puttingBack(change)],
        test: project(`fault ${index + 1}`, 'known-faults.long.ts', { fault }),
      })),
    ],
  },
});
