import { foldName } from './text.ts';

/** A test of whether every word of a search is somewhere in a text that `foldName` has folded. */
export function hasEveryWord(search: string): (folded: string) => boolean {
  const words = foldName(search).split(' ').filter(Boolean);
  return (folded) => words.every((word) => folded.includes(word));
}

/** Folds each item's text when it is first searched, and not again at every key stroke. */
export function foldedOnce<T extends object>(textOf: (item: T) => string): (item: T) => string {
  const folded = new WeakMap<T, string>();
  return (item) => {
    const text = folded.get(item) ?? foldName(textOf(item));
    folded.set(item, text);
    return text;
  };
}
