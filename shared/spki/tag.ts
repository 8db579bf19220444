import { uniqueBy } from '../base/collections.ts';
import { ProcuraError } from '../base/errors.ts';
import { canonicalText } from '../sexp/encode.ts';
import { type Atom, atom, headOf, isAtom, isList, type List, list, type Sexp, wordOf } from '../sexp/sexp.ts';
import { malformed, onlyValue } from './malformed.ts';
import { type Range, readRange, writeRange } from './range.ts';
import { normaliseResource } from './resource.ts';

/** A set of requests (RFC 2693, section 6.3.1). The empty set is `NOTHING`. */
export type Tag =
  | { readonly kind: 'all' }
  | { readonly kind: 'string'; readonly value: Atom }
  | { readonly kind: 'prefix'; readonly value: Atom }
  | Range
  | { readonly kind: 'list'; readonly items: readonly Tag[] }
  | { readonly kind: 'set'; readonly members: readonly Tag[] };

export const EVERYTHING: Tag = { kind: 'all' };
export const NOTHING: Tag = { kind: 'set', members: [] };

/** The most separate rights that one request may ask for. */
const MOST_ALTERNATIVES = 256;

export function isNothing(tag: Tag): boolean {
  return tag.kind === 'set' && tag.members.length === 0;
}

export function stringTag(value: string): Tag {
  return { kind: 'string', value: atom(value) };
}

export function prefixTag(value: string): Tag {
  return { kind: 'prefix', value: atom(value) };
}

export function listTag(items: readonly Tag[]): Tag {
  return items.some(isNothing) ? NOTHING : { kind: 'list', items };
}

/** The union of tags, with nested sets opened and repeats dropped. */
export function setTag(tags: readonly Tag[]): Tag {
  const isDistinct = (tag: Tag, index: number): boolean =>
    tag.kind === 'string' &&
    tag.value.word !== undefined &&
    tags.findIndex((other) => other.kind === 'string' && other.value === tag.value) === index;
  if (tags.length > 1 && tags.every(isDistinct)) return { kind: 'set', members: tags };
  const opened = tags.flatMap((tag) => (tag.kind === 'set' ? tag.members : [tag]));
  const members = opened.length > 1 ? uniqueBy(opened, (tag) => canonicalText(writeBody(tag))) : opened;
  return members.length === 1 && members[0] ? members[0] : { kind: 'set', members };
}

function readBody(value: Sexp): Tag {
  if (!isList(value)) return { kind: 'string', value };
  if (headOf(value) !== '*') {
    if (!isAtom(value[0])) malformed('a list that starts with a word', value);
    return listTag(value.map(readBody));
  }
  const [, form, argument] = value;
  if (form === undefined) return EVERYTHING;
  if (wordOf(form) === 'set') return setTag(value.slice(2).map(readBody));
  if (wordOf(form) === 'range') return readRange(value);
  if (wordOf(form) === 'prefix' && isAtom(argument) && value.length === 3)
    return { kind: 'prefix', value: argument };
  if (wordOf(form) === 'null' && value.length === 2) return NOTHING;
  malformed('(*), (* set …), (* prefix …) or (* range …)', value);
}

/** `(URL ACTIONS)`, the paper's form, means the same as `(access (* prefix "URL/") ACTIONS)`. */
function fromPaperForm(tag: Tag): Tag {
  if (tag.kind === 'set') return setTag(tag.members.map(fromPaperForm));
  const [head, ...rest] = tag.kind === 'list' ? tag.items : [];
  const url =
    head?.kind === 'string' && !head.value.hint ? (head.value.word ?? head.value.bytes.toString()) : '';
  // With a query or a fragment the URL names less than its path does, so it stays an opaque word.
  if (!/^https?:\/\/[^?#]+$/i.test(url)) return tag;
  try {
    return listTag([stringTag('access'), prefixTag(normaliseResource(url)), ...rest]);
  } catch {
    return tag;
  }
}

/** Reads `(tag …)`. */
export function readTag(value: Sexp | undefined): Tag {
  if (!isList(value) || headOf(value) !== 'tag') malformed('(tag …)', value);
  return fromPaperForm(readBody(onlyValue(value, 'tag')));
}

function writeBody(tag: Tag): Sexp {
  switch (tag.kind) {
    case 'all':
      return list('*');
    case 'string':
      return tag.value;
    case 'prefix':
      return list('*', 'prefix', tag.value);
    case 'range':
      return writeRange(tag);
    case 'list':
      return tag.items.map(writeBody);
    case 'set':
      return [atom('*'), atom('set'), ...tag.members.map(writeBody)];
  }
}

export function writeTag(tag: Tag): List {
  return list('tag', writeBody(tag));
}

/** Splits a tag into set-free tags whose union it is. Each may be proved by a chain of its own. */
export function alternativesOf(tag: Tag): Tag[] {
  const bounded = (count: number): void => {
    if (count <= MOST_ALTERNATIVES) return;
    throw new ProcuraError(
      'too-complex',
      `The tag names more than ${MOST_ALTERNATIVES} separate rights. Split it.`,
    );
  };
  if (tag.kind === 'set') {
    const alternatives: Tag[] = [];
    for (const member of tag.members) bounded(alternatives.push(...alternativesOf(member)));
    return alternatives;
  }
  if (tag.kind !== 'list') return [tag];
  let rows: Tag[][] = [[]];
  for (const choices of tag.items.map(alternativesOf)) {
    bounded(rows.length * choices.length);
    if (choices.length === 1) rows.forEach((row) => row.push(...choices));
    else rows = rows.flatMap((row) => choices.map((choice) => [...row, choice]));
  }
  return rows.map(listTag);
}
