import { chunked, unique } from '../../shared/base/collections.ts';
import { ProcuraError } from '../../shared/base/errors.ts';
import { checkShape } from '../../shared/base/json.ts';
import { downstreamOf } from '../../shared/organisation/downstream.ts';
import { reasonSchema } from '../../shared/organisation/fields.ts';
import { givenBy, isStanding, wholeAccess } from '../../shared/organisation/grants.ts';
import type { HashId } from '../../shared/spki/hash.ts';
import { issueCrl } from '../../shared/spki/issue.ts';
import type { VerifiedCrl } from '../../shared/spki/verify.ts';
import type { Given, Impact } from '../../shared/ui/views.ts';
import { atAgreedTime, requireClockForTakingBack } from '../office/agreed-time.ts';
import { publish } from '../office/sync.ts';
import type { OnlineWallet, StoredWallet, Wallet } from '../wallet.ts';
import { previewChange } from './impact.ts';
import { byIdPrefixes, flatten, listGiven } from './tree.ts';

export function signRevocation(
  wallet: Pick<Wallet, 'now' | 'clockCheck' | 'sender' | 'store'>,
  certs: readonly HashId[],
  reason: string,
): VerifiedCrl {
  requireClockForTakingBack(wallet);
  return issueCrl(
    wallet.sender.signer,
    certs,
    wallet.now(),
    checkShape(reasonSchema, reason, 'The reason'),
    wallet.store,
  );
}

/** How many certs one list takes back, so that each fits in a message. */
const LONGEST_LIST = 1000;

export function signLists(wallet: OnlineWallet, certs: readonly HashId[], reason: string): VerifiedCrl[] {
  return chunked(unique(certs), LONGEST_LIST).map((some) => signRevocation(wallet, some, reason));
}

/** The grants that these ids name, where this device's signature would really end them. */
async function revocable(wallet: StoredWallet, idPrefixes: readonly string[]): Promise<Given[]> {
  const all = flatten(await listGiven(wallet, { everyCert: true }));
  const within = new Set(
    [
      ...givenBy(wallet.people(), wallet.profile.person.handle),
      ...downstreamOf(wallet.store, wallet.store.issuedBy(wallet.key)),
    ].map(({ cert }) => cert.hash),
  );
  return byIdPrefixes(all, idPrefixes, 'grant of yours').map((grant) => {
    if (within.has(grant.id)) return grant;
    throw new ProcuraError(
      'not-allowed',
      'That was passed on from a grant that another device of yours made. Take it back there, or take back the grant above it.',
    );
  });
}

/** Every cert of the accesses that these ids name: a renewal that was left standing would undo the taking back. */
export async function certsBehind(wallet: StoredWallet, idPrefixes: readonly string[]): Promise<HashId[]> {
  const then = await atAgreedTime(wallet);
  const certState = then.certState();
  const named = (await revocable(then, idPrefixes)).flatMap(({ id }) => wallet.store.get(id) ?? []);
  const others = named
    .flatMap((signed) => wholeAccess(certState.people, signed))
    .filter((signed) => isStanding(certState, signed));
  return unique([...named, ...others].map(({ cert }) => cert.hash));
}

/** Who would lose what if these certs were taken back. */
export function impactOf(wallet: OnlineWallet, certs: readonly HashId[]): Promise<Impact> {
  return previewChange(wallet, { crls: [signRevocation(wallet, certs, '')] });
}

/** Takes access back for good. Returns whether the office has it yet; until then no branch does. */
export async function revoke(
  wallet: OnlineWallet,
  idPrefixes: readonly string[],
  reason: string,
): Promise<boolean> {
  return publish(wallet, { crls: [signRevocation(wallet, await certsBehind(wallet, idPrefixes), reason)] });
}
