import { hashOf } from '../spki/hash.ts';
import type { KeyId } from '../spki/key.ts';
import type { Right } from '../spki/right.ts';
import { NAMES } from './name-space.ts';
import type { People } from './people.ts';
import type { Offer } from './request.ts';

/** Members of `group` get the right at once, or once `needed` of `approvers` have signed. Names are ids. */
export type Rule = Offer & { readonly group: string };

/** A rule for the same people, place and actions replaces the earlier one. */
export function idOfRule(office: KeyId, { resource, actions, group }: Rule): string {
  return hashOf(Buffer.from(JSON.stringify([office, resource, actions.toSorted(), group]))).slice(0, 8);
}

/** An office's rules, and the people whom they name. */
interface RuleBook {
  readonly people: People;
  readonly rules: readonly Rule[];
}

export function rulesFor({ people, rules }: RuleBook, person: string): Rule[] {
  const groups = [person, ...people.groupsOf(person)];
  return rules.filter(({ group }) => groups.includes(group));
}

export function overlap(a: Right, b: Right): boolean {
  return (
    (a.resource.startsWith(b.resource) || b.resource.startsWith(a.resource)) &&
    a.actions.some((action) => b.actions.includes(action))
  );
}

/** Whether a rule gives more easily than another, for longer, or to pass on. */
export function isLooser({ needed, longest, delegable, approvers }: Rule, than: Rule): boolean {
  return (
    needed < than.needed ||
    longest > than.longest ||
    (delegable && !than.delegable) ||
    (than.needed > 0 && approvers.some((name) => !than.approvers.includes(name)))
  );
}

/** The looser rules under which some of a rule's people get some of its right. */
export function looserThan(rule: Rule, { people, rules }: RuleBook): Rule[] {
  const members = new Set(people.within(people.term(rule.group)));
  const sharesPeople = ({ group }: Rule): boolean =>
    [group, rule.group].includes(NAMES.members) ||
    group === rule.group ||
    people.within(people.term(group)).some((person) => members.has(person));
  return rules.filter(
    (other) =>
      idOfRule(people.office, other) !== idOfRule(people.office, rule) &&
      overlap(other, rule) &&
      isLooser(other, rule) &&
      sharesPeople(other),
  );
}
