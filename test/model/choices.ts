// How a step picks its people and places from the model, given fast-check's numbers.
import { BOTH, byId, everyoneAt, INNER, TOPS } from './model.ts';

/** Thrown where the model has nothing that a step could be done to. */
export const NOT_NOW = Symbol('not now');

export function requireThat(condition) {
  if (!condition) throw NOT_NOW;
}

/** Each call takes one of the items. The same numbers give the same choices. */
export function picker(numbers) {
  let used = 0;
  return (items) => {
    requireThat(items.length > 0);
    return items[numbers[used++ % numbers.length] % items.length];
  };
}

export const peopleWho = (model, ...statuses) =>
  model.people.filter(({ status }) => statuses.includes(status));

/** Those to whom something can be given: a lapsed invitation is the administrator's business. */
export const colleaguesAt = (model, office) =>
  model.people.filter(
    (person) =>
      person.office === office &&
      (person.status === 'active' || (person.status === 'invited' && person.invitedUntil > model.now)),
  );

export const groupsAt = (model, office) => model.groups.filter((group) => group.office === office);

export const PLACES = TOPS.flatMap((top) => [top, top, top + INNER]);
export const ACTIONS = [['read'], BOTH];

/** As people type: now and then in capitals. */
export const typed = (pick, text) => pick([text, text, text.toUpperCase()]);

export function handleOf(model, id) {
  return (byId(model.people, id) ?? byId(model.groups, id))?.handle ?? 'members';
}

export const audiencesAt = (model, office) => [
  everyoneAt(office),
  ...groupsAt(model, office).map(({ id }) => id),
];
