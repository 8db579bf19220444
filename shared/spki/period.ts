import { isAtom, list, type List } from '../sexp/sexp.ts';
import { CLOCK_TOLERANCE, readIsoTime, SECOND } from '../time.ts';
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

function readDate(fields: Map<string, List>, name: string): number | undefined {
  if (!fields.has(name)) return undefined;
  const value = onlyValue(fields.get(name), name);
  const text = isAtom(value) ? value.bytes.toString('latin1') : '';
  const time = /^\d{4}-\d\d-\d\d_\d\d:\d\d:\d\d$/.test(text) ? readIsoTime(text) : undefined;
  return time ?? malformed('a date like "2027-03-01_18:00:00"', value);
}

/** Reads the `not-before` and `not-after` among an object's fields. */
export function readPeriod(fields: Map<string, List>): Period {
  return {
    notBefore: readDate(fields, 'not-before') ?? -Infinity,
    notAfter: readDate(fields, 'not-after') ?? Infinity,
  };
}

export function writePeriod({ notBefore, notAfter }: Period): List[] {
  const date = (name: string, time: number): List[] =>
    Number.isFinite(time) ? [list(name, new Date(time).toISOString().slice(0, 19).replace('T', '_'))] : [];
  return [...date('not-before', notBefore), ...date('not-after', notAfter)];
}
