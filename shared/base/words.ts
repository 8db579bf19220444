import { foldName } from './text.ts';

/** A test of whether every word of a search is somewhere in a text that `foldName` has folded. */
export function hasEveryWord(search: string): (folded: string) => boolean {
  const words = foldName(search).split(' ').filter(Boolean);
  return (folded) => words.every((word) => folded.includes(word));
}

/** Letters of scripts that put spaces between their words. */
const LETTER = /[\p{Script=Latin}\p{Script=Greek}\p{Script=Cyrillic}]/u;

/** The same, but "ana" is not in "Manaus". It suits lists whose rows are ticked all at once. */
export function startsEveryWord(search: string): (folded: string) => boolean {
  const words = foldName(search).split(' ').filter(Boolean);
  const startsOne = (folded: string, word: string): boolean => {
    let at = folded.indexOf(word);
    while (at > 0 && LETTER.test(folded.charAt(at - 1)) && LETTER.test(word.charAt(0)))
      at = folded.indexOf(word, at + 1);
    return at >= 0;
  };
  return (folded) => words.every((word) => startsOne(folded, word));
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
