import type { SignedCert } from '../../shared/spki/bundle.ts';
import { longestLasting } from '../../shared/spki/prove.ts';
import { isSound } from '../../shared/spki/query.ts';
import { type Right, rightTag } from '../../shared/spki/right.ts';
import { certsOf } from '../../shared/spki/trail.ts';
import type { Wallet } from '../wallet.ts';

interface Giver {
  /** The owner's own key, unless another is named. */
  readonly key?: string;
  readonly at: number;
  /** Counts a place in a threshold, where others must sign too. */
  readonly jointly?: boolean;
}

/** Until when a key can pass a whole right on, or nothing if it cannot. */
export function canGiveUntil(
  wallet: Wallet,
  { resource, actions }: Right,
  { key = wallet.key, at, jointly }: Giver,
): number | undefined {
  const ends = actions.map((action) => {
    const tag = rightTag({ resource, actions: [action] });
    const rules = {
      admits: (signed: SignedCert) => isSound(signed, { at }, tag),
      mustBeDelegable: true,
      overlook: { threshold: jointly },
    };
    const found = longestLasting(wallet.store, key, rules, (search) => search.authorityFrom(wallet.root));
    return found && Math.min(...certsOf(found.trail).map(({ cert }) => cert.period.notAfter));
  });
  return ends.every((end) => end !== undefined) ? Math.min(...ends) : undefined;
}
