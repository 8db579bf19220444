import { type ReactNode, useState } from 'react';
import { DAY, END_OF_TIME, HOUR, SECOND } from '../../shared/base/time.ts';
import { useWords } from '../context.ts';
import { type Choice, FieldGroup, Segmented, TextField } from './fields.tsx';

export interface ChosenPeriod {
  readonly duration: number;
  readonly startsAt?: number;
}

const USUAL = [4 * HOUR, DAY, 7 * DAY, 30 * DAY, 90 * DAY];

/** A few usual lengths, up to and with the longest. */
export function durationsUpTo(longest: number): number[] {
  return [...USUAL.filter((duration) => duration < longest).slice(-3), longest];
}

/** The time at which a form was opened, so that what it offers does not shift while it is filled in. */
export function useOpenedAt(): number {
  return useState(() => Math.floor(Date.now() / SECOND) * SECOND)[0];
}

export function dayOf(time: number): string {
  const date = new Date(time);
  return new Date(Date.UTC(date.getFullYear(), date.getMonth(), date.getDate())).toISOString().slice(0, 10);
}

/** The last second of a day, as a date field writes it. */
export function endOfDay(day: string): number {
  return new Date(`${day}T23:59:59`).getTime();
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
    duration: Math.min(endOfDay(last), startsAt + longest, latest) - startsAt,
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
      {last !== '' && last < first && (
        <p className="problem" role="alert">
          {t('ui.lastBeforeFirst')}
        </p>
      )}
    </>
  );
  return [Number.isNaN(period.duration) ? { duration: 0 } : period, fields];
}

interface DurationProps {
  label?: string;
  durations: readonly number[];
  /** Choices after the durations. */
  others?: readonly Choice[];
  value: string;
  onChange: (value: string) => void;
  children?: ReactNode;
}

export function DurationField({
  label,
  durations,
  others = [],
  value,
  onChange,
  children,
}: DurationProps): ReactNode {
  const words = useWords();
  const choices = [
    ...durations.map((duration): Choice => [String(duration), words.duration(duration)]),
    ...others,
  ];
  const title = label ?? words.t('ui.duration');
  return (
    <FieldGroup label={title}>
      <Segmented label={title} value={value} onChange={onChange} choices={choices} />
      {children}
    </FieldGroup>
  );
}

/** A length of time up to `longest`, and the field that chooses it. It starts at the longest choice within `usual`. */
export function useDuration(longest: number, usual: number, label?: string): [number, ReactNode] {
  const durations = durationsUpTo(longest);
  const [wanted, setWanted] = useState(usual);
  const duration = durations.findLast((each) => each <= wanted) ?? durations[0] ?? longest;
  const field = (
    <DurationField
      label={label}
      durations={durations}
      value={String(duration)}
      onChange={(value) => setWanted(Number(value))}
    />
  );
  return [duration, field];
}

/** A duration or two dates, and the fields that choose them. They offer nothing past the limits. */
export function usePeriod(limits: Limits, usual = DAY): [ChosenPeriod, ReactNode] {
  const { t } = useWords();
  const now = useOpenedAt();
  const { longest, latest = Infinity } = limits;
  const [dates, dateFields] = useDates(limits);
  const [wanted, setWanted] = useState(String(usual));
  // An hour's margin, because a duration runs from the moment of giving and not from when the form opened.
  const durations =
    longest === undefined
      ? USUAL.slice(1).filter((duration) => now + duration + HOUR <= latest)
      : durationsUpTo(longest);
  const others: Choice[] = [
    ...(latest < END_OF_TIME ? [['all', t('given.asLongAsMine')] as const] : []),
    ['dates', t('ui.chooseDates')],
  ];
  const values = [...durations.map(String), ...others.map(([value]) => value)];
  const choice = values.includes(wanted) ? wanted : (values.at(-2) ?? 'dates');
  const fields = (
    <DurationField durations={durations} others={others} value={choice} onChange={setWanted}>
      {choice === 'dates' && <div className="inline dates">{dateFields}</div>}
    </DurationField>
  );
  if (choice === 'all') return [{ startsAt: now, duration: latest - now }, fields];
  return [choice === 'dates' ? dates : { duration: Number(choice) }, fields];
}
