import { z } from 'zod';

/** How many people one reply is about. */
const PAGE = 1000;

/** A request for the page after an id. The empty id starts a list, and with none the reply is whole. */
export const pageRequest = { after: z.string().optional() };
/** `last` is set where there is more. */
export const pageReply = { last: z.string().optional() };

export function pageOf<T>(
  items: readonly T[],
  idOf: (item: T) => string,
  after: string | undefined,
): { page: readonly T[]; last?: string } {
  if (after === undefined) return { page: items };
  const rest = items.filter((item) => idOf(item) > after).sort((a, b) => (idOf(a) < idOf(b) ? -1 : 1));
  const last = rest.length > PAGE ? rest[PAGE - 1] : undefined;
  return { page: rest.slice(0, PAGE), last: last === undefined ? undefined : idOf(last) };
}

/** Fetches page after page. `onPage` hears how many people the pages so far were about, while there are more. */
export async function allPages<Page extends { last?: string }>(
  fetchAfter: (after: string) => Promise<Page>,
  onPage?: (count: number, page: Page) => void,
): Promise<[Page, ...Page[]]> {
  const pages: [Page, ...Page[]] = [await fetchAfter('')];
  for (let page = pages[0]; page.last !== undefined; pages.push(page)) {
    onPage?.(pages.length * PAGE, page);
    page = await fetchAfter(page.last);
  }
  return pages;
}
