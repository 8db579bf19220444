import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { messageOf } from '../../shared/base/errors.ts';
import { SECOND } from '../../shared/base/time.ts';

const RETRY = { first: 100, longest: 3 * SECOND };

function pause(duration: number, signal: AbortSignal): Promise<void> {
  return sleep(duration, undefined, { signal }).catch(() => undefined);
}

const LISTENERS = new WeakMap<AbortSignal, Set<() => void>>();

/** A signal looks through all of its listeners to add one, and thousands of wallets wait on the same signal. */
function listenersOf(signal: AbortSignal): Set<() => void> {
  const known = LISTENERS.get(signal);
  if (known) return known;
  const listeners = new Set<() => void>();
  LISTENERS.set(signal, listeners);
  signal.addEventListener('abort', () => listeners.forEach((listener) => listener()));
  return listeners;
}

/** Counts changes, and wakes those who wait for the next one. */
export class Changes {
  private readonly waiters = new Set<() => void>();
  count = 0;

  notify(): void {
    this.count++;
    for (const wake of this.waiters) wake();
  }

  /** Resolves once there has been a change since `count`, or the time is up. */
  since(count: number, signal: AbortSignal, timeout?: number): Promise<void> {
    if (count !== this.count || signal.aborted) return Promise.resolve();
    const aborting = listenersOf(signal);
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        this.waiters.delete(wake);
        aborting.delete(wake);
        resolve();
      };
      const timer = timeout === undefined ? undefined : setTimeout(wake, timeout);
      this.waiters.add(wake);
      aborting.add(wake);
    });
  }
}

/** A service's background work, which stops when the service does. */
export class Tasks {
  private readonly controller = new AbortController();
  private readonly running = new Set<Promise<void>>();
  private readonly log: Logger;
  readonly signal = this.controller.signal;

  constructor(log: Logger) {
    this.log = log;
    setMaxListeners(0, this.signal);
  }

  /** Runs `step` again and again, and after a failure waits a little longer each time. */
  repeat(name: string, step: () => Promise<void>, isWanted = (): boolean => true): void {
    const loop = async (): Promise<void> => {
      for (let delay = RETRY.first; !this.signal.aborted && isWanted();) {
        try {
          await step();
          delay = RETRY.first;
        } catch (error) {
          if (delay === RETRY.first && !this.signal.aborted)
            this.log.warn(`${name} failed, and will be retried: ${messageOf(error)}`);
          await pause(delay, this.signal);
          delay = Math.min(delay * 2, RETRY.longest);
        }
      }
    };
    this.running.add(loop());
  }

  every(name: string, interval: number, step: () => Promise<void>): void {
    this.repeat(name, async () => {
      await pause(interval, this.signal);
      if (!this.signal.aborted) await step();
    });
  }

  /**
   * Runs `deliver` now and whenever it is kicked, until it succeeds. The kick waits up to `patience` for
   * the delivery, but not at all while deliveries are failing.
   */
  courier(name: string, deliver: () => Promise<void>): (patience?: number) => Promise<void> {
    const [kicks, attempts] = [new Changes(), new Changes()];
    let delivered = -1;
    let failing = false;
    this.repeat(name, async () => {
      await kicks.since(delivered, this.signal);
      if (this.signal.aborted) return;
      const owed = kicks.count;
      try {
        await deliver();
        [delivered, failing] = [owed, false];
      } catch (error) {
        failing = true;
        throw error;
      } finally {
        attempts.notify();
      }
    });
    return async (patience = 0) => {
      kicks.notify();
      const [owed, deadline] = [kicks.count, performance.now() + patience];
      while (delivered < owed && !failing && !this.signal.aborted && performance.now() < deadline) {
        await attempts.since(attempts.count, this.signal, deadline - performance.now());
      }
      // A receiver that hangs costs one wait, and not one for each kick.
      if (patience > 0 && delivered < owed) failing = true;
    };
  }

  /** Runs `step` now, and again after each change or `interval`. */
  whenever(name: string, changes: Changes, interval: number, step: () => Promise<void>): void {
    this.repeat(name, async () => {
      const { count } = changes;
      await step();
      await changes.since(count, this.signal, interval);
    });
  }

  async stop(): Promise<void> {
    this.controller.abort();
    await Promise.all(this.running);
  }
}
