import { unique } from '../../shared/base/collections.ts';
import { flatMapInTurns } from '../../shared/base/event-loop.ts';
import { foldName } from '../../shared/base/text.ts';
import { END_OF_TIME } from '../../shared/base/time.ts';
import { foldedOnce, startsEveryWord } from '../../shared/base/words.ts';
import { namesIn } from '../../shared/organisation/grants.ts';
import { term } from '../../shared/spki/subject.ts';
import {
  type GrantQuery,
  type GrantRow,
  type HeldRow,
  isEndingSoon,
  isUnused,
  type StaffRow,
} from '../../shared/ui/department.ts';
import type { Who } from '../../shared/ui/views.ts';
import type { WalletCerts } from '../wallet.ts';
import { type Department, idOfColleague } from './department.ts';
import { isLive } from './tree.ts';

type Row = GrantRow | HeldRow;

const collator = new Intl.Collator(undefined, { numeric: true });

const FILTERS: Record<NonNullable<GrantQuery['filter']>, (row: Row, now: number) => boolean> = {
  live: isLive,
  ending: isEndingSoon,
  unused: isUnused,
  ended: (row) => !isLive(row),
};

const ORDERS: Record<NonNullable<GrantQuery['order']>, (a: Row, b: Row) => number> = {
  to: (a, b) => collator.compare(a.to.name, b.to.name),
  resource: (a, b) =>
    collator.compare(a.within ?? a.title, b.within ?? b.title) || collator.compare(a.title, b.title),
  from: (a, b) => collator.compare(sourceOf(a).name, sourceOf(b).name),
  until: (a, b) => (a.until ?? END_OF_TIME) - (b.until ?? END_OF_TIME),
  lastUsed: (a, b) => (a.lastUsed ?? 0) - (b.lastUsed ?? 0) || (a.since ?? 0) - (b.since ?? 0),
  reviewedAt: (a, b) => (a.reviewedAt ?? 0) - (b.reviewedAt ?? 0),
};

function sourceOf(row: Row): Who {
  return ('through' in row && row.through) || row.from;
}

const textOfRow = foldedOnce((row: Row) =>
  [
    row.to.name,
    row.to.handle,
    row.title,
    row.within,
    row.under,
    row.branch,
    ...row.actions,
    !sourceOf(row).isMe && sourceOf(row).name,
  ]
    .filter(Boolean)
    .join(' '),
);

function rowsOf(
  wallet: WalletCerts,
  department: Department,
  { person, resource, team }: GrantQuery,
): readonly Row[] {
  if (person !== undefined) return department.byPerson.get(idOfColleague(wallet, person)) ?? [];
  if (resource !== undefined) {
    const place = wallet.resourceAt(resource);
    return department.held.filter((row) => row.resource.startsWith(place) || place.startsWith(row.resource));
  }
  if (team === undefined) return department.grants;
  const name = foldName(team);
  const isOwn = ({ id }: Row): boolean =>
    namesIn(wallet.store.get(id)?.cert.subject ?? term(wallet.key))[0] === wallet.profile.person.handle;
  return department.grants.filter(
    (row) => row.to.kind === 'team' && foldName(row.to.name) === name && isOwn(row),
  );
}

/** The rows of one of a head's tables. */
export function queryGrants(wallet: WalletCerts, department: Department, query: GrantQuery): Row[] {
  const { filter = 'live', order = 'until', search = '', isDescending } = query;
  const matches = startsEveryWord(search);
  const compare = ORDERS[order];
  const isWanted = (row: Row): boolean =>
    FILTERS[filter](row, department.at) && (search === '' || matches(textOfRow(row)));
  const rows = rowsOf(wallet, department, query).filter(isWanted);
  if ((query.person ?? query.resource ?? query.team) === undefined) {
    // A team's grant may be in use and far from its end, while one member's share of it is neither.
    const listed = new Set(rows.map(({ id }) => id));
    for (const row of department.held)
      if (row.through?.kind === 'team' && !listed.has(row.grant) && isWanted(row)) rows.push(row);
  }
  return rows.sort((a, b) => (isDescending ? compare(b, a) : compare(a, b)));
}

export function staffRow(wallet: WalletCerts, { names, byPerson, at }: Department, id: string): StaffRow {
  const held = byPerson.get(id) ?? [];
  const status = wallet.people().person(id)?.status;
  const [first] = held.filter((row) => isEndingSoon(row, at)).sort(ORDERS.until);
  return {
    who: names.person(id),
    state: status === 'active' ? undefined : status,
    resources: unique(held.map(({ resource }) => resource)).length,
    unused: held.filter((row) => isUnused(row, at)).length,
    endsAt: first?.until,
  };
}

/** Everyone who has something through the owner, or is in a team of theirs, by name. */
export async function listStaff(wallet: WalletCerts, department: Department): Promise<StaffRow[]> {
  const ids = unique([...department.byPerson.keys(), ...[...department.teams.values()].flat()]);
  const rows = await flatMapInTurns(ids, (id) => [staffRow(wallet, department, id)]);
  return rows.filter(({ who }) => !who.isMe).sort((a, b) => collator.compare(a.who.name, b.who.name));
}
