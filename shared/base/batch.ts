const LARGEST_BATCH = 500;

/**
 * Gathers the calls that arrive together, and runs them as one batch at a time. A call never joins a batch that has
 * already begun, so its result is at least as new as the call.
 */
export function batched<Item, Result>(
  run: (items: readonly Item[]) => Promise<readonly Result[] | void>,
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
    if (isRunning) setImmediate(() => void next());
  };
  return (item) =>
    new Promise((resolve, reject) => {
      waiting.push({ item, resolve, reject });
      if (!isRunning) setImmediate(() => void next());
      isRunning = true;
    });
}
