import { z } from 'zod';
import { BRANCH_USAGE } from '../../shared/branch/operations.ts';
import type { Given } from '../../shared/ipc/views.ts';
import { grantsBelow, rightsOf } from '../../shared/office/downstream.ts';
import { bundleFromBytes, type SignedCert } from '../../shared/spki/bundle.ts';
import type { HashId } from '../../shared/spki/hash.ts';
import type { KeyId } from '../../shared/spki/key.ts';
import { readValue, writeValue } from '../../shared/storage/values.ts';
import { askBranch, knownBranches } from '../access/catalogue.ts';
import { queuedErrands } from '../office/outbox.ts';
import { byIdPrefix } from '../office/requests.ts';
import { pacer } from '../pace.ts';
import { finite, Presenter } from '../presenter.ts';
import type { Wallet } from '../wallet.ts';
import { canGiveUntil } from './power.ts';

const USAGE = 'last-used';
const USAGE_BATCH = 10_000;

export function flatten(grants: readonly Given[]): Given[] {
  return grants.flatMap((grant) => [grant, ...flatten(grant.below)]);
}

/** What the owner has signed, on this device or any other that they have or had. */
export function signedByOwner(wallet: Wallet): SignedCert[] {
  return wallet
    .roster()
    .bindingsOf(wallet.profile.person.handle)
    .flatMap(({ key }) => wallet.store.issuedBy(key));
}

async function storedUsage(wallet: Wallet): Promise<Record<HashId, number>> {
  return (await readValue(wallet.db, USAGE, z.record(z.string(), z.number()))) ?? {};
}

/** Asks each branch when the grants on its resources were last used. A branch that is down keeps its last answer. */
export async function refreshUsage(wallet: Wallet): Promise<void> {
  const grants = flatten(await listGiven(wallet));
  const usage = await storedUsage(wallet);
  await Promise.all(
    knownBranches(wallet).map(async (branch) => {
      const certs = grants.filter(({ resource }) => resource.startsWith(branch.address)).map(({ id }) => id);
      for (let start = 0; start < certs.length; start += USAGE_BATCH) {
        Object.assign(
          usage,
          (await askBranch(wallet, branch, BRANCH_USAGE, { certs: certs.slice(start, start + USAGE_BATCH) }))
            ?.lastUsed,
        );
      }
    }),
  );
  await writeValue(wallet.db, USAGE, usage);
}

/** Everything that flows from the owner's rights, as a tree. Each grant stands once, as near the top as it can. */
export async function listGiven(wallet: Wallet): Promise<Given[]> {
  const presenter = await Presenter.of(wallet);
  const { store, db } = wallet;
  const roster = wallet.roster();
  const usage = await storedUsage(wallet);
  const reviews = new Map(
    (await db.selectFrom('reviews').selectAll().execute()).map(({ cert, time }) => [cert, time]),
  );
  const unsent = (await queuedErrands(db)).flatMap(({ errand }) =>
    errand.kind === 'publish' ? bundleFromBytes(Buffer.from(errand.bundle, 'base64')).certs : [],
  );
  const queued = new Set(unsent.map(({ cert }) => cert.hash));
  const placed = new Set<SignedCert>();

  const statusOf = (signed: SignedCert, above: readonly KeyId[]): Given['status'] => {
    const { cert } = signed;
    if (roster.isWithdrawn(signed) || store.revocations.revokersOf(cert).some((key) => above.includes(key)))
      return 'revoked';
    if (cert.period.notAfter < roster.at) return 'expired';
    const giver = { key: cert.issuer, at: Math.max(roster.at, cert.period.notBefore), jointly: true };
    if (rightsOf(cert).every((right) => canGiveUntil(wallet, right, giver) === undefined))
      return 'unsupported';
    return cert.period.notBefore > roster.at ? 'upcoming' : 'active';
  };

  const pause = pacer();
  const level = async (certs: readonly SignedCert[], above: readonly KeyId[]): Promise<Given[]> => {
    const fresh = [...new Set(certs)].filter((signed) => !placed.has(signed));
    for (const signed of fresh) placed.add(signed);
    const grants: Given[] = [];
    for (const signed of fresh.toReversed()) {
      await pause();
      const { cert } = signed;
      const [right] = rightsOf(cert);
      if (cert.kind !== 'auth' || !right) continue;
      grants.push({
        ...presenter.right(right),
        id: cert.hash,
        from: presenter.names.key(cert.issuer),
        to: presenter.names.subject(cert.subject),
        since: finite(cert.period.notBefore),
        until: finite(cert.period.notAfter),
        delegable: cert.propagate,
        status: statusOf(signed, above),
        lastUsed: usage[cert.hash],
        reviewedAt: reviews.get(cert.hash),
        queued: queued.has(cert.hash),
        below: await level(grantsBelow(store, signed), [...above, cert.issuer]),
      });
    }
    return grants;
  };
  return level(signedByOwner(wallet), [wallet.root]);
}

export function isLive({ status }: Given): boolean {
  return status === 'active' || status === 'upcoming';
}

/** Live grants in the order to review them: never used first, then longest unused. */
export async function listForReview(wallet: Wallet): Promise<Given[]> {
  return flatten(await listGiven(wallet))
    .filter(isLive)
    .map((grant) => ({ ...grant, below: [] }))
    .sort((a, b) => (a.lastUsed ?? 0) - (b.lastUsed ?? 0) || (a.since ?? 0) - (b.since ?? 0));
}

/** Records that the owner looked at a grant and kept it. */
export async function keep(wallet: Wallet, idPrefix: string): Promise<void> {
  const { id } = byIdPrefix(await listForReview(wallet), idPrefix, 'grant');
  const time = wallet.now();
  await wallet.db
    .insertInto('reviews')
    .values({ cert: id, time })
    .onConflict((conflict) => conflict.column('cert').doUpdateSet({ time }))
    .execute();
}
