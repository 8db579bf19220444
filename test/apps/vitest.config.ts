import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/apps/*.long.ts'],
    maxWorkers: 2,
    testTimeout: 180_000,
    hookTimeout: 180_000,
    expect: { requireAssertions: true, poll: { timeout: 30_000, interval: 200 } },
  },
});
