import { readIsoTime } from '../base/time.ts';
import { type Atom, isAtom, isList, type List, list, wordOf } from '../sexp/sexp.ts';
import { malformed } from './malformed.ts';

const ORDERINGS = ['alpha', 'numeric', 'time', 'binary', 'date'] as const;
type Ordering = (typeof ORDERINGS)[number];

interface Bound {
  readonly value: Buffer;
  readonly inclusive: boolean;
}

export interface Range {
  readonly kind: 'range';
  readonly ordering: Ordering;
  readonly low?: Bound;
  readonly high?: Bound;
}

/** Longer numbers are outside every range, which bounds the cost of comparing them. */
const LONGEST_NUMBER = 1024;

/** An exact number: `units` ÷ 10^`scale`. */
interface Decimal {
  units: bigint;
  scale: number;
}

function secondsOfDay(text: string): number | undefined {
  const [, hours, minutes, seconds = '0'] = /^([01]\d|2[0-4]):([0-5]\d)(?::([0-5]\d))?$/.exec(text) ?? [];
  return hours === undefined ? undefined : (Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds);
}

function numberOf(ordering: Exclude<Ordering, 'alpha'>, bytes: Buffer): Decimal | undefined {
  if (bytes.length === 0 || bytes.length > LONGEST_NUMBER) return undefined;
  if (ordering === 'binary') {
    // Two's complement, like every integer in SPKI.
    return { units: BigInt.asIntN(bytes.length * 8, BigInt(`0x${bytes.toString('hex')}`)), scale: 0 };
  }
  const text = bytes.toString('latin1');
  if (ordering === 'numeric') {
    const [, whole, fraction = ''] = /^([+-]?\d+)(?:\.(\d+))?$/.exec(text) ?? [];
    return whole === undefined ? undefined : { units: BigInt(whole + fraction), scale: fraction.length };
  }
  const instant = ordering === 'date' ? readIsoTime(text) : (secondsOfDay(text) ?? readIsoTime(text));
  return instant === undefined ? undefined : { units: BigInt(instant), scale: 0 };
}

/** NaN where either value is not of the ordering's kind, so that every comparison with it fails. */
function compare(ordering: Ordering, a: Buffer, b: Buffer): number {
  if (ordering === 'alpha') return Buffer.compare(a, b);
  const [x, y] = [numberOf(ordering, a), numberOf(ordering, b)];
  if (!x || !y) return NaN;
  // `time` takes a time of day or a full date, and one of each cannot be compared.
  if (ordering === 'time' && a.includes('-') !== b.includes('-')) return NaN;
  return Math.sign(Number(x.units * 10n ** BigInt(y.scale) - y.units * 10n ** BigInt(x.scale)));
}

/** Whether `inner` lies on the allowed side of `outer`. `side` is 1 for lower bounds and -1 for upper. */
function within(
  ordering: Ordering,
  side: 1 | -1,
  outer: Bound | undefined,
  inner: Bound | undefined,
): boolean {
  if (!outer) return true;
  if (!inner) return false;
  const order = side * compare(ordering, inner.value, outer.value);
  return order > 0 || (order === 0 && (outer.inclusive || !inner.inclusive));
}

export function rangeCovers(outer: Range, inner: Range): boolean {
  const { ordering } = outer;
  return (
    ordering === inner.ordering &&
    within(ordering, 1, outer.low, inner.low) &&
    within(ordering, -1, outer.high, inner.high)
  );
}

export function rangeHolds(range: Range, { bytes, hint }: Atom): boolean {
  const point = { value: bytes, inclusive: true };
  return (
    !hint &&
    compare(range.ordering, bytes, bytes) === 0 &&
    rangeCovers(range, { ...range, low: point, high: point })
  );
}

/** Ranges in different orderings have no exact intersection, so theirs is taken to be empty. */
export function intersectRanges(a: Range, b: Range): Range | undefined {
  const { ordering } = a;
  const low = within(ordering, 1, a.low, b.low) ? b.low : a.low;
  const high = within(ordering, -1, a.high, b.high) ? b.high : a.high;
  const result: Range = { kind: 'range', ordering, low, high };
  if (!rangeCovers(a, result) || !rangeCovers(b, result)) return undefined;
  if (!low || !high) return result;
  const order = compare(ordering, low.value, high.value);
  return order < 0 || (order === 0 && low.inclusive && high.inclusive) ? result : undefined;
}

/** The strings with a given prefix are exactly one alphabetic range. */
export function rangeOfPrefix(prefix: Buffer): Range {
  const last = prefix.findLastIndex((byte) => byte < 0xff);
  const next = Buffer.concat([prefix.subarray(0, Math.max(last, 0)), Buffer.of((prefix[last] ?? 0) + 1)]);
  return {
    kind: 'range',
    ordering: 'alpha',
    low: { value: prefix, inclusive: true },
    high: last < 0 ? undefined : { value: next, inclusive: false },
  };
}

/** Reads `(* range ORDERING ge LOW le HIGH)`. Some implementations put each limit in a list of its own. */
export function readRange(value: List): Range {
  const ordering = ORDERINGS.find((known) => known === wordOf(value[2]));
  if (!ordering) malformed(`a range ordered by one of ${ORDERINGS.join(', ')}`, value);
  const limits = value.slice(3).flatMap((item) => (isList(item) ? item : [item]));
  const take = (strict: string, inclusive: string): Bound | undefined => {
    const operator = wordOf(limits[0]);
    if (operator !== strict && operator !== inclusive) return undefined;
    const [, limit] = limits.splice(0, 2);
    if (!isAtom(limit) || limit.hint || compare(ordering, limit.bytes, limit.bytes) !== 0) {
      malformed(`a ${ordering} value after "${operator}"`, limit);
    }
    return { value: limit.bytes, inclusive: operator === inclusive };
  };
  const range: Range = { kind: 'range', ordering, low: take('g', 'ge'), high: take('l', 'le') };
  if (limits.length > 0) malformed('(* range ORDERING g|ge LOW l|le HIGH)', value);
  return range;
}

export function writeRange({ ordering, low, high }: Range): List {
  const limit = (operator: string, bound?: Bound): (string | Buffer)[] =>
    bound ? [bound.inclusive ? `${operator}e` : operator, bound.value] : [];
  return list('*', 'range', ordering, ...limit('g', low), ...limit('l', high));
}
