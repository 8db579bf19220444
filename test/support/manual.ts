import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PROJECT } from '../../scripts/project.ts';

/** The programs in `docs/libraries.md`, by the library that each imports. */
export function examplesInManual() {
  const blocks = readFileSync(join(PROJECT, 'docs', 'libraries.md'), 'utf8').matchAll(/```ts\n(.*?)```/gs);
  return Object.fromEntries([...blocks].map(([, code]) => [/'procura\/(\w+)'/.exec(code)[1], code]));
}
