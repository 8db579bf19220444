import { randomUUID } from 'node:crypto';
import { ProcuraError } from '../../shared/base/errors.ts';
import { checkShape } from '../../shared/base/json.ts';
import { foldName } from '../../shared/base/text.ts';
import { teamOfferSchema } from '../../shared/organisation/request.ts';
import { ownOffers } from '../office/offers.ts';
import { send } from '../office/sync.ts';
import type { OnlineWallet } from '../wallet.ts';
import { findTeam, requireAdopted } from './teams.ts';

async function offeredAs(wallet: OnlineWallet, text: string): Promise<string | undefined> {
  return [...(await ownOffers(wallet)).keys()].find((team) => foldName(team) === foldName(text));
}

/** Lets the people of the office see what a team gives, and ask to join it for up to `longest`. Doing it again changes the offer. */
export async function offerTeam(
  wallet: OnlineWallet,
  team: string,
  { longest, description = '' }: { longest: number; description?: string },
): Promise<void> {
  await wallet.certs.refresh();
  const offer = checkShape(teamOfferSchema, { longest, description: description.trim() }, 'The offer');
  requireAdopted(wallet, team);
  const name = (await offeredAs(wallet, team)) ?? findTeam(wallet, team);
  if (name === undefined)
    throw new ProcuraError('not-found', `You have no team called "${team}". Add someone to it first.`);
  await send(wallet, randomUUID(), { kind: 'offer', change: { team: name, offer } });
}

/** Its members stay. Requests that wait for it are closed. */
export async function stopOffering(wallet: OnlineWallet, team: string): Promise<void> {
  const name = await offeredAs(wallet, team);
  if (name === undefined)
    throw new ProcuraError('not-found', `You offer no team called "${team}". Look at your teams again.`);
  await send(wallet, randomUUID(), { kind: 'offer', change: { team: name } });
}
