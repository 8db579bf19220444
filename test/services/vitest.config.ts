import { defineConfig } from 'vitest/config';
import { onPostgres } from '../../vitest.config.ts';

export default defineConfig({ test: { ...onPostgres, maxWorkers: 2 } });
