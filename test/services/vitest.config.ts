import { defineConfig } from 'vitest/config';
import { onPostgres } from '../../vitest.config.ts';

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      { test: onPostgres },
      { test: { ...onPostgres, name: 'pgbouncer' } },
      { test: { ...onPostgres, name: 'connections', globalSetup: [], include: ['test/replicas/*.long.ts'] } },
    ],
  },
});
