import { powerOf, type PowerQuery } from '../../shared/organisation/power.ts';
import type { Right } from '../../shared/spki/right.ts';
import type { WalletCerts } from '../wallet.ts';

/** Until when the owner can pass a whole right on, or nothing if it cannot. */
export function canGiveUntil(wallet: WalletCerts, right: Right, query: PowerQuery): number | undefined {
  return powerOf(wallet.store, wallet.root, wallet.key, right, query)?.until;
}

/**
 * How late a grant may say that it ends. It works only while its giver's own right does, so it need not be cut to fit that, and
 * goes on when that is renewed. A deputy's is cut all the same: a later deputyship must not bring it back.
 */
export function latestEnd(wallet: WalletCerts, right: Right, query: PowerQuery): number | undefined {
  return canGiveUntil(wallet, right, { ...query, ownOnly: true })
    ? Infinity
    : canGiveUntil(wallet, right, query);
}
