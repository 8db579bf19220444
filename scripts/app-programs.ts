import { homedir } from 'node:os';
import { join } from 'node:path';
import { PROJECT } from './project.ts';

/** Where the applications that `npm run test:apps` runs are installed. */
export const CONDA_PREFIX = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'procura', 'apps');
export const NPM_PREFIX = join(PROJECT, 'test', 'apps');

export const fromConda = (program: string): string => join(CONDA_PREFIX, 'bin', program);
export const VERDACCIO = join(NPM_PREFIX, 'node_modules', '.bin', 'verdaccio');
