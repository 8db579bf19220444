import { directoryOf } from '../../shared/api/admin/directory.ts';
import {
  haveId,
  OFFICE_RETURN,
  OFFICE_STANDING,
  OFFICE_STATE,
  type OfficeState,
  officeStateSchema,
} from '../../shared/api/office/operations.ts';
import { chunked } from '../../shared/base/collections.ts';
import { hasCode, type Problem, problemOf, ProcuraError } from '../../shared/base/errors.ts';
import { bundleFromBytes, bundleToBytes } from '../../shared/spki/bundle.ts';
import { hashOf } from '../../shared/spki/hash.ts';
import { type VerifiedBundle, verifyBundle } from '../../shared/spki/verify.ts';
import { readValue, writeValue } from '../../shared/storage/values.ts';
import type { WalletDatabase } from '../database.ts';
import { type Profile, writeProfile } from '../identity/profile.ts';
import type { OnlineWallet, Wallet } from '../wallet.ts';
import { deliverMessages, dropMessage, enqueue, isOutage, type OutboxMessage } from './outbox.ts';

const STATE = 'office-state';

/** How many certs go to the office in one message. */
const PUBLISH_BATCH = 500;
/** How many moves between offices one sync follows. */
const MOST_MOVES = 8;

/** What the office last said. It is kept, so every list works offline. */
export async function officeState(wallet: Pick<Wallet, 'db'>): Promise<OfficeState> {
  return (
    (await readValue(wallet.db, STATE, officeStateSchema)) ?? {
      version: '',
      offers: [],
      requests: [],
      inbox: [],
      decided: [],
    }
  );
}

/** What was owed to one office, or said by it, means nothing at another. */
export async function forgetOffice(db: WalletDatabase): Promise<void> {
  await db.deleteFrom('outbox').execute();
  await db.deleteFrom('stored_values').where('name', '=', STATE).execute();
}

async function settleAt(
  wallet: Pick<Wallet, 'db' | 'profile'>,
  office: Profile['office'],
  id: string,
): Promise<void> {
  const next = {
    office: { ...wallet.profile.office, ...office },
    person: { ...wallet.profile.person, handle: id },
  };
  await wallet.db.transaction().execute(async (transaction) => {
    await forgetOffice(transaction);
    await writeProfile(transaction, { ...wallet.profile, ...next });
  });
  Object.assign(wallet.profile, next);
}

/** Learns why the office turns this key away, and follows its owner to another office. Returns whether it did. */
async function learnStanding(wallet: OnlineWallet): Promise<boolean> {
  const standing = await wallet.callOffice(OFFICE_STANDING, {}).catch((error: unknown) => {
    if (!(error instanceof ProcuraError)) throw error;
  });
  if (!standing) return false;
  await wallet.certs.add(verifyBundle(bundleFromBytes(Buffer.from(standing.bundle, 'base64'))));
  const { movedTo } = standing;
  const isListed = directoryOf(wallet.store, wallet.root, wallet.now()).some(
    ({ kind, key, url }) => kind === 'office' && key === movedTo?.office.key && url === movedTo.office.url,
  );
  if (movedTo && isListed) await settleAt(wallet, movedTo.office, movedTo.id);
  return isListed;
}

/** A restored office may lack what was signed after its backup. */
async function handBack(wallet: Pick<Wallet, 'callOffice' | 'store'>): Promise<void> {
  const { store } = wallet;
  const bundles = [
    ...chunked(store.all(), PUBLISH_BATCH).map((certs) => ({ certs })),
    ...chunked(store.revocations.all(), PUBLISH_BATCH / 10).map((crls) => ({ crls })),
  ];
  for (const bundle of bundles)
    await wallet.callOffice(OFFICE_RETURN, { bundle: bundleToBytes(bundle).toString('base64') });
}

async function exchange(wallet: OnlineWallet, refusals: Map<string, ProcuraError>): Promise<string> {
  const delivered = await deliverMessages(wallet, refusals);
  await wallet.certs.refresh();
  const have = [...wallet.store.all(), ...wallet.store.revocations.all()].map(haveId);
  let reply = await wallet.callOffice(OFFICE_STATE, { have });
  const known = await officeState(wallet);
  if (known.version && reply.restoredAt !== known.restoredAt) {
    await handBack(wallet);
    reply = await wallet.callOffice(OFFICE_STATE, { have });
  }
  const { bundle, ...state } = reply;
  await wallet.certs.add(verifyBundle(bundleFromBytes(Buffer.from(bundle, 'base64'))), {
    // A message leaves the outbox only as its effect arrives, so it never drops out of sight in between.
    extraWrites: async (transaction) => {
      await writeValue(transaction, STATE, state);
      for (const id of delivered) await dropMessage(transaction, id);
    },
  });
  // Someone who moved away and back meanwhile has a new id at the same office.
  const id = wallet.nameSpace().ownerOf(wallet.key)?.person;
  if (id === undefined || id === wallet.profile.person.handle) return state.version;
  await settleAt(wallet, wallet.profile.office, id);
  return exchange(wallet, refusals);
}

/** Delivers what the wallet owes, then fetches what is new. Returns the version of the office's state. */
export function sync(wallet: OnlineWallet, refusals = new Map<string, ProcuraError>()): Promise<string> {
  return wallet.officeMutex.runExclusive(async () => {
    for (let moves = 0; ; moves++) {
      try {
        return await exchange(wallet, refusals);
      } catch (error) {
        if (!hasCode(error, 'stranger') || moves === MOST_MOVES || !(await learnStanding(wallet)))
          throw error;
      }
    }
  });
}

/** Syncs where it can. Returns the problem where the office is out of reach, which is an ordinary state. */
export async function trySync(
  wallet: OnlineWallet,
  refusals?: Map<string, ProcuraError>,
): Promise<Problem | undefined> {
  try {
    await sync(wallet, refusals);
    return undefined;
  } catch (error) {
    if (!isOutage(error)) throw error;
    return problemOf(error);
  }
}

/** Queues a message and tries it at once. An outage leaves it queued; a refusal is thrown, and leaves nothing. */
export async function send(wallet: OnlineWallet, id: string, message: OutboxMessage): Promise<void> {
  const refusals = new Map<string, ProcuraError>();
  // Queued under the mutex, so that it is this sync, and not one in the background, that hears the answer.
  const queued = wallet.officeMutex.runExclusive(() => enqueue(wallet.db, id, message));
  const [, problem] = await Promise.all([queued, trySync(wallet, refusals)]);
  if (!refusals.has(id) && problem?.code !== 'stranger') return;
  await dropMessage(wallet.db, id);
  throw refusals.get(id) ?? new ProcuraError('stranger', problem?.message ?? '');
}

/** Stores what the wallet has signed and queues it for the office, all or nothing. Returns whether it got there. */
export async function publish(
  wallet: OnlineWallet,
  { certs = [], crls = [] }: Partial<VerifiedBundle>,
): Promise<boolean> {
  const batches = Array.from({ length: Math.ceil(certs.length / PUBLISH_BATCH) }, (_, index) => ({
    certs: certs.slice(index * PUBLISH_BATCH, (index + 1) * PUBLISH_BATCH),
  }));
  await wallet.certs.add(
    { certs, crls },
    {
      extraWrites: async (transaction) => {
        for (const bytes of [...batches, ...crls.map((list) => ({ crls: [list] }))].map(bundleToBytes)) {
          await enqueue(transaction, hashOf(bytes), { kind: 'publish', bundle: bytes.toString('base64') });
        }
      },
    },
  );
  return (await trySync(wallet)) === undefined;
}
