import { BoundedCache } from '../../shared/base/bounded-cache.ts';
import { MINUTE } from '../../shared/base/time.ts';
import type { KeyId } from '../../shared/spki/key.ts';
import { allows, type Entitlement } from '../../shared/xacml/derived.ts';
import type { Attempt } from '../../shared/xacml/request.ts';

const LIFETIME = 2 * MINUTE;
const MOST = { keys: 1000, forOneKey: 16 };

/**
 * What callers have just proved. A request answers one challenge, and may need several rights, as a MOVE does. Its
 * earlier answers count from here, and so does a renewal for an open connection, since their policies come through corporate, which may be down.
 */
export class ShownChains {
  private readonly shown = new BoundedCache<KeyId, { entitlement: Entitlement; until: number }[]>(MOST.keys);

  add(entitlement: Entitlement, now: number): void {
    const earlier = this.shown.take(entitlement.subject) ?? [];
    const latest = { entitlement, until: Math.min(now + LIFETIME, entitlement.period.notAfter) };
    this.shown.obtain(entitlement.subject, () => [latest, ...earlier].slice(0, MOST.forOneKey));
  }

  /** The caller must still check that none has been revoked. */
  covering(attempt: Attempt, now: number): Entitlement[] {
    return (this.shown.get(attempt.subject) ?? [])
      .filter(({ entitlement, until }) => now < until && allows(entitlement, attempt))
      .map(({ entitlement }) => entitlement);
  }
}
