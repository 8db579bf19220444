import { z } from 'zod';
import { unique } from '../../shared/base/collections.ts';
import { readValue, writeValue } from '../../shared/storage/values.ts';
import type { Reissue } from '../../shared/ui/views.ts';
import type { Wallet } from '../wallet.ts';

const DECLINED = 'declined-adoptions';

/** One grant can be proposed again for another cause, such as a lost device. */
export function proposalId({ id, cause }: Pick<Reissue, 'id' | 'cause'>): string {
  return `${cause} ${id}`;
}

export async function declinedProposals(wallet: Pick<Wallet, 'db'>): Promise<Set<string>> {
  return new Set(await readValue(wallet.db, DECLINED, z.array(z.string())));
}

/** What was declined is forgotten with its cert. */
export async function rememberDeclined(
  wallet: Pick<Wallet, 'db' | 'store'>,
  items: readonly Reissue[],
): Promise<void> {
  const kept = [...(await declinedProposals(wallet))].filter((each) =>
    wallet.store.get(each.split(' ')[1] ?? ''),
  );
  await writeValue(wallet.db, DECLINED, unique([...kept, ...items.map(proposalId)]));
}
