import { CLOCK_TOLERANCE } from '../base/time.ts';
import { type Period, periodFrom, wholeSeconds } from '../spki/period.ts';
import { includesRight, type Right } from '../spki/right.ts';
import type { AccessRequest, Offer } from './request.ts';

/** The easiest way to get a right: fewest approvals, then the longest time. */
export function bestOffer<O extends Offer>(
  offers: readonly O[],
  right: Right,
  delegable = false,
): O | undefined {
  return offers
    .filter((offer) => includesRight(offer, right) && (offer.delegable || !delegable))
    .sort((a, b) => a.needed - b.needed || b.longest - a.longest)[0];
}

/** The period of a grant made now, so that a slow approver does not shorten it. An extension adds to the time that is left. */
export function periodFor(
  { startsAt, duration, extendsFrom = 0 }: Pick<AccessRequest, 'startsAt' | 'duration' | 'extendsFrom'>,
  now: number,
): Period {
  if (startsAt === undefined) return periodFrom(now, duration + Math.max(0, extendsFrom - now));
  const notBefore = startsAt <= now ? now - CLOCK_TOLERANCE : startsAt;
  return { notBefore: wholeSeconds(notBefore), notAfter: wholeSeconds(startsAt + duration) };
}
