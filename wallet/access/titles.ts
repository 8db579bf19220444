import type { Category } from '../../shared/api/branch/categories.ts';
import type { CatalogueEntry } from '../../shared/api/branch/operations.ts';
import { ancestorsOrSelf, segmentsBelow } from '../../shared/spki/resource.ts';

type Entries = ReadonlyMap<string, CatalogueEntry>;

const EXTENSION = /[^.]\.(?=\d*[a-z])[a-z\d]{1,8}$/i;

/** `survey-data` becomes "Survey data". Capitals that someone chose stay. */
function inWords(segment: string): string {
  const words = segment.replace(/[-_\s]+/g, ' ').trim() || segment;
  return words === words.toLowerCase() ? words.replace(/^./u, (first) => first.toUpperCase()) : words;
}

function ownCategory({ category, base, kind }: CatalogueEntry): Category {
  return category ?? (base === undefined ? kind : 'application');
}

/** Whether an entry is a name that its folder lists, rather than a route. */
function isListedIn(parent: CatalogueEntry | undefined, entry: CatalogueEntry): boolean {
  const isRoute =
    entry.kind === 'service' || (entry.base ?? entry.category ?? entry.description) !== undefined;
  return !isRoute && parent?.kind === 'folder' && parent.base === undefined;
}

/** What a resource is called. Nothing, for the root of a branch where nothing is published. */
export function titleOf(entries: Entries, resource: string): string | undefined {
  const above = ancestorsOrSelf(resource).slice(0, -1);
  const [entry, parent] = [entries.get(resource), above.at(-1)];
  const [name] = parent ? segmentsBelow(parent, resource) : [];
  if (entry?.title.trim() && entry.title !== name) return entry.title;
  if (name === undefined) return undefined;
  const isFileName = entry
    ? isListedIn(entries.get(parent ?? ''), entry)
    : above.length > 1 || entries.has(parent ?? '') || EXTENSION.test(name);
  return isFileName ? name : inWords(name);
}

export function categoryOf(entries: Entries, resource: string): Category {
  const ancestors = ancestorsOrSelf(resource);
  const nearest = ancestors.map((ancestor) => entries.get(ancestor)).findLast(Boolean);
  if (nearest?.resource === resource) return ownCategory(nearest);
  if (nearest?.base !== undefined) return 'application';
  if (nearest?.kind === 'service') return 'service';
  return ancestors.length > 1 && EXTENSION.test(resource.slice(0, -1)) ? 'file' : 'folder';
}
