import { setTimeout as sleep } from 'node:timers/promises';
import type { Lease } from '../../shared/api/branch/relay.ts';
import { DAY, MINUTE, SECOND } from '../../shared/base/time.ts';
import { trySync } from '../office/sync.ts';
import type { OnlineWallet } from '../wallet.ts';

/** From this long before a connection's right ends, the wallet looks for one that lasts longer, and then this often. */
const AHEAD = 5 * MINUTE;
const RETRY = 15 * SECOND;

/**
 * A branch knows only the chain that it was last shown, and would cut a connection at the end of that, although the
 * access has been extended. `renew` shows it the longer one. Nothing is asked for, so a right that does end still cuts.
 */
export async function keepRenewed(
  wallet: OnlineWallet,
  lease: Lease,
  renew: () => Promise<Lease | undefined>,
  signal: AbortSignal,
): Promise<void> {
  const right = { resource: lease.resource, actions: [lease.action] };
  let [{ until }, endsAt] = [lease, Date.now() + lease.left];
  const rest = (time: number): Promise<void> =>
    sleep(Math.min(time, DAY), undefined, { signal, ref: false }).catch(() => undefined);
  const outlasts = (): boolean => (wallet.prove(right)?.period.notAfter ?? 0) > until;
  const attempt = async (): Promise<Lease | undefined> => {
    if (!outlasts()) await trySync(wallet);
    return outlasts() ? renew() : undefined;
  };
  while (!signal.aborted && Date.now() < endsAt) {
    const left = endsAt - Date.now();
    // A failure leaves the connection as it is, until the next try or the end of its right.
    const renewed = left <= AHEAD ? await attempt().catch(() => undefined) : undefined;
    if (renewed && renewed.until > until) [until, endsAt] = [renewed.until, Date.now() + renewed.left];
    else await rest(left > AHEAD ? left - AHEAD : Math.min(RETRY, Math.max(SECOND, left / 2)));
  }
}
