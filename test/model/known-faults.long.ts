import { expect, inject, it } from 'vitest';
import { play, seedsFor } from './play.ts';

const { fault, steps } = inject('model');

// The seeds are those of the long run, which shows that they pass without the fault.
it(`notices that ${fault}`, async () => {
  let count = 0;
  for (const seed of seedsFor(steps)) {
    const { history, error } = await play(seed);
    count += history.length;
    if (!error) continue;
    console.log(`Caught after ${count} steps, at "${history.at(-1).kind}": ${error.message.split('\n')[0]}`);
    expect(error.stack).toContain('test/model/');
    expect(error.name).toMatch(/^(Assertion)?Error$/);
    return;
  }
  expect.unreachable(`${count} steps did not notice it.`);
});
