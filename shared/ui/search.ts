import { foldName } from '../base/text.ts';
import type { Place } from './views.ts';

type Described = Place & { readonly description?: string };

const folded = new WeakMap<Place, string>();

/** A test of whether every word of a search is somewhere in a place's names or description. */
export function searchFor(search: string): (place: Described) => boolean {
  const words = foldName(search).split(' ').filter(Boolean);
  return (place) =>
    words.every((word) => {
      const text =
        folded.get(place) ??
        foldName(`${place.title} ${place.within ?? ''} ${place.branch ?? ''} ${place.description ?? ''}`);
      folded.set(place, text);
      return text.includes(word);
    });
}

export function matchesSearch(place: Described, search: string): boolean {
  return searchFor(search)(place);
}
