import { setImmediate as nextTurn } from 'node:timers/promises';

const SLICE = 8;

/** For long loops. Electron's main process carries every window's input, so it must not be held for long. */
export function eventLoopYielder(): () => Promise<void> {
  let since = performance.now();
  return async () => {
    if (performance.now() - since < SLICE) return;
    await nextTurn();
    since = performance.now();
  };
}
