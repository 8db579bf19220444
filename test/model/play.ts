// Plays one company from its founding, with the steps that a seed gives.
import fc from 'fast-check';
import { Agreement } from './agreement.ts';
import { Company } from './company.ts';
import { emptyModel } from './model.ts';
import { ARBITRARY_STEPS, OPENING } from './steps.ts';

export const STEPS_EACH = 125;

/** One seed for each company of a run. */
export function seedsFor(steps) {
  const { seed } = fc.readConfigureGlobal();
  return Array.from({ length: Math.ceil(steps / STEPS_EACH) }, (_, index) => seed + index);
}

/** fast-check picks the length of a sequence, so several are laid end to end until the company has had its steps. */
const sequences = fc.array(fc.commands(ARBITRARY_STEPS, { maxCommands: 100, size: 'max' }), {
  minLength: 20,
  maxLength: 20,
});

/** Stops at the first disagreement. It does not shrink: each try would take a minute. */
export async function play(seed) {
  const history = [];
  const counts = { answers: 0, letIn: 0 };
  const model = { ...emptyModel(), stepsLeft: STEPS_EACH };
  const run = (opening, rest) =>
    Company.run((company) =>
      fc.asyncModelRun(
        () => ({ model, real: { company, history, agreement: new Agreement(company, counts) } }),
        [opening, ...rest].flatMap((steps) => [...steps]),
      ),
    );
  const { errorInstance: error } = await fc.check(fc.asyncProperty(OPENING, sequences, run), {
    seed,
    numRuns: 1,
    unbiased: true,
    endOnFailure: true,
  });
  return { history, counts, error };
}
