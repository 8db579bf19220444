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

const folded = new WeakMap<Place, string>();

/** A test of whether every word of a search is somewhere in a place's names. */
export function searchFor(search: string): (place: Place) => boolean {
  const words = foldName(search).split(' ').filter(Boolean);
  return (place) =>
    words.every((word) => {
      const text =
        folded.get(place) ?? foldName(`${place.title} ${place.within ?? ''} ${place.branch ?? ''}`);
      folded.set(place, text);
      return text.includes(word);
    });
}

export function matchesSearch(place: Place, search: string): boolean {
  return searchFor(search)(place);
}
