import { z } from 'zod';
import { END_OF_TIME } from '../../shared/base/time.ts';
import { certsLeadingTo } from '../../shared/spki/prove.ts';
import { readValue, writeValue } from '../../shared/storage/values.ts';
import type { Holding, Identity } from '../../shared/ui/views.ts';
import { identityOf } from '../identity/devices.ts';
import type { StoredWallet } from '../wallet.ts';
import { listAccess } from './holdings.ts';

const NAME = 'preview';
const VERSION = 1;
/** A wallet with fewer certs is read before its window is up. */
export const LARGE_WALLET = 1000;

/** What a large wallet shows while it reads its certs. Nothing is ever decided from it. */
export interface Preview {
  readonly identity: Identity;
  /** Without their steps and details. */
  readonly holdings: Holding[];
}

const savedSchema = z.object({
  version: z.literal(VERSION),
  position: z.number(),
  since: z.number(),
  until: z.number(),
  preview: z.custom<Preview>(),
});

/** Lists the owner's access, and saves that list for the next start. */
export async function listAndSaveHoldings(wallet: StoredWallet): Promise<Holding[]> {
  const [{ position }, since] = [wallet.certs, wallet.now()];
  const holdings = await listAccess(wallet);
  if (position < LARGE_WALLET) return holdings;
  const until = certsLeadingTo(wallet.store, wallet.key)
    .flatMap(({ cert: { period } }) => [period.notBefore, period.notAfter])
    .reduce((first, time) => (time >= since ? Math.min(first, time) : first), END_OF_TIME);
  const preview = {
    identity: identityOf(wallet),
    holdings: holdings.map((holding) => ({ ...holding, givenBy: undefined, steps: [], details: '' })),
  };
  await writeValue(wallet.db, NAME, { version: VERSION, position, since, until, preview });
  return holdings;
}

/** The saved list, unless a cert or a revocation has arrived since, or a cert behind it has begun or ended. */
export async function savedPreview(wallet: StoredWallet): Promise<Preview | undefined> {
  const saved = await readValue(wallet.db, NAME, savedSchema).catch(() => undefined);
  const now = wallet.now();
  if (!saved || now < saved.since || now >= saved.until || saved.preview.identity.key !== wallet.key)
    return undefined;
  return saved.position === (await wallet.certs.storedPosition()) ? saved.preview : undefined;
}
