import { type Period, periodFrom, wholeSeconds } from '../spki/period.ts';
import { includesRight, type Right } from '../spki/right.ts';
import { CLOCK_TOLERANCE } from '../time.ts';
import type { Offer, Wish } from './request.ts';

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

/** The period of a grant made now, so that a slow approver does not shorten it. */
export function periodFor({ startsAt, duration }: Pick<Wish, 'startsAt' | 'duration'>, now: number): Period {
  if (startsAt === undefined) return periodFrom(now, duration);
  const notBefore = startsAt <= now ? now - CLOCK_TOLERANCE : startsAt;
  return { notBefore: wholeSeconds(notBefore), notAfter: wholeSeconds(startsAt + duration) };
}
