import { defineConfig } from 'vitest/config';
import { onPostgres } from '../../vitest.config.ts';

const include = [...onPostgres.include, 'test/services/**/*.long.ts'];

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      {
        test: {
          ...onPostgres,
          include: [...include, 'test/years/*.test.ts', 'test/years/{rotation,moving}.long.ts'],
        },
      },
      { test: { ...onPostgres, include, name: 'pgbouncer' } },
      { test: { ...onPostgres, name: 'connections', globalSetup: [], include: ['test/replicas/*.long.ts'] } },
    ],
  },
});
