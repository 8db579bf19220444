import { ProcuraError } from '../base/errors.ts';
import { type Atom, sameAtom, sameHint } from '../sexp/sexp.ts';
import { intersectRanges, type Range, rangeCovers, rangeHolds, rangeOfPrefix } from './range.ts';
import { EVERYTHING, listTag, NOTHING, setTag, type Tag } from './tag.ts';

/** Sets multiply, so an intersection is given up after this many steps. */
const MOST_STEPS = 100_000;

function startsWith(value: Atom, prefix: Atom): boolean {
  return (
    sameHint(value, prefix) &&
    value.bytes.length >= prefix.bytes.length &&
    prefix.bytes.every((byte, index) => byte === value.bytes[index])
  );
}

function asRange(tag: Tag): Range | undefined {
  if (tag.kind === 'range') return tag;
  return tag.kind === 'prefix' && !tag.value.hint ? rangeOfPrefix(tag.value.bytes) : undefined;
}

/**
 * Whether `outer` allows every request that `inner` does. Exact where `inner` is one request. Otherwise it
 * may say no where only a union of `outer`'s parts would do, and never says yes wrongly.
 */
export function covers(outer: Tag, inner: Tag): boolean {
  if (outer.kind === 'all') return true;
  if (inner.kind === 'set') return inner.members.every((member) => covers(outer, member));
  if (outer.kind === 'set') return outer.members.some((member) => covers(member, inner));
  if (outer.kind === 'list') {
    // Fields added at the end narrow a list, so the inner one may be longer.
    return (
      inner.kind === 'list' &&
      outer.items.every((item, index) => covers(item, inner.items[index] ?? EVERYTHING))
    );
  }
  if (outer.kind === 'string') return inner.kind === 'string' && sameAtom(outer.value, inner.value);
  if (outer.kind === 'prefix' && (inner.kind === 'string' || inner.kind === 'prefix')) {
    return startsWith(inner.value, outer.value);
  }
  if (outer.kind === 'range' && inner.kind === 'string') return rangeHolds(outer, inner.value);
  const [wide, narrow] = [asRange(outer), asRange(inner)];
  return wide !== undefined && narrow !== undefined && rangeCovers(wide, narrow);
}

/**
 * The requests that both tags allow. Where that has no exact form (a prefix with a numeric range, or two
 * orderings), the answer is narrower, never wider.
 */
export function intersect(first: Tag, second: Tag): Tag {
  let steps = 0;
  const meet = (a: Tag, b: Tag): Tag => {
    if (++steps > MOST_STEPS)
      throw new ProcuraError('too-complex', 'The tags are too large to intersect. Use smaller sets.');
    if (a.kind === 'all') return b;
    if (b.kind === 'all') return a;
    if (a.kind === 'set') return setTag(a.members.map((member) => meet(member, b)));
    if (b.kind === 'set') return setTag(b.members.map((member) => meet(a, member)));
    if (a.kind === 'list' && b.kind === 'list') {
      const length = Math.max(a.items.length, b.items.length);
      return listTag(
        Array.from({ length }, (_, index) =>
          meet(a.items[index] ?? EVERYTHING, b.items[index] ?? EVERYTHING),
        ),
      );
    }
    if (covers(a, b)) return b;
    if (covers(b, a)) return a;
    const [x, y] = [asRange(a), asRange(b)];
    return (x && y && intersectRanges(x, y)) ?? NOTHING;
  };
  return meet(first, second);
}
