import type { TeamOffer } from '../../shared/organisation/request.ts';
import type { Wallet } from '../wallet.ts';
import { queuedMessages } from './outbox.ts';
import { officeState } from './state.ts';

/** The owner's teams that are on offer, by name, with the changes that are still in the outbox. */
export async function ownOffers(wallet: Pick<Wallet, 'db' | 'profile'>): Promise<Map<string, TeamOffer>> {
  const queued = await queuedMessages(wallet.db);
  const { teams = [] } = await officeState(wallet);
  const offers = new Map<string, TeamOffer>(
    teams.filter(({ head }) => head === wallet.profile.person.handle).map((team) => [team.name, team]),
  );
  for (const { message, problem } of queued) {
    if (message.kind !== 'offer' || problem !== null) continue;
    const { team, offer } = message.change;
    if (offer) offers.set(team, offer);
    else offers.delete(team);
  }
  return offers;
}
