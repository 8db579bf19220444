import { useVirtualizer } from '@tanstack/react-virtual';
import { type RefObject, useEffect } from 'react';

/** The rows in view of a scrolling box, and the heights of what is left out above and below them. */
export interface VirtualRows {
  readonly indexes: readonly number[];
  readonly above: number;
  readonly below: number;
  readonly reveal: (index: number) => void;
}

/** The next page is fetched when the view comes within so many rows of the end. */
const LEAD = 20;

export function useVirtualRows(
  box: RefObject<HTMLElement | null>,
  count: number,
  height: number,
  more?: () => void,
): VirtualRows {
  // eslint-disable-next-line react-hooks/incompatible-library -- No compiler memoises this code.
  const virtualizer = useVirtualizer({
    count,
    getScrollElement: () => box.current,
    estimateSize: () => height,
    initialRect: { width: 0, height: innerHeight },
    overscan: 4,
    useFlushSync: false,
  });
  const indexes = virtualizer.getVirtualItems().map(({ index }) => index);
  const last = indexes.at(-1) ?? -1;
  useEffect(() => void (last >= count - LEAD && more?.()));
  return {
    indexes,
    above: (indexes[0] ?? 0) * height,
    below: (count - 1 - last) * height,
    reveal: (index) => virtualizer.scrollToIndex(index),
  };
}

/** The row that a key moves to, if it is one that moves. */
export function rowAfterKey(key: string, index: number, count: number): number | undefined {
  const step = { ArrowDown: 1, ArrowUp: -1, PageDown: 10, PageUp: -10, End: count, Home: -count }[key];
  return step === undefined ? undefined : Math.max(0, Math.min(count - 1, index + step));
}
