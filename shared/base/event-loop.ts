const SLICE = 8;

/** For long loops. A service has others to answer, and Electron's main process carries every window's input. */
export function eventLoopYielder(): () => Promise<void> {
  let since = performance.now();
  return async () => {
    if (performance.now() - since < SLICE) return;
    await new Promise((resolve) => setImmediate(resolve));
    since = performance.now();
  };
}

/** `flatMap`, with other work let in between. */
export async function flatMapInTurns<T, U>(
  items: Iterable<T>,
  work: (item: T) => readonly U[],
): Promise<U[]> {
  const [pause, results] = [eventLoopYielder(), [] as U[]];
  for (const item of items) {
    for (const result of work(item)) results.push(result);
    await pause();
  }
  return results;
}
