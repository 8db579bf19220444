import { defineConfig } from 'vitest/config';

// Apart from `npm test`, because these install a package on the machine, and download others.
export default defineConfig({
  test: {
    include: ['test/release/*.test.ts'],
    fileParallelism: false,
    testTimeout: 600_000,
    hookTimeout: 600_000,
    expect: { requireAssertions: true },
  },
});
