import { powerOf, type PowerQuery } from '../../shared/organisation/power.ts';
import type { Right } from '../../shared/spki/right.ts';
import type { WalletCerts } from '../wallet.ts';

interface Giver extends PowerQuery {
  /** The owner's own key, unless another is named. */
  readonly key?: string;
}

/** Until when a key can pass a whole right on, or nothing if it cannot. */
export function canGiveUntil(
  wallet: WalletCerts,
  right: Right,
  { key = wallet.key, ...query }: Giver,
): number | undefined {
  return powerOf(wallet.store, wallet.root, key, right, query)?.until;
}
