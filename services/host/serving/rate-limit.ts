import { BoundedCache } from '../../../shared/base/bounded-cache.ts';
import { SECOND } from '../../../shared/base/time.ts';

/** A caller who has been quiet can spend this many seconds' worth at once. */
const BURST_SECONDS = 5;
const MOST_CALLERS = 100_000;

/** A token bucket for each caller. */
export class RateLimit {
  private readonly buckets = new BoundedCache<string, { tokens: number; at: number }>(MOST_CALLERS);
  private readonly perSecond: number;

  constructor(perSecond: number) {
    this.perSecond = perSecond;
  }

  allows(caller: string): boolean {
    const [now, full] = [performance.now(), Math.max(1, this.perSecond * BURST_SECONDS)];
    const bucket = this.buckets.obtain(caller, () => ({ tokens: full, at: now }));
    bucket.tokens = Math.min(full, bucket.tokens + ((now - bucket.at) / SECOND) * this.perSecond);
    bucket.at = now;
    if (bucket.tokens < 1) return false;
    bucket.tokens--;
    return true;
  }
}
