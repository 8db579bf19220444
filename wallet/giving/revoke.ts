import { ProcuraError } from '../../shared/errors.ts';
import type { Given, Impact } from '../../shared/ipc/views.ts';
import { checkShape } from '../../shared/json.ts';
import { downstreamOf, lossesFrom } from '../../shared/office/downstream.ts';
import { OFFICE_IMPACT } from '../../shared/office/operations.ts';
import { reasonSchema } from '../../shared/office/request.ts';
import type { HashId } from '../../shared/spki/hash.ts';
import { issueCrl } from '../../shared/spki/issue.ts';
import type { VerifiedCrl } from '../../shared/spki/verify.ts';
import { isOutage } from '../office/outbox.ts';
import { byIdPrefix } from '../office/requests.ts';
import { publish } from '../office/sync.ts';
import { Presenter } from '../presenter.ts';
import type { Wallet } from '../wallet.ts';
import { flatten, listGiven, signedByOwner } from './tree.ts';

export function signRevocation(wallet: Wallet, certs: readonly HashId[], reason: string): VerifiedCrl {
  return issueCrl(wallet.party.signer, certs, wallet.now(), checkShape(reasonSchema, reason, 'The reason'));
}

/** The grants that these ids name, where this device's signature would really end them. */
export async function revocable(wallet: Wallet, idPrefixes: readonly string[]): Promise<Given[]> {
  const all = flatten(await listGiven(wallet));
  const within = [...signedByOwner(wallet), ...downstreamOf(wallet.store, wallet.store.issuedBy(wallet.key))];
  return idPrefixes.map((prefix) => {
    const grant = byIdPrefix(all, prefix, 'grant of yours');
    if (within.some(({ cert }) => cert.hash === grant.id)) return grant;
    throw new ProcuraError(
      'not-allowed',
      'That was passed on from a grant that another device of yours made. Take it back there, or take back the grant above it.',
    );
  });
}

/** Who would lose what. Only the office knows everyone's other ways in, so without it the answer may name too many. */
export async function impactOf(wallet: Wallet, certs: readonly HashId[]): Promise<Impact> {
  const presenter = await Presenter.of(wallet);
  const reply = await wallet.callOffice(OFFICE_IMPACT, { certs: [...certs] }).catch((error: unknown) => {
    if (!isOutage(error)) throw error;
    return undefined;
  });
  const losses =
    reply?.losses ?? lossesFrom(wallet.roster(), wallet.root, certs, [wallet.key, wallet.profile.office.key]);
  return {
    exact: reply !== undefined,
    losses: losses.map((loss) => ({ ...presenter.right(loss), person: presenter.names.person(loss.person) })),
  };
}

/** Takes grants back for good. Returns whether the office has it yet; until then no branch does. */
export async function revoke(
  wallet: Wallet,
  idPrefixes: readonly string[],
  reason: string,
): Promise<boolean> {
  const certs = (await revocable(wallet, idPrefixes)).map(({ id }) => id);
  return publish(wallet, { crls: [signRevocation(wallet, certs, reason)] });
}
