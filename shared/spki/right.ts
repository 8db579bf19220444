import { unique } from '../base/collections.ts';
import { covers } from './intersect.ts';
import { isNormalResource } from './resource.ts';
import { listTag, prefixTag, setTag, stringTag, type Tag } from './tag.ts';

/** Actions on a normalised resource and everything below it. */
export interface Right {
  readonly resource: string;
  readonly actions: readonly string[];
}

/** The actions of the HTTP binding, which stand in where a tag allows any. */
const PLAIN_ACTIONS = ['read', 'write'];

export const ACTION_PATTERN = /^[A-Za-z][\w.-]{0,63}$/;

/** `(access (* prefix RESOURCE) (* set ACTION…))`: what Procura issues. */
export function rightTag({ resource, actions }: Right): Tag {
  return listTag([
    stringTag('access'),
    prefixTag(resource),
    { kind: 'set', members: actions.map(stringTag) },
  ]);
}

/** `(access RESOURCE ACTION)`: what one request needs. */
export function requestTag(resource: string, action: string): Tag {
  return listTag([stringTag('access'), stringTag(resource), stringTag(action)]);
}

/** `(guard (* prefix ADDRESS))`: the right to stand in front of an address, which only branches get. */
export function guardTag(address: string): Tag {
  return listTag([stringTag('guard'), prefixTag(address)]);
}

export function includesRight(outer: Right, inner: Right): boolean {
  return (
    inner.resource.startsWith(outer.resource) &&
    inner.actions.every((action) => outer.actions.includes(action))
  );
}

function membersOf(tag: Tag | undefined): readonly Tag[] {
  if (!tag) return [];
  return tag.kind === 'set' ? tag.members : [tag];
}

function textsOf(tag: Tag | undefined, kind: 'string' | 'prefix'): string[] {
  return membersOf(tag).flatMap((member) => (member.kind === kind ? [member.value.bytes.toString()] : []));
}

/** The actions on `resource` that a tag allows, among the plain ones and those that it names. */
export function actionsAllowed(tag: Tag, resource: string): string[] {
  const named = membersOf(tag).flatMap((member) =>
    member.kind === 'list' ? textsOf(member.items[2], 'string') : [],
  );
  return unique([...PLAIN_ACTIONS, ...named]).filter(
    (action) => ACTION_PATTERN.test(action) && covers(tag, rightTag({ resource, actions: [action] })),
  );
}

/** The rights that a tag spells out. `whole` is false where it allows more than they say. */
export function rightsIn(tag: Tag): { rights: Right[]; whole: boolean } {
  const resources = membersOf(tag).flatMap((member) =>
    member.kind === 'list' ? textsOf(member.items[1], 'prefix') : [],
  );
  const rights = unique(resources)
    .filter(isNormalResource)
    .map((resource) => ({ resource, actions: actionsAllowed(tag, resource) }))
    .filter(({ actions }) => actions.length > 0);
  return { rights, whole: covers(setTag(rights.map(rightTag)), tag) };
}
