import { append, chunked, unique } from '../../shared/base/collections.ts';
import { eventLoopYielder } from '../../shared/base/event-loop.ts';
import { grantsBelow, rightsOf } from '../../shared/organisation/downstream.ts';
import { ENDED_BECAUSE, jointGrantsOf } from '../../shared/organisation/endings.ts';
import { accessId, concernsDeputy, givenBy, namesIn } from '../../shared/organisation/grants.ts';
import type { People } from '../../shared/organisation/people.ts';
import { type Power, powerOf } from '../../shared/organisation/power.ts';
import { bundleFromBytes, type SignedCert } from '../../shared/spki/bundle.ts';
import type { KeyId } from '../../shared/spki/key.ts';
import { includesRight } from '../../shared/spki/right.ts';
import { term, termId } from '../../shared/spki/subject.ts';
import type { Given } from '../../shared/ui/views.ts';
import { queuedMessages } from '../office/outbox.ts';
import { byIdPrefix } from '../office/requests.ts';
import { finite, Presenter } from '../presenter.ts';
import type { StoredWallet, WalletCerts } from '../wallet.ts';
import { lastUseOf, latest, storedUsage } from './usage.ts';

export function flatten(grants: readonly Given[]): Given[] {
  return grants.flatMap((grant) => [grant, ...flatten(grant.below)]);
}

/** What the owner has signed, on this device or any other that they have or had. */
export function signedByOwner(wallet: WalletCerts): SignedCert[] {
  return wallet
    .nameSpace()
    .keysEverOf(wallet.profile.person.handle)
    .flatMap((key) => wallet.store.issuedBy(key));
}

function statusOf(
  people: People,
  signed: SignedCert,
  above: readonly KeyId[],
  power: Power | undefined,
): Given['status'] {
  const { cert } = signed;
  const { store, nameSpace, at } = people;
  const lists = store.revocations.naming(cert);
  if (nameSpace.isWithdrawn(signed) || lists.some(({ revoker }) => above.includes(revoker))) {
    const isBecause = (reason: string): boolean =>
      lists.every(({ revoker, crl }) => revoker === people.office && crl.comment === reason);
    const [joint] = isBecause(ENDED_BECAUSE.jointGrantEnded) ? jointGrantsOf(people, signed) : [];
    if (joint) return statusOf(people, joint, above, power);
    if (isBecause(ENDED_BECAUSE.handedOver)) return 'handed-over';
    if (isBecause(ENDED_BECAUSE.sourceGone)) return 'unsupported';
    if (isBecause(ENDED_BECAUSE.givenUp)) return 'expired';
    return isBecause(ENDED_BECAUSE.extended) || isBecause(ENDED_BECAUSE.adopted) ? 'expired' : 'revoked';
  }
  if (cert.period.notAfter < at) return 'expired';
  const isNamed = (naming: SignedCert): boolean =>
    naming.cert.period.notAfter >= at && !nameSpace.isWithdrawn(naming);
  const [head = '', name = ''] = namesIn(cert.subject);
  if (
    concernsDeputy(cert) &&
    !nameSpace.keysEverOf(head).some((key) => store.defining(termId(term(key, name))).some(isNamed))
  )
    return 'expired';
  if (!power) return 'unsupported';
  return cert.period.notBefore > at ? 'upcoming' : 'active';
}

type Listed = { readonly signed: SignedCert; readonly grant: Omit<Given, 'below'> };

/** One entry for each access: a cert that a live one of the same access makes needless is folded into that. */
function withoutSuperseded(people: People, listed: readonly Listed[]): Listed[] {
  const accesses = new Map<string, Listed[]>();
  const continued = new Map<string, Listed>();
  for (const item of listed.filter(({ grant }) => isLive(grant))) {
    append(accesses, accessId(people, item.signed), item);
    const [shown = item.signed] = jointGrantsOf(people, item.signed);
    const earlier = people.records.get('terms', shown.cert.hash)?.continues;
    if (earlier) continued.set(earlier, item);
  }
  const hidden = new Map<Listed, Listed>();
  for (const item of listed.toReversed()) {
    const { grant, signed } = item;
    const outdoes = (other: Listed): boolean =>
      other !== item &&
      !hidden.has(other) &&
      includesRight(other.grant, grant) &&
      (other.grant.until ?? Infinity) >= (grant.until ?? Infinity) &&
      (other.grant.status === 'active' || grant.status !== 'active') &&
      (other.grant.delegable || !grant.delegable);
    const later =
      continued.get((jointGrantsOf(people, signed)[0] ?? signed).cert.hash) ??
      (grant.status === 'revoked' ? undefined : accesses.get(accessId(people, signed))?.find(outdoes));
    if (later) hidden.set(item, later);
  }
  const folded = new Map<Listed, Listed[]>();
  for (const [old, later] of hidden) append(folded, later, old);
  return listed
    .filter((item) => !hidden.has(item))
    .map((item) => {
      const same = [item, ...(folded.get(item) ?? [])];
      return { ...item, grant: { ...item.grant, lastUsed: latest(same.map(({ grant }) => grant.lastUsed)) } };
    });
}

/** Everything that flows from the owner's rights, as a tree. Each access stands once, as near the top as it can. */
export async function listGiven(wallet: StoredWallet, { everyCert = false } = {}): Promise<Given[]> {
  const presenter = await Presenter.of(wallet);
  const { store, db } = wallet;
  const people = wallet.people();
  const usage = await storedUsage(wallet);
  const reviews = new Map(
    (await db.selectFrom('reviews').selectAll().execute()).map(({ cert, time }) => [cert, time]),
  );
  const unsent = (await queuedMessages(db)).flatMap(({ message }) =>
    message.kind === 'publish' ? bundleFromBytes(Buffer.from(message.bundle, 'base64')).certs : [],
  );
  const queued = new Set(unsent.map(({ cert }) => cert.hash));
  const placed = new Set<SignedCert>();

  const isStillInTeam = (naming: SignedCert): boolean =>
    naming.cert.issuer === people.office || people.nameSpace.holds(naming);

  const powers = new Map<string, Power | undefined>();
  const powerBehind = ({ cert }: SignedCert): Power | undefined => {
    const [right] = rightsOf(cert);
    const at = Math.max(people.at, cert.period.notBefore);
    const id = JSON.stringify([cert.issuer, right, at]);
    const search = (jointly: boolean): Power | undefined =>
      right && powerOf(store, wallet.root, cert.issuer, right, { at, jointly });
    if (!powers.has(id)) powers.set(id, search(false) ?? search(true));
    return powers.get(id);
  };

  const pause = eventLoopYielder();
  const level = async (certs: readonly SignedCert[], above: readonly KeyId[]): Promise<Given[]> => {
    const fresh = [...new Set(certs)].filter((signed) => !placed.has(signed));
    for (const signed of fresh) placed.add(signed);
    const listed: Listed[] = [];
    for (const signed of fresh.toReversed()) {
      await pause();
      const { hash } = signed.cert;
      // An approval is shown as what all of the approvals came to.
      const [shown = signed] = jointGrantsOf(people, signed);
      const { cert } = shown;
      const [right] = rightsOf(cert);
      if (cert.kind !== 'auth' || !right) continue;
      const power = powerBehind(signed);
      const own = statusOf(people, signed, above, power);
      const isPart =
        (power?.needed ?? 1) > 1 && shown === signed && !people.records.get('terms', hash)?.approvals;
      const isOver = shown !== signed && own !== 'revoked' && cert.period.notAfter < people.at;
      const grant = {
        ...presenter.right(right),
        id: hash,
        from: presenter.names.giver(signed),
        to: presenter.names.subject(cert.subject),
        since: finite(cert.period.notBefore),
        until: finite(Math.min(cert.period.notAfter, power?.until ?? Infinity)),
        ...(isPart && { needs: power?.needed }),
        delegable: cert.propagate,
        status: isOver ? 'expired' : own,
        lastUsed: lastUseOf(people, usage, cert.hash),
        reviewedAt: reviews.get(hash),
        queued: queued.has(hash),
      };
      listed.push({ signed, grant });
    }
    const grants: Given[] = [];
    // What was passed on stands under the live grant, where there is one.
    const visible = everyCert ? listed : withoutSuperseded(people, listed);
    const below = new Map<Listed, Given[]>();
    const liveFirst = visible.toSorted((a, b) => Number(isLive(b.grant)) - Number(isLive(a.grant)));
    // A live team gets what its former members gave only where no other grant explains it.
    for (const withFormer of [false, true])
      for (const item of liveFirst) {
        const [shown = item.signed] = jointGrantsOf(people, item.signed);
        const counts = withFormer || !isLive(item.grant) ? undefined : isStillInTeam;
        const found = await level(grantsBelow(store, shown, counts), [...above, item.signed.cert.issuer]);
        below.set(item, [...(below.get(item) ?? []), ...found]);
      }
    for (const item of visible) grants.push({ ...item.grant, below: below.get(item) ?? [] });
    return grants;
  };
  return level(givenBy(people, wallet.profile.person.handle), [wallet.root]);
}

export function isLive({ status }: Pick<Given, 'status'>): boolean {
  return status === 'active' || status === 'upcoming';
}

/** Live grants in the order to review them: never used first, then longest unused. */
export async function listForReview(wallet: StoredWallet): Promise<Given[]> {
  return flatten(await listGiven(wallet))
    .filter(isLive)
    .map((grant) => ({ ...grant, below: [] }))
    .sort((a, b) => (a.lastUsed ?? 0) - (b.lastUsed ?? 0) || (a.since ?? 0) - (b.since ?? 0));
}

/** Records that the owner looked at some grants and kept them. */
export async function keep(wallet: StoredWallet, ...idPrefixes: string[]): Promise<void> {
  const time = wallet.now();
  for (const some of chunked(byIdPrefixes(await listForReview(wallet), idPrefixes, 'grant'), 500))
    await wallet.db
      .insertInto('reviews')
      .values(some.map(({ id }) => ({ cert: id, time })))
      .onConflict((conflict) => conflict.column('cert').doUpdateSet({ time }))
      .execute();
}

/** The items that some ids name, each once. Whole ids, of which there can be thousands, take no search. */
export function byIdPrefixes<T extends { id: string }>(
  items: readonly T[],
  prefixes: readonly string[],
  what: string,
): T[] {
  const byId = new Map(items.map((item) => [item.id, item]));
  return unique(prefixes.map((prefix) => byId.get(prefix) ?? byIdPrefix(items, prefix, what)));
}
