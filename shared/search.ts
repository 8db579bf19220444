import type { Place } from './ipc/views.ts';
import { plainText } from './text.ts';

/** A name as people mean it: without case, accents, invisible marks or spare spaces. */
export function foldName(text: string): string {
  return plainText(text)
    .normalize('NFKD')
    .replace(/[\p{M}\p{Cf}]/gu, '')
    .replace(/\s+/g, ' ')
    .trim()
    .toLowerCase();
}

/** Whether every word of a search is somewhere in a place's names. */
export function matchesSearch({ title, within = '', branch = '' }: Place, search: string): boolean {
  const text = foldName(`${title} ${within} ${branch}`);
  return foldName(search)
    .split(' ')
    .every((word) => text.includes(word));
}
