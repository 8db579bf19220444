import { type DataType, keyOf, TYPES, type Value } from '../types.ts';
import { type Bag, bagOf, failure, type Functions, INTEGER, one, strict, TRUTH } from './definition.ts';

const ORDERED = [TYPES.integer, TYPES.double, TYPES.string, TYPES.date, TYPES.time, TYPES.dateTime];

/** Negative, zero or positive; NaN where a double is not a number. Strings go by code point. */
function compare(first: Value, second: Value): number {
  const [a, b] = [keyOf(first), keyOf(second)];
  if (typeof a === 'string' && typeof b === 'string') return Buffer.compare(Buffer.from(a), Buffer.from(b));
  return a === b ? 0 : a < b ? -1 : a > b ? 1 : NaN;
}

function memberOf(bag: Bag): (value: Value) => boolean {
  const keys = new Set(bag.map(keyOf));
  // A set finds NaN, which equals nothing.
  return (value) => keys.has(keyOf(value)) && !Number.isNaN(value);
}

function distinct(values: Bag): Bag {
  return [...new Map(values.map((value) => [keyOf(value), value])).values()];
}

function oneAndOnly(bag: Bag): Value {
  if (bag.length === 1 && bag[0] !== undefined) return bag[0];
  throw failure(`A bag that must hold one value holds ${bag.length}.`);
}

/** The equality, ordering, bag and set functions that each data type has. */
export function familyOf(type: DataType): Functions {
  const [value, bag] = [one(type), bagOf(type)];
  const ordering = (holds: (order: number) => boolean): Functions[string] =>
    strict([value, value], TRUTH, (a: Value, b: Value) => holds(compare(a, b)));
  const orderings = {
    'greater-than': ordering((order) => order > 0),
    'greater-than-or-equal': ordering((order) => order >= 0),
    'less-than': ordering((order) => order < 0),
    'less-than-or-equal': ordering((order) => order <= 0),
  };
  const functions: Functions = {
    ...(ORDERED.includes(type) ? orderings : {}),
    equal: strict([value, value], TRUTH, (a: Value, b: Value) => keyOf(a) === keyOf(b)),
    'one-and-only': strict([bag], value, oneAndOnly),
    'bag-size': strict([bag], INTEGER, (values: Bag) => BigInt(values.length)),
    'is-in': strict([value, bag], TRUTH, (item: Value, values: Bag) => memberOf(values)(item)),
    bag: strict([], bag, (...values: Value[]) => values, value),
    intersection: strict([bag, bag], bag, (a: Bag, b: Bag) => distinct(a.filter(memberOf(b)))),
    union: strict([bag, bag], bag, (a: Bag, b: Bag) => distinct([...a, ...b])),
    'at-least-one-member-of': strict([bag, bag], TRUTH, (a: Bag, b: Bag) => a.some(memberOf(b))),
    subset: strict([bag, bag], TRUTH, (a: Bag, b: Bag) => a.every(memberOf(b))),
    'set-equals': strict([bag, bag], TRUTH, (a: Bag, b: Bag) => a.every(memberOf(b)) && b.every(memberOf(a))),
  };
  return Object.fromEntries(
    Object.entries(functions).map(([name, definition]) => [`${type.name}-${name}`, definition]),
  );
}
