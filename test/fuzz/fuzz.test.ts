import { expect, it } from 'vitest';
import { mutations } from './mutate.ts';
import { findingFor, TARGETS } from './targets.ts';

it.each(Object.keys(TARGETS))('a short run of the fuzzer finds nothing in %s', async (name) => {
  let count = 0;
  for (const bytes of mutations(TARGETS[name].seeds, 1)) {
    expect(await findingFor(name, bytes), bytes.toString('latin1')).toBeUndefined();
    if (++count === 150) break;
  }
});
