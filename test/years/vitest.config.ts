import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/years/*.long.ts'],
    setupFiles: ['test/support/seed.ts'],
    expect: { requireAssertions: true },
  },
});
