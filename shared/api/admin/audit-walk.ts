import type { KeyId } from '../../spki/key.ts';
import { type AuditHead, type AuditRow, flawIn, GAP, readAuditRow, REMOVAL, serviceOfLog } from './audit.ts';
import type { AdminClient } from './client.ts';
import { keysEverAt, type ListedService, listingsOf } from './directory.ts';
import { ADMIN_LOG_PAGE } from './operations/audit.ts';

/** A place where a log says that entries may be missing. */
export interface Gap {
  readonly sequence: number;
  readonly since?: number;
  readonly until: number;
  readonly reason: string;
}

/** What checking a run of a log's entries found. It ends at the first flaw. */
export interface Stretch {
  readonly start: AuditHead;
  head: AuditHead;
  /** The hashes of its start, its end and the entries that were asked for, by sequence. */
  readonly hashes: Map<number, string>;
  readonly gaps: Gap[];
  flaw?: string;
  /** What the log itself says was taken out of it by hand. */
  removal?: string;
}

export function nameOfLog({ credentials: { store, root, sender } }: AdminClient, log: string): string {
  return (
    listingsOf(store, root, sender.clock()).findLast(({ url }) => url === serviceOfLog(log))?.name ?? log
  );
}

export function keysOfLog({ credentials: { store, root, sender } }: AdminClient, log: string): KeyId[] {
  return keysEverAt(store, root, serviceOfLog(log), sender.clock());
}

export async function* pagesAt(
  client: AdminClient,
  holder: ListedService,
  log: string,
  after: number,
): AsyncGenerator<AuditRow[]> {
  for (let position = after; ;) {
    const rows = await client.call(holder, ADMIN_LOG_PAGE, { log, after: position });
    const last = rows.at(-1);
    if (!last || last.sequence <= position) return;
    yield rows;
    position = last.sequence;
  }
}

/** The entries after a position: all that the first holder has, and then what the next has beyond those. */
export async function* pagesAtEach(
  client: AdminClient,
  holders: readonly ({ readonly service: ListedService } | undefined)[],
  log: string,
  after: number,
): AsyncGenerator<AuditRow[]> {
  let position = after;
  for (const { service } of holders.flatMap((holder) => holder ?? []))
    for await (const rows of pagesAt(client, service, log, position)) {
      yield rows;
      position = rows.at(-1)?.sequence ?? position;
    }
}

function noteLosses(stretch: Stretch, row: AuditRow): void {
  // Most entries are not worth parsing.
  if (!row.event.includes(`"${GAP}"`) && !row.event.includes(`"${REMOVAL}"`)) return;
  const { outcome, since, reason } = readAuditRow(row, '');
  if (outcome === GAP) stretch.gaps.push({ sequence: row.sequence, since, until: row.time, reason });
  if (outcome === REMOVAL) stretch.removal ??= reason;
}

/** Checks every link and the signatures here, not at the service that holds the log. */
export async function walk(
  pages: AsyncIterable<readonly AuditRow[]>,
  start: AuditHead,
  keys: readonly KeyId[],
  marks: readonly number[],
): Promise<Stretch> {
  const stretch: Stretch = { start, head: start, hashes: new Map([[start.sequence, start.hash]]), gaps: [] };
  const wanted = new Set(marks);
  let isSealed = true;
  for await (const rows of pages) {
    stretch.flaw = flawIn(rows, stretch.head, keys);
    if (stretch.flaw) return stretch;
    for (const row of rows) {
      if (wanted.has(row.sequence)) stretch.hashes.set(row.sequence, row.hash);
      noteLosses(stretch, row);
      [stretch.head, isSealed] = [row, row.seal !== null];
    }
  }
  stretch.hashes.set(stretch.head.sequence, stretch.head.hash);
  if (!isSealed) stretch.flaw = `entry ${stretch.head.sequence} is not signed by the service`;
  return stretch;
}

/** Whether two stretches of one log have different entries in the same place. */
export function differ(one?: Stretch, other?: Stretch): boolean {
  return [...(one?.hashes ?? [])].some(([sequence, hash]) => (other?.hashes.get(sequence) ?? hash) !== hash);
}
