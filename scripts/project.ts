import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const PROJECT = fileURLToPath(new URL('..', import.meta.url));
export const COMMAND = join(PROJECT, 'bin', 'procura.js');
