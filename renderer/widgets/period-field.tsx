import { type ReactNode, useState } from 'react';
import { DAY, HOUR, SECOND } from '../../shared/base/time.ts';
import { useWords } from '../context.ts';
import { type Choice, SelectField, TextField } from './fields.tsx';

export interface ChosenPeriod {
  readonly duration: number;
  readonly startsAt?: number;
}

const USUAL = [HOUR, 8 * HOUR, DAY, 3 * DAY, 7 * DAY, 14 * DAY, 30 * DAY, 90 * DAY];

export function durationsUpTo(longest: number): number[] {
  return [...USUAL.filter((duration) => duration < longest), longest];
}

/** The time at which a form was opened, so that what it offers does not shift while it is filled in. */
export function useOpenedAt(): number {
  return useState(() => Math.floor(Date.now() / SECOND) * SECOND)[0];
}

function dayOf(time: number): string {
  const date = new Date(time);
  return new Date(Date.UTC(date.getFullYear(), date.getMonth(), date.getDate())).toISOString().slice(0, 10);
}

export interface Limits {
  /** The most that a rule allows. */
  readonly longest?: number;
  /** When the giver's own access ends. */
  readonly latest?: number;
}

/** From the start of one local day to the end of another, within the limits. */
function periodOfDays(
  first: string,
  last: string,
  now: number,
  { longest = Infinity, latest = Infinity }: Limits,
): ChosenPeriod {
  const startsAt = Math.max(now, new Date(`${first}T00:00:00`).getTime());
  return {
    startsAt,
    duration: Math.min(new Date(`${last}T23:59:59`).getTime(), startsAt + longest, latest) - startsAt,
  };
}

/** Two days, and the fields that choose them. */
export function useDates(limits: Limits, days = 1): [ChosenPeriod, ReactNode] {
  const { t } = useWords();
  const now = useOpenedAt();
  const { longest = Infinity, latest = Infinity } = limits;
  const [first, setFirst] = useState(dayOf(now));
  const [last, setLast] = useState(dayOf(Math.min(now + days * DAY, latest, now + longest)));
  const period = periodOfDays(first || dayOf(now), last || first || dayOf(now), now, limits);
  const bound = (time: number): string => dayOf(Math.min(time, now + 3650 * DAY));
  const fields = (
    <>
      <TextField
        type="date"
        required
        label={t('ui.firstDay')}
        value={first}
        onChange={setFirst}
        min={dayOf(now)}
        max={bound(latest)}
      />
      <TextField
        type="date"
        required
        label={t('ui.lastDay')}
        value={last}
        onChange={setLast}
        min={first}
        max={bound(Math.min(latest, (period.startsAt || now) + longest))}
      />
    </>
  );
  return [Number.isNaN(period.duration) ? { duration: 0 } : period, fields];
}

/** A duration or two dates, and the fields that choose them. They offer nothing past the limits. */
export function usePeriod(limits: Limits): [ChosenPeriod, ReactNode] {
  const words = useWords();
  const now = useOpenedAt();
  const { longest, latest = Infinity } = limits;
  const [dates, dateFields] = useDates(limits);
  const [wanted, setWanted] = useState(String(DAY));
  // An hour's margin, because a duration runs from the moment of giving and not from when the form opened.
  const durations =
    longest === undefined
      ? USUAL.filter((duration) => now + duration + HOUR <= latest)
      : durationsUpTo(longest);
  const choices: Choice[] = [
    ...durations.map((duration): Choice => [String(duration), words.duration(duration)]),
    ...(Number.isFinite(latest) ? [['all', words.t('given.asLongAsMine')] as const] : []),
    ['dates', words.t('ui.chooseDates')],
  ];
  const choice = choices.some(([value]) => value === wanted) ? wanted : (choices.at(-2)?.[0] ?? 'dates');
  const fields = (
    <>
      <SelectField label={words.t('ui.duration')} value={choice} onChange={setWanted} choices={choices} />
      {choice === 'dates' && dateFields}
    </>
  );
  if (choice === 'all') return [{ startsAt: now, duration: latest - now }, fields];
  return [choice === 'dates' ? dates : { duration: Number(choice) }, fields];
}
