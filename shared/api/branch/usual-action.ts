import type { CatalogueEntry } from './operations.ts';

/** The one action of a TCP service. */
export const CONNECT = 'connect';

/** What it takes to open a resource. */
export function usualAction({ tcp, operations }: Pick<CatalogueEntry, 'tcp' | 'operations'>): string {
  return tcp ? CONNECT : (operations?.[0]?.action ?? 'read');
}
