import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/faults/*.{test,long}.ts', 'test/services/**/*.long.ts'],
    setupFiles: ['test/support/seed.ts'],
    maxWorkers: 1,
    testTimeout: 180_000,
    hookTimeout: 90_000,
    expect: { requireAssertions: true, poll: { timeout: 20_000 } },
  },
});
