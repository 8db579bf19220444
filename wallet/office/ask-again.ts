import { ProcuraError } from '../../shared/base/errors.ts';
import type { RequestView } from '../../shared/ui/views.ts';
import type { OnlineWallet } from '../wallet.ts';
import { RequestPresenter } from './request-views.ts';
import { ask, byIdPrefix, isOpen, ownRequests } from './requests.ts';
import { askToJoin } from './teams.ts';

/** Asks anew for what was refused, lapsed, was withdrawn or has ended. Unless the owner says, it is for as long and with the same reason. */
export async function askAgain(
  wallet: OnlineWallet,
  idPrefix: string,
  wanted: { reason?: string; duration?: number } = {},
): Promise<RequestView> {
  const earlier = byIdPrefix(await ownRequests(wallet), idPrefix, 'request');
  const { title, granted, ended } = (await RequestPresenter.of(wallet)).view(earlier);
  if (isOpen(earlier))
    throw new ProcuraError(
      'conflict',
      `Your request for ${title} still waits. Comment on it, or withdraw it first.`,
    );
  if (granted && !ended)
    throw new ProcuraError(
      'conflict',
      `What you were given for ${title} has not ended. Ask to extend it instead.`,
    );
  const { resource, actions, delegable, startsAt, team } = earlier;
  const again = { reason: wanted.reason || earlier.reason, duration: wanted.duration ?? earlier.duration };
  if (team) return askToJoin(wallet, team.id, again);
  return ask(wallet, {
    ...again,
    resource,
    actions,
    delegable,
    startsAt: startsAt !== undefined && startsAt > wallet.now() ? startsAt : undefined,
    // The office makes it a plain request if that access is over.
    extends: earlier.extends,
  });
}
