import { ClockIcon } from 'lucide-react';
import { createContext, type ReactNode, use, useSyncExternalStore } from 'react';
import { SECOND } from '../../shared/base/time.ts';
import type { Wording } from '../../shared/ui/wording.ts';
import { useWords } from '../context.ts';
import { Chip } from './chip.tsx';

const TICK = 30 * SECOND;

const listeners = new Set<() => void>();
setInterval(() => listeners.forEach((onTick) => onTick()), TICK);

function subscribe(onTick: () => void): () => void {
  listeners.add(onTick);
  return () => listeners.delete(onTick);
}

/** The time, to the half minute, so that what is said relative to it stays true. */
export function useNow(): number {
  return useSyncExternalStore(subscribe, () => Math.ceil(Date.now() / TICK) * TICK);
}

/** Where Tab stops. In a table only the current row has stops, and in a list's row nothing has. */
export const TabStopContext = createContext<0 | -1 | undefined>(0);

/** A relative date. The exact time shows on hover and on focus. */
export function When({ time, children }: { time: number; children?: ReactNode }): ReactNode {
  const [words, now, tabIndex] = [useWords(), useNow(), use(TabStopContext)];
  const exact = words.time(time);
  return (
    <time
      dateTime={new Date(time).toISOString()}
      tabIndex={tabIndex}
      title={tabIndex === undefined ? exact : undefined}
      data-exact={tabIndex === undefined ? undefined : exact}
    >
      {children ?? <span className="sentence">{words.relative(time, now)}</span>}
    </time>
  );
}

/** "Ends tomorrow", or "Ends 22 March". */
export function endsPhrase(words: Wording, until: number, now: number): string {
  const when = words.relative(until, now);
  return words.t(when === words.day(until, now) ? 'ui.endsOn' : 'ui.ends', { when });
}

/** When something ends: a warning where that is soon, and otherwise only a date. */
export function Ends({ until, isSoon }: { until: number; isSoon: boolean }): ReactNode {
  const text = endsPhrase(useWords(), until, useNow());
  return (
    <When time={until}>
      {isSoon ? (
        <Chip tone="warn" icon={ClockIcon}>
          {text}
        </Chip>
      ) : (
        text
      )}
    </When>
  );
}
