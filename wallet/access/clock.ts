import { askDirectory } from '../../shared/api/address-book.ts';
import { unique } from '../../shared/base/collections.ts';
import { hasCode, type Problem, ProcuraError } from '../../shared/base/errors.ts';
import { ClockSkewError } from '../../shared/http/client.ts';
import { guardedAddress } from '../../shared/organisation/branches.ts';
import { officeState } from '../office/state.ts';
import type { OnlineWallet, StoredWallet } from '../wallet.ts';
import { knownBranches } from './catalogue.ts';

const MOST_ASKED = 8;

/** Branches that were appointed and never retired, but whose appointment does not hold by this clock. */
function lapsedBranches(wallet: OnlineWallet): string[] {
  const { store, root } = wallet;
  const current = knownBranches(wallet).map(({ address }) => address);
  const appointed = store
    .issuedBy(root)
    .flatMap(({ cert }) => (store.revocations.names(cert.hash) ? [] : (guardedAddress(cert) ?? [])));
  return unique(appointed).filter((address) => !current.includes(address));
}

/**
 * Blames the clock for a failure, where the `problem` of a sync shows it to be wrong. With the office out of reach, a
 * branch can show it too. Whoever answers there is not verified, and can only change what the failure says.
 */
export async function requireRightClock(wallet: OnlineWallet, problem: Problem | undefined): Promise<void> {
  if (problem?.code === 'clock-skew') throw new ProcuraError(problem.code, problem.message);
  if (problem?.code !== 'unreachable') return;
  const ask = (address: string): Promise<unknown> =>
    askDirectory(wallet.sender, wallet.addressBook.locate(address)).catch((error: unknown) => error);
  const answers = await Promise.all(lapsedBranches(wallet).slice(0, MOST_ASKED).map(ask));
  for (const answer of answers) if (hasCode(answer, 'clock-skew')) throw answer;
}

/** Whether anything starts, ends or lapses between this clock's time and the office's, so that a list would be untrue. */
export async function clockFalsifiesLists(wallet: StoredWallet): Promise<boolean> {
  const { fault } = wallet.clockCheck;
  if (!(fault instanceof ClockSkewError)) return fault !== undefined;
  const here = wallet.now();
  const there = here - fault.skew;
  const isBetween = (time = Infinity): boolean =>
    time >= Math.min(here, there) && time <= Math.max(here, there);
  const { requests, inbox } = await officeState(wallet);
  return (
    wallet.store
      .all()
      .some(({ cert: { period } }) => isBetween(period.notBefore) || isBetween(period.notAfter)) ||
    [...requests, ...inbox].some(({ status, lapsesAt }) => status === 'waiting' && isBetween(lapsesAt))
  );
}
