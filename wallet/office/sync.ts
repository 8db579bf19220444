import { type Problem, problemOf, ProcuraError } from '../../shared/errors.ts';
import { haveId, OFFICE_STATE, type OfficeState, officeStateSchema } from '../../shared/office/operations.ts';
import { bundleFromBytes, bundleToBytes } from '../../shared/spki/bundle.ts';
import { hashOf } from '../../shared/spki/hash.ts';
import { type VerifiedBundle, verifyBundle } from '../../shared/spki/verify.ts';
import { readValue, writeValue } from '../../shared/storage/values.ts';
import type { Wallet } from '../wallet.ts';
import { deliverErrands, dropErrand, enqueue, type Errand, isOutage } from './outbox.ts';

const STATE = 'office-state';

/** How many certs go to the office in one message. */
const PUBLISH_BATCH = 500;

/** What the office last said. It is kept, so every list works offline. */
export async function officeState(wallet: Wallet): Promise<OfficeState> {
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

/** Delivers what the wallet owes, then fetches what is new. Returns the version of the office's state. */
export function sync(wallet: Wallet, refusals = new Map<string, ProcuraError>()): Promise<string> {
  return wallet.officeTurns.take(async () => {
    const delivered = await deliverErrands(wallet, refusals);
    await wallet.certs.refresh();
    const have = [...wallet.store.all(), ...wallet.store.revocations.all()].map(haveId);
    const { bundle, ...state } = await wallet.callOffice(OFFICE_STATE, { have });
    await wallet.certs.add(verifyBundle(bundleFromBytes(Buffer.from(bundle, 'base64'))), {
      // An errand leaves the outbox only as its effect arrives, so it never drops out of sight in between.
      alongside: async (transaction) => {
        await writeValue(transaction, STATE, state);
        for (const id of delivered) await dropErrand(transaction, id);
      },
    });
    return state.version;
  });
}

/** Syncs where it can. Returns the problem where the office is out of reach, which is an ordinary state. */
export async function trySync(
  wallet: Wallet,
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

/** Queues an errand and tries it at once. An outage leaves it queued; a refusal is thrown, and leaves nothing. */
export async function send(wallet: Wallet, id: string, errand: Errand): Promise<void> {
  const refusals = new Map<string, ProcuraError>();
  // Queued inside the turn order, so that it is this sync, and not one in the background, that hears the answer.
  const queued = wallet.officeTurns.take(() => enqueue(wallet.db, id, errand));
  const [, problem] = await Promise.all([queued, trySync(wallet, refusals)]);
  if (!refusals.has(id) && problem?.code !== 'stranger') return;
  await dropErrand(wallet.db, id);
  throw refusals.get(id) ?? new ProcuraError('stranger', problem?.message ?? '');
}

/** Stores what the wallet has signed and queues it for the office, all or nothing. Returns whether it got there. */
export async function publish(
  wallet: Wallet,
  { certs = [], crls = [] }: Partial<VerifiedBundle>,
): Promise<boolean> {
  const batches = Array.from({ length: Math.ceil(certs.length / PUBLISH_BATCH) }, (_, index) => ({
    certs: certs.slice(index * PUBLISH_BATCH, (index + 1) * PUBLISH_BATCH),
  }));
  await wallet.certs.add(
    { certs, crls },
    {
      alongside: async (transaction) => {
        for (const bytes of [...batches, ...crls.map((list) => ({ crls: [list] }))].map(bundleToBytes)) {
          await enqueue(transaction, hashOf(bytes), { kind: 'publish', bundle: bytes.toString('base64') });
        }
      },
    },
  );
  return (await trySync(wallet)) === undefined;
}
