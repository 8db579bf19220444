import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { afterAll, expect, inject, it } from 'vitest';
import { complaint, tell } from './history.ts';
import { play, seedsFor, STEPS_EACH } from './play.ts';
import { STEPS } from './steps.ts';

const { steps = Number(process.env.MODEL_STEPS ?? STEPS_EACH), half } = inject('model') ?? {};
const seeds = seedsFor(steps).filter((_, index) => half === undefined || index % 2 === half);
const played = [];

it.each(seeds)(
  `does what was meant through ${STEPS_EACH} steps (seed %i)`,
  { timeout: 600_000 },
  async (seed) => {
    const { history, counts, error } = await play(seed);
    played.push({ kinds: history.map(({ kind }) => kind), ...counts });
    if (error) {
      const file = `test-results/model-${seed}.txt`;
      mkdirSync('test-results', { recursive: true });
      writeFileSync(file, `${tell(history)}\n\n${complaint(error)}\n`);
      error.message = `Step ${history.length}, ${history.at(-1)?.kind}; see ${file}. ${error.message}`;
      throw error;
    }
    expect(history).toHaveLength(STEPS_EACH);
  },
);

it('has a model that imports nothing', () => {
  expect(readFileSync(new URL('model.ts', import.meta.url), 'utf8')).not.toMatch(/\bimport\b|\brequire\(/);
});

afterAll(() => {
  if (steps <= STEPS_EACH) return;
  const done = played.flatMap(({ kinds }) => kinds);
  const sum = (name) => played.reduce((total, each) => total + each[name], 0);
  const tally = Object.keys(STEPS).map((kind) => `${kind} ${done.filter((each) => each === kind).length}`);
  console.log(
    `${done.length} steps: ${tally.join(', ')}.\nThe branches answered ${sum('answers')} requests, and let ${sum('letIn')} in.`,
  );
});
