import { unique } from '../../../shared/base/collections.ts';
import { ProcuraError } from '../../../shared/base/errors.ts';
import { foldName, listInWords } from '../../../shared/base/text.ts';
import { ENDED_BECAUSE } from '../../../shared/organisation/endings.ts';
import { groupHandle } from '../../../shared/organisation/fields.ts';
import { NAMES } from '../../../shared/organisation/name-space.ts';
import { type Group, People, type Person } from '../../../shared/organisation/people.ts';
import type { Draft } from '../changes/draft.ts';
import { namings, requireFreeName } from './enrolment.ts';

/** The id of the group with a handle. A group that nobody is in yet gets its handle as its id. */
function groupFor({ people }: Draft, typed: string, member: Person | Group): string {
  const handle = groupHandle(typed);
  const [holder] = people.holdersOf(handle);
  const isFullName = !holder && handle !== foldName(typed);
  const person = isFullName ? people.called(typed)[0] : people.find(handle);
  if (person?.kind === 'person') {
    const hint =
      member.kind === 'group'
        ? ` The group comes first: "group add ${member.handle} ${person.handle}".`
        : ' Choose another name for the group.';
    throw new ProcuraError(
      'conflict',
      `"${person.handle}" is a person, ${person.name}, and not a group.${hint}`,
    );
  }
  const history = people.historyOf(handle);
  if (history) throw new ProcuraError('conflict', `${history} Choose another name for the group.`);
  if (handle === NAMES.members)
    throw new ProcuraError('bad-input', `Everyone at the office is in ${NAMES.members} already.`);
  if (!holder) requireFreeName(handle);
  return holder?.id ?? handle;
}

/** Returns whether the group is a new one. */
export function addToGroup(draft: Draft, typed: string, member: Person | Group): boolean {
  const { people } = draft;
  const group = groupFor(draft, typed, member);
  const isNew = !people.group(group);
  if (group === member.id || people.groupsOf(group).includes(member.id))
    throw new ProcuraError(
      'conflict',
      `That would put ${member.handle} inside itself. The group comes first, and then its new member.`,
    );
  if (namings(draft, group, people.term(member.id)).length === 0) draft.name(group, people.term(member.id));
  return isNew;
}

/** The groups that someone was in at earlier offices: each one's handles, the present first, and its names in their record. */
export function formerGroupsOf(
  { store, at }: People,
  { record }: Person,
): { handles: string[]; names: string[] }[] {
  const byGroup = new Map<string, { handles: string[]; names: string[] }>();
  for (const qualified of record.formerGroups ?? []) {
    const [name = '', office] = qualified.split('@');
    if (!office) continue;
    const group = new People(store, office, at).holdersOf(name).find(({ kind }) => kind === 'group');
    const id = `${group?.id ?? name}@${office}`;
    byGroup.set(id, {
      handles: group ? [group.handle, ...group.formerHandles] : [name],
      names: [...(byGroup.get(id)?.names ?? []), name, qualified],
    });
  }
  return [...byGroup.values()];
}

/** Returns the groups through which the member is still in it. */
export function removeFromGroup(
  draft: Draft,
  typed: string,
  member: Person | Group,
  reason: string,
): string[] {
  const { people } = draft;
  const handle = groupHandle(typed);
  if (handle === NAMES.members)
    throw new ProcuraError(
      'bad-input',
      `Everyone at the office is in ${NAMES.members}. Use "procura admin suspend" or "remove".`,
    );
  const group = people.find(handle);
  const certs = group?.kind === 'group' ? namings(draft, group.id, people.term(member.id)) : [];
  const through = (): string[] =>
    people
      .memberships(member.id)
      .flatMap(({ group: outer }) =>
        group && people.groupsOf(outer).includes(group.id) ? [people.handleOf(outer)] : [],
      );
  const former = member.kind === 'person' ? formerGroupsOf(people, member) : [];
  const left = former.filter(({ handles }) => !handles.includes(handle));
  if (certs.length === 0 && left.length === former.length) {
    const hint =
      through().length > 0
        ? `They are in it through ${listInWords(through())}.`
        : (people.historyOf(handle) ?? '');
    throw new ProcuraError(
      'not-found',
      `${member.handle} is not in ${handle}${through().length > 0 ? ' directly' : ''}. ${hint}`.trim(),
    );
  }
  if (member.kind === 'person' && left.length < former.length)
    draft.record('person', member.id, {
      ...member.record,
      formerGroups: unique(left.flatMap(({ names }) => names)),
    });
  draft.revoke(certs, ENDED_BECAUSE.leftGroup, reason);
  return through();
}
