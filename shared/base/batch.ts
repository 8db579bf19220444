const LARGEST_BATCH = 500;
/** A batch of this size waits for no more. */
const LONGEST_LINGER = 32;

/**
 * Gathers the calls that arrive together, and runs them as one batch at a time. A call never joins a batch that has
 * already begun, so its result is at least as new as the call. One that `lingers` begins only after a turn of the event
 * loop that has brought no further call, which takes no time where nothing else goes on.
 */
export function batched<Item, Result>(
  run: (items: readonly Item[]) => Promise<readonly Result[] | void>,
  { lingers = false } = {},
): (item: Item) => Promise<Result> {
  const waiting: { item: Item; resolve: (result: Result) => void; reject: (error: unknown) => void }[] = [];
  let isRunning = false;
  const next = async (): Promise<void> => {
    const calls = waiting.splice(0, LARGEST_BATCH);
    try {
      const results = await run(calls.map(({ item }) => item));
      calls.forEach(({ resolve }, index) => resolve(results?.[index] as Result));
    } catch (error) {
      for (const { reject } of calls) reject(error);
    }
    isRunning = waiting.length > 0;
    if (isRunning) schedule();
  };
  const schedule = (seen = 0): void =>
    void setImmediate(() => {
      const isGrowing = lingers && waiting.length > seen && waiting.length < LONGEST_LINGER;
      if (isGrowing) schedule(waiting.length);
      else void next();
    });
  return (item) =>
    new Promise((resolve, reject) => {
      waiting.push({ item, resolve, reject });
      if (!isRunning) schedule();
      isRunning = true;
    });
}
