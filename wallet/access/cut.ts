import { hasCode, ProcuraError } from '../../shared/base/errors.ts';
import { isSuspension } from '../../shared/organisation/suspension.ts';
import { trySync } from '../office/sync.ts';
import type { OnlineWallet } from '../wallet.ts';
import { explainRefusal, Refused } from './refusal.ts';

/** A branch cuts a connection without a word. Returns why, where the office's news shows it, and otherwise the error as it is. */
export async function explainCut(
  wallet: OnlineWallet,
  resource: string,
  action: string,
  error: unknown,
): Promise<unknown> {
  if (!hasCode(error, 'unreachable')) return error;
  const problem = await trySync(wallet);
  if (problem && isSuspension(problem)) return new ProcuraError(problem.code, problem.message);
  const refusal = await explainRefusal(wallet, resource, action);
  const hasEnded = refusal.ending !== undefined && !wallet.prove({ resource, actions: [action] });
  return refusal.cause === 'banned' || hasEnded ? new Refused(refusal) : error;
}
