import { hasCode, ProcuraError } from '../../shared/base/errors.ts';
import type { Opened, Outcome } from '../../shared/ui/views.ts';
import { isOpen, ownRequests } from '../office/requests.ts';
import type { Wallet } from '../wallet.ts';
import { Refused } from './refusal.ts';
import { open } from './transfer.ts';

/** Makes a refusal a result like any other, for callers that show it rather than fail. */
export async function outcomeOf(attempt: Promise<Opened>): Promise<Outcome> {
  try {
    return await attempt;
  } catch (error) {
    if (error instanceof Refused) return { kind: 'refused', refusal: error.refusal };
    throw error;
  }
}

/** Opens what the owner was trying to open when they asked, for each request that has since been granted. */
export async function resumeGranted(wallet: Wallet): Promise<Opened[]> {
  const requests = await ownRequests(wallet);
  const opened: Opened[] = [];
  for (const { request: id, resource } of await wallet.db.selectFrom('resumptions').selectAll().execute()) {
    const request = requests.find((candidate) => candidate.id === id);
    if (!request || isOpen(request) || (request.granted && (request.startsAt ?? 0) > wallet.now())) continue;
    try {
      if (request.granted) opened.push(await open(wallet, resource));
    } catch (error) {
      if (hasCode(error, 'unreachable', 'branch-not-ready')) continue;
      // Any other failure, such as an approval narrowed to leave this file out, is in the history of visits.
      if (!(error instanceof ProcuraError)) throw error;
    }
    await wallet.db.deleteFrom('resumptions').where('request', '=', id).execute();
  }
  return opened;
}
