import { foldName } from '../base/text.ts';
import type { Place } from './views.ts';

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
