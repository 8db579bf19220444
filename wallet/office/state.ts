import { z } from 'zod';
import { type OFFICE_SYNC, officeStateSchema } from '../../shared/api/office/operations.ts';
import type { AccessRequest } from '../../shared/organisation/request.ts';
import { readValue, writeValue } from '../../shared/storage/values.ts';
import type { WalletDatabase } from '../database.ts';
import type { Wallet } from '../wallet.ts';

const STATE = 'office-state';
const DECIDED = 'office-decided';

/** A head can have decided thousands of requests, so those are stored apart. An earlier release kept them here. */
const storedSchema = officeStateSchema.extend({
  decided: z.unknown().optional(),
  cursor: z.string().default(''),
});
const decidedSchema = officeStateSchema.shape.decided;

export type KnownState = Omit<z.infer<typeof storedSchema>, 'decided'>;

const NOTHING: KnownState = { version: '', cursor: '', offers: [], requests: [], inbox: [] };

/** What the office last said. It is kept, so every list works offline. */
export async function officeState(wallet: Pick<Wallet, 'db'>): Promise<KnownState> {
  return (await readValue(wallet.db, STATE, storedSchema)) ?? NOTHING;
}

/** The requests that the owner or their deputy has approved or refused, oldest first. */
export async function decidedRequests({ db }: Pick<Wallet, 'db'>): Promise<AccessRequest[]> {
  return (
    (await readValue(db, DECIDED, decidedSchema)) ??
    (await readValue(db, STATE, officeStateSchema.pick({ decided: true }).partial()))?.decided ??
    []
  );
}

/** With `isAnew`, the page is the first from an office that may have lost requests. What has ended stays as history. */
function merged(
  known: readonly AccessRequest[],
  news: readonly AccessRequest[],
  isAnew: boolean,
): AccessRequest[] {
  const kept = known.filter(({ status }) => !isAnew || status !== 'waiting');
  return [...new Map([...kept, ...news].map((request) => [request.id, request])).values()].sort(
    (a, b) => a.createdAt - b.createdAt,
  );
}

/** Adds one page of a sync to what is known. */
export async function storePage(
  db: WalletDatabase,
  page: Omit<z.infer<typeof OFFICE_SYNC.output>, 'bundle' | 'more'>,
  isAnew: boolean,
): Promise<void> {
  const known = await officeState({ db });
  if (isAnew || page.decided.length > 0)
    await writeValue(db, DECIDED, merged(await decidedRequests({ db }), page.decided, isAnew));
  await writeValue(db, STATE, {
    ...page,
    decided: undefined,
    offers: page.offers ?? known.offers,
    teams: page.teams ?? known.teams,
    requests: merged(known.requests, page.requests, isAnew),
  });
}

/** Has the next sync fetch everything, where the certs may be older than the cursor. */
export async function forgetCursor(db: WalletDatabase): Promise<void> {
  const state = await readValue(db, STATE, storedSchema);
  if (state) await writeValue(db, STATE, { ...state, cursor: '' });
}

/** What was owed to one office, or said by it, means nothing at another. */
export async function forgetOffice(db: WalletDatabase): Promise<void> {
  await db.deleteFrom('outbox').execute();
  await db.deleteFrom('stored_values').where('name', 'in', [STATE, DECIDED]).execute();
}
