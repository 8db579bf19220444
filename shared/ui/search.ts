import { foldedOnce, hasEveryWord } from '../base/words.ts';
import type { Place } from './views.ts';

type Described = Place & { readonly description?: string };

const textOfPlace = foldedOnce(
  ({ title, within = '', branch = '', description = '' }: Described) =>
    `${title} ${within} ${branch} ${description}`,
);

/** A test of whether every word of a search is somewhere in a place's names or description. */
export function searchFor(search: string): (place: Described) => boolean {
  const matches = hasEveryWord(search);
  return (place) => search === '' || matches(textOfPlace(place));
}
