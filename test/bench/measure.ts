export function percentile(values, share) {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(share * values.length))];
}

/** A median, with the quartiles around it. */
export function summary(values) {
  return { median: percentile(values, 0.5), low: percentile(values, 0.25), high: percentile(values, 0.75) };
}

export function check(isRight, what) {
  if (!isRight) throw new Error(`Wrong answer: ${what}`);
}

export async function timed(work) {
  const started = performance.now();
  await work();
  return performance.now() - started;
}

/** Takes one sample from each contender in turn, starting with another each round. */
export async function interleaved(samplers, rounds) {
  const names = Object.keys(samplers);
  const samples = Object.fromEntries(names.map((name) => [name, []]));
  for (let round = 0; round < rounds; round++)
    for (const name of [...names.slice(round % names.length), ...names.slice(0, round % names.length)])
      samples[name].push(await samplers[name]());
  return Object.fromEntries(names.map((name) => [name, summary(samples[name])]));
}

/** Milliseconds for one call of each. A contender gets a counter, and returns whether its answer was right. */
export async function race(contenders, { rounds = 15, slice = 60 } = {}) {
  const samplerOf = ([name, attempt]) => {
    let turn = 0;
    const sample = async (duration = slice) => {
      const [first, started] = [turn, performance.now()];
      do {
        const answer = attempt(turn++);
        check(answer === true || (await answer) === true, name);
      } while (performance.now() - started < duration);
      return (performance.now() - started) / (turn - first);
    };
    return [name, sample];
  };
  const samplers = Object.fromEntries(Object.entries(contenders).map(samplerOf));
  for (const warmUp of Object.values(samplers)) await warmUp(10 * slice);
  globalThis.gc();
  return interleaved(samplers, rounds);
}

const rounded = (value) => Number(value.toPrecision(3));

export function describeTime({ median, low, high }) {
  const [scale, unit] = median < 1 ? [1000, 'µs'] : median < 1000 ? [1, 'ms'] : [0.001, 's'];
  return `${rounded(median * scale)} ${unit} (${rounded(low * scale)}–${rounded(high * scale)})`;
}

const row =
  (bound, holds) =>
  (name, measured, target, unit, detail = '') => ({
    name,
    measured: rounded(measured),
    target,
    met: holds(measured, target),
    bound,
    unit,
    detail,
  });
export const atLeast = row('≥', (measured, target) => measured >= target);
export const atMost = row('≤', (measured, target) => measured <= target);

export const against = (ours, theirs) => `${describeTime(ours)} against ${describeTime(theirs)}`;

/** The same scattered order on every run, so that no size is flattered by a warm processor cache. */
export const scattered = (turn, count) => (turn * 7919) % count;
