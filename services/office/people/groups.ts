import { ProcuraError } from '../../../shared/base/errors.ts';
import { foldName, listInWords } from '../../../shared/base/text.ts';
import { NAMES } from '../../../shared/organisation/name-space.ts';
import type { Group, Person } from '../../../shared/organisation/people.ts';
import type { Draft } from '../changes/draft.ts';
import { namings, requireFreeName } from './enrolment.ts';

/** The id of the group with a handle. A group that nobody is in yet gets its handle as its id. */
function groupFor({ people }: Draft, typed: string, member: Person | Group): string {
  const handle = foldName(typed);
  const [holder] = people.holdersOf(handle);
  if (holder?.kind === 'person' && people.find(handle)) {
    const hint =
      member.kind === 'group'
        ? ` The group comes first: "group add ${member.handle} ${handle}".`
        : ' Choose another name for the group.';
    throw new ProcuraError('conflict', `"${handle}" is a person, ${holder.name}, and not a group.${hint}`);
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

/** Returns the groups through which the member is still in it. */
export function removeFromGroup(
  draft: Draft,
  typed: string,
  member: Person | Group,
  reason: string,
): string[] {
  const { people } = draft;
  const handle = foldName(typed);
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
  const former = member.kind === 'person' ? (member.record.formerGroups ?? []) : [];
  const left = former.filter((name) => name.replace(/@.*/, '') !== handle);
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
    draft.record('person', member.id, { ...member.record, formerGroups: left });
  draft.revoke(certs, reason);
  return through();
}
