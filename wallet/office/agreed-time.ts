import { z } from 'zod';
import { ProcuraError } from '../../shared/base/errors.ts';
import { CLOCK_TOLERANCE } from '../../shared/base/time.ts';
import { readValue, writeValue } from '../../shared/storage/values.ts';
import type { StoredWallet, WalletCerts } from '../wallet.ts';

const AGREED = 'clock-agreed-at';

/** Runs an exchange with the office, which turns a wrong clock away, and notes what that shows of this one. */
export async function checkingClock<T>(wallet: StoredWallet, exchange: () => Promise<T>): Promise<T> {
  const before = wallet.now();
  try {
    const result = await exchange();
    wallet.clockCheck.fault = undefined;
    // The clock may have been set while the answer was awaited.
    await writeValue(wallet.db, AGREED, Math.min(before, wallet.now()));
    return result;
  } catch (error) {
    // An outage clears it too: the clock may be right by now, and taking back must work offline.
    wallet.clockCheck.fault =
      error instanceof ProcuraError && error.code === 'clock-skew' ? error : undefined;
    throw error;
  }
}

/** Refuses to take anything back under a clock that the office turns away, since no list would get through. */
export function requireClockForTakingBack({ clockCheck: { fault } }: Pick<WalletCerts, 'clockCheck'>): void {
  if (fault)
    throw new ProcuraError(
      'clock-skew',
      `Nothing was taken back. ${fault.message} Take it back again once the clock is right.`,
    );
}

/**
 * The wallet at the last time that its office agreed with. Whatever holds in truth had not ended by then, so a taking
 * back that is planned with it misses nothing, whatever this clock says while the office is out of reach.
 */
export async function atAgreedTime<W extends StoredWallet>(wallet: W): Promise<W> {
  const agreed = await readValue(wallet.db, AGREED, z.number());
  if (agreed === undefined || Math.abs(wallet.now() - agreed) <= CLOCK_TOLERANCE) return wallet;
  return Object.create(wallet, { now: { value: (): number => agreed } }) as W;
}
