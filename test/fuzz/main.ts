import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { PROJECT } from '../../scripts/project.ts';
import { mutations } from './mutate.ts';
import { findingFor, TARGETS } from './targets.ts';

const SLOW = 2000;
const FOLDER = join(PROJECT, 'test-results', 'fuzz');
const { values } = parseArgs({
  options: { only: { type: 'string' }, seconds: { type: 'string' }, seed: { type: 'string' } },
});
const [names, seconds, seed] = [
  values.only?.split(',') ?? Object.keys(TARGETS),
  Number(values.seconds ?? 120),
  Number(values.seed ?? Date.now() % 1e9),
];
if (!names.every((name) => name in TARGETS) || !(seconds > 0))
  throw new Error(`Give --seconds a number, and --only some of ${Object.keys(TARGETS).join(', ')}.`);

mkdirSync(FOLDER, { recursive: true });
for (const name of names) {
  const end = performance.now() + seconds * 1000;
  const kinds = new Set();
  let count = 0;
  for (const bytes of mutations(TARGETS[name].seeds, seed)) {
    const started = performance.now();
    if (started > end) break;
    count++;
    const finding =
      (await findingFor(name, bytes)) ??
      (performance.now() - started > SLOW && new Error(`It took more than ${SLOW} ms.`));
    const kind = finding && `${finding.name} ${/\n +at (.*)/.exec(finding.stack)?.[1]}`;
    if (!kind || kinds.has(kind)) continue;
    const file = join(FOLDER, `${name}-${kinds.add(kind).size}`);
    writeFileSync(file, bytes);
    console.log(`${file}: ${kind}\n${finding.message.slice(0, 300)}`);
    process.exitCode = 1;
  }
  console.log(`${name}: ${count} inputs from seed ${seed}, ${kinds.size} findings`);
}
