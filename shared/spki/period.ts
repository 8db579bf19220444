import { CLOCK_TOLERANCE, readIsoTime, SECOND } from '../base/time.ts';
import { isAtom, list, type List } from '../sexp/sexp.ts';
import { malformed, onlyValue } from './malformed.ts';

/** Milliseconds since the epoch, both ends included. An open end is infinite. */
export interface Period {
  readonly notBefore: number;
  readonly notAfter: number;
}

export const ALWAYS: Period = { notBefore: -Infinity, notAfter: Infinity };

export function wholeSeconds(time: number): number {
  return Math.floor(time / SECOND) * SECOND;
}

/** A period that has already begun on a verifier whose clock runs a little behind. */
export function periodFrom(now: number, duration: number): Period {
  return { notBefore: wholeSeconds(now - CLOCK_TOLERANCE), notAfter: wholeSeconds(now + duration) };
}

export function intersectPeriods(a: Period, b: Period): Period {
  return { notBefore: Math.max(a.notBefore, b.notBefore), notAfter: Math.min(a.notAfter, b.notAfter) };
}

export function isWithin(period: Period, time: number): boolean {
  return period.notBefore <= time && time <= period.notAfter;
}

/** Nearly every date is one that each month and day has, and needs no calendar to check. */
function timeOf(text: string): number | undefined {
  const pair = (at: number): number => text.charCodeAt(at) * 10 + text.charCodeAt(at + 1) - 11 * 0x30;
  const year = pair(0) * 100 + pair(2);
  const isPlain =
    year > 1900 &&
    pair(5) >= 1 &&
    pair(5) <= 12 &&
    pair(8) >= 1 &&
    pair(8) <= 28 &&
    pair(11) < 24 &&
    pair(14) < 60 &&
    pair(17) < 60;
  return isPlain ? Date.UTC(year, pair(5) - 1, pair(8), pair(11), pair(14), pair(17)) : readIsoTime(text);
}

export function readDate(fields: Map<string, List>, name: string): number | undefined {
  if (!fields.has(name)) return undefined;
  const value = onlyValue(fields.get(name), name);
  const text = isAtom(value) ? value.bytes.toString('latin1') : '';
  const time = /^\d{4}-\d\d-\d\d_\d\d:\d\d:\d\d$/.test(text) ? timeOf(text) : undefined;
  return time ?? malformed('a date like "2027-03-01_18:00:00"', value);
}

/** Reads the `not-before` and `not-after` among an object's fields. */
export function readPeriod(fields: Map<string, List>): Period {
  return {
    notBefore: readDate(fields, 'not-before') ?? -Infinity,
    notAfter: readDate(fields, 'not-after') ?? Infinity,
  };
}

/** A field for a time, or none for an open end. */
export function writeDate(name: string, time: number): List[] {
  return Number.isFinite(time)
    ? [list(name, new Date(time).toISOString().slice(0, 19).replace('T', '_'))]
    : [];
}

export function writePeriod({ notBefore, notAfter }: Period): List[] {
  return [...writeDate('not-before', notBefore), ...writeDate('not-after', notAfter)];
}
