import { append, uniqueBy } from '../../shared/base/collections.ts';
import { flatMapInTurns } from '../../shared/base/event-loop.ts';
import { foldName, plainText } from '../../shared/base/text.ts';
import { jointGrantsOf } from '../../shared/organisation/endings.ts';
import type { GrantRow, HeldRow } from '../../shared/ui/department.ts';
import type { Given } from '../../shared/ui/views.ts';
import { Names } from '../names.ts';
import { lookUpColleagues } from '../office/colleagues.ts';
import { finite } from '../presenter.ts';
import type { OnlineWallet, StoredWallet, WalletCerts } from '../wallet.ts';
import { isShared, reachedBy } from './recipients.ts';
import { memberships } from './teams.ts';
import { flatten, isLive, listGiven } from './tree.ts';
import { lastUseOf, storedUsage } from './usage.ts';

/** All that flows from the owner's rights, by grant and by person, at one moment. */
export interface Department {
  readonly at: number;
  readonly names: Names;
  /** Ended ones too. */
  readonly grants: readonly GrantRow[];
  /** Live access only. */
  readonly held: readonly HeldRow[];
  /** The same, by the id of the person or group. */
  readonly byPerson: ReadonlyMap<string, readonly HeldRow[]>;
  /** The ids of the members of each of the owner's teams. */
  readonly teams: ReadonlyMap<string, readonly string[]>;
}

export async function readDepartment(wallet: StoredWallet): Promise<Department> {
  const [tree, usage] = [await listGiven(wallet), await storedUsage(wallet)];
  const [certState, names] = [wallet.certState(), new Names(wallet)];
  const { people } = certState;
  const all = flatten(tree);
  const byDeputies = new Set(all.flatMap(({ to, below }) => (to.kind === 'deputy' ? below : [])));
  const byPerson = new Map<string, HeldRow[]>();

  const heldUnder = (given: Given): HeldRow[] => {
    const { below: _below, ...grant } = given;
    const signed = wallet.store.get(grant.id);
    if (!signed) return [];
    const { cert } = jointGrantsOf(people, signed)[0] ?? signed;
    const reached = reachedBy(certState, wallet.profile.person.handle, cert.subject).filter(
      ({ id }) => people.person(id)?.status !== 'gone',
    );
    const hasOtherUsers = isShared(cert) || given.below.length > 0;
    const uses = reached.map(({ id }) =>
      hasOtherUsers ? lastUseOf(people, usage, cert.hash, id) : grant.lastUsed,
    );
    const isExplained = uses.some(Boolean) || given.below.some(({ lastUsed }) => lastUsed);
    return reached.map(({ id, naming }, index) => {
      const { notBefore = -Infinity, notAfter = Infinity } = naming?.cert.period ?? {};
      const since = Math.max(grant.since ?? -Infinity, notBefore);
      const to = names.person(id);
      // A branch of an earlier release noted that a membership was used, and not for what.
      const wasUsedUnseen =
        naming &&
        lastUseOf(people, usage, naming.cert.hash) &&
        !lastUseOf(people, usage, naming.cert.hash, id);
      const isUseUnknown =
        hasOtherUsers &&
        grant.lastUsed !== undefined &&
        !uses[index] &&
        (wasUsedUnseen || to.kind === 'group' || (!naming && !isExplained));
      const row: HeldRow = {
        ...grant,
        id: naming ? `${grant.id}:${naming.cert.hash}` : isShared(cert) ? `${grant.id}::${id}` : grant.id,
        grant: grant.id,
        to,
        since: finite(since),
        until: finite(Math.min(grant.until ?? Infinity, notAfter)),
        status: since > people.at ? 'upcoming' : grant.status,
        lastUsed: uses[index],
        ...(isShared(cert) && { through: grant.to }),
        ...(byDeputies.has(given) && { isByDeputy: true }),
        ...(isUseUnknown && { isUseUnknown }),
      };
      append(byPerson, id, row);
      return row;
    });
  };

  const held = await flatMapInTurns(all.filter(isLive), heldUnder);
  const teams = new Map<string, string[]>();
  for (const { team, handle } of uniqueBy(memberships(wallet), (each) => `${each.handle} ${each.team}`))
    if (people.person(handle)?.status !== 'gone') append(teams, plainText(team), handle);
  return {
    at: people.at,
    names,
    grants: all.map(({ below: _below, ...grant }) => grant),
    held,
    byPerson,
    teams,
  };
}

/** The id of someone whom the owner has dealt with, or of a group. Those who have left count too. */
export function idOfColleague(wallet: WalletCerts, typed: string): string {
  const names = new Names(wallet);
  const [holder] = wallet.people().holdersOf(typed);
  return holder?.handle === foldName(typed)
    ? holder.id
    : (names.groupCalled(typed) ?? names.requirePerson(typed));
}

/** The same for any colleague, whom the office is asked about first. */
export async function colleagueCalled(wallet: OnlineWallet, typed: string): Promise<string> {
  await lookUpColleagues(wallet, [typed]);
  return idOfColleague(wallet, typed);
}

/** The rows of one person that can be renewed with no effect on anybody else. */
export function personalRows({ byPerson, grants }: Department, id: string): HeldRow[] {
  const endsFirst = ({ grant, until = Infinity }: HeldRow): boolean =>
    until < (grants.find((each) => each.id === grant)?.until ?? Infinity);
  return (byPerson.get(id) ?? []).filter(
    (row) => row.from.isMe && (!row.through || (row.through.kind === 'team' && endsFirst(row))),
  );
}
