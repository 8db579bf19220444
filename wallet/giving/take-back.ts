import { unique } from '../../shared/base/collections.ts';
import { ProcuraError } from '../../shared/base/errors.ts';
import { listInWords } from '../../shared/base/text.ts';
import { CLOCK_TOLERANCE } from '../../shared/base/time.ts';
import { concernsDeputy, isStanding, wholeAccess } from '../../shared/organisation/grants.ts';
import type { SignedCert } from '../../shared/spki/bundle.ts';
import type { HashId } from '../../shared/spki/hash.ts';
import type { VerifiedCrl } from '../../shared/spki/verify.ts';
import { atAgreedTime, requireClockForTakingBack } from '../office/agreed-time.ts';
import type { OnlineWallet } from '../wallet.ts';
import { type Department, readDepartment } from './department.ts';
import { certsBehind, signLists } from './revoke.ts';
import { inheritedMemberships, ownNamings } from './teams.ts';

/** What the id of a row stands for: a grant, and the membership by which it reaches one person. */
export function partsOfRow(id: string): { grant: string; naming?: string } {
  const [grant = '', naming] = id.split(':');
  return { grant, naming: naming || undefined };
}

async function certsOfRows(wallet: OnlineWallet, ids: readonly string[]): Promise<HashId[]> {
  const certState = wallet.certState();
  const [grants, namings] = [[] as string[], [] as SignedCert[]];
  for (const { grant, naming } of ids.map(partsOfRow)) {
    const signed = wallet.store.get(naming ?? '');
    // A deputyship can lose one right and go on.
    if (signed && !concernsDeputy(signed.cert)) namings.push(signed);
    else grants.push(grant);
  }
  const renewals = namings.flatMap((signed) => wholeAccess(certState.people, signed));
  return [
    ...(await certsBehind(wallet, grants)),
    ...renewals.filter((signed) => isStanding(certState, signed)).map(({ cert }) => cert.hash),
  ];
}

/** Takes back rows of a head's tables. What someone has through a team ends by their leaving it, and the team keeps it. */
export async function planTakingBack(
  wallet: OnlineWallet,
  ids: readonly string[],
  reason: string,
): Promise<VerifiedCrl[]> {
  requireClockForTakingBack(wallet);
  await wallet.certs.refresh();
  return signLists(wallet, await certsOfRows(await atAgreedTime(wallet), ids), reason);
}

/**
 * The names of the office's groups that have something through the owner, directly or in a team. A wallet is not told
 * who is in them, so the person with this id may be. A group is not asked about in that way, and gets none.
 */
export function groupsThatMayInclude({ held, names }: Department, id: string): string[] {
  if (names.person(id).kind === 'group') return [];
  return unique(held.flatMap(({ to }) => (to.kind === 'group' ? [to.name] : []))).sort((a, b) =>
    a.localeCompare(b),
  );
}

function nothingToTakeBack(name: string, groups: readonly string[]): ProcuraError {
  return new ProcuraError(
    'not-found',
    groups.length === 0
      ? `${name} has nothing through you. Your administrator can see what else they have.`
      : `${name} has nothing through you by name, but may still have access from you as a member of your office's group ${listInWords(groups, 'disjunction')}. Your administrator can see who is in a group, and remove them from it.`,
  );
}

/** Ends all that one person has through the owner, or could get back: grants, places in teams, and deputyships. */
export async function planTakingBackAll(
  wallet: OnlineWallet,
  shown: Department,
  id: string,
  reason: string,
): Promise<VerifiedCrl[]> {
  requireClockForTakingBack(wallet);
  const then = await atAgreedTime(wallet);
  const department = Math.abs(shown.at - then.now()) <= CLOCK_TOLERANCE ? shown : await readDepartment(then);
  const { handle, kind, name } = department.names.person(id);
  const dormant = department.grants.filter(
    ({ to, from, status }) =>
      status === 'unsupported' && from.isMe && to.kind === kind && to.handle === handle,
  );
  const certs = [
    ...(await certsOfRows(
      then,
      [...(department.byPerson.get(id) ?? []), ...dormant].map((row) => row.id),
    )),
    ...[...ownNamings(then), ...inheritedMemberships(then)]
      .filter((naming) => naming.handle === id)
      .map(({ signed }) => signed.cert.hash),
  ];
  if (certs.length === 0) throw nothingToTakeBack(name, groupsThatMayInclude(department, id));
  return signLists(wallet, certs, reason);
}
