import { ProcuraError } from '../../base/errors.ts';
import { checkLog } from './audit-check.ts';
import { type Archive, type ArchiveFile, encodeArchiveFile } from './audit-files.ts';
import { type Holder, type LogPlaces, surveyLogs } from './audit-survey.ts';
import { keysOfLog, nameOfLog, pagesAtEach, type Stretch } from './audit-walk.ts';
import { type AuditHead, type AuditRow, EMPTY_LOG, flawIn } from './audit.ts';
import type { AdminClient } from './client.ts';
import { ADMIN_PRUNE_LOG } from './operations/audit.ts';

/** A file is read in one piece, and its entries are deleted in one transaction. */
const FILE = { rows: 20_000, bytes: 16 * 1024 * 1024 };

interface ArchivedLog {
  readonly service: string;
  /** How many entries went into new files. */
  readonly entries: number;
  /** Why it was left as it is. */
  readonly problem?: string;
}

/** The leading entries that are old enough, a file's worth at a time. Each run ends with a signed entry. */
async function* runsOf(
  pages: AsyncIterable<readonly AuditRow[]>,
  isDue: (row: AuditRow) => boolean,
): AsyncGenerator<AuditRow[]> {
  let [run, bytes] = [[] as AuditRow[], 0];
  reading: for await (const rows of pages)
    for (const row of rows) {
      if (!isDue(row)) break reading;
      run.push(row);
      bytes += row.event.length;
      if (row.seal === null || (run.length < FILE.rows && bytes < FILE.bytes)) continue;
      yield run;
      [run, bytes] = [[], 0];
    }
  yield run.slice(0, run.findLastIndex(({ seal }) => seal !== null) + 1);
}

/** It will be the only copy, so it is read back. */
async function store(archive: Archive, file: ArchiveFile, text: string): Promise<void> {
  await archive.write(file, text);
  if ((await archive.read(file)) !== text)
    throw new ProcuraError(
      'audit-broken',
      `A file in ${archive.place} does not read back as it was written, so its entries were not deleted. Check that disk.`,
    );
}

/** Has a holder delete what the archive has, a file's worth at a time. */
async function prune(
  client: AdminClient,
  log: string,
  { service }: Holder,
  { start, head }: Stretch,
  ends: readonly AuditHead[],
): Promise<void> {
  let reached = start.sequence;
  for (const end of ends) {
    const { sequence, hash } = end.sequence < head.sequence ? end : head;
    if (sequence <= reached) continue;
    await client.call(service, ADMIN_PRUNE_LOG, { log, sequence, hash });
    reached = sequence;
  }
}

async function archiveLog(
  client: AdminClient,
  archive: Archive,
  places: LogPlaces,
  before: number,
): Promise<Omit<ArchivedLog, 'service'>> {
  const { log, files, forwarded } = places;
  if (places.isOutOfReach) return { entries: 0, problem: 'a service that holds it did not answer' };
  // A broken log is evidence, and stays where it is.
  const { check, own, copy, filed } = await checkLog(client, places, archive);
  if (check.problem) return { entries: 0, problem: check.problem };

  // What corporate has yet to get stays too, or it could not be forwarded.
  const through = forwarded !== undefined && copy ? Math.min(forwarded, copy.head.sequence) : check.entries;
  const start = filed?.head ?? EMPTY_LOG;
  const ends: AuditHead[] = files.map(({ last }) => ({
    sequence: last,
    hash: filed?.hashes.get(last) ?? '',
  }));
  const pages = pagesAtEach(client, [places.copy, places.own], log, start.sequence);
  let head = start;
  for await (const run of runsOf(pages, ({ time, sequence }) => time < before && sequence <= through)) {
    const last = run.at(-1);
    if (!last) break;
    const flaw = flawIn(run, head, keysOfLog(client, log));
    if (flaw)
      throw new ProcuraError(
        'audit-broken',
        `The log of ${check.service} changed while it was read: ${flaw}. Run "procura admin audit --verify".`,
      );
    const file = { log, first: head.sequence + 1, last: last.sequence };
    if (!client.dryRun) await store(archive, file, encodeArchiveFile(log, run));
    ends.push((head = last));
  }
  if (!client.dryRun) {
    if (places.own && own) await prune(client, log, places.own, own, ends);
    if (places.copy && copy) await prune(client, log, places.copy, copy, ends);
  }
  return { entries: head.sequence - start.sequence };
}

/**
 * Moves the entries from before a time into files, and then has each service and corporate delete them.
 * A run that was cut short is finished by the next.
 */
export async function archiveAudit(
  client: AdminClient,
  archive: Archive,
  before: number,
): Promise<{ logs: ArchivedLog[]; missing: string[] }> {
  const { logs: found, missing } = await surveyLogs(client, archive);
  const logs: ArchivedLog[] = [];
  for (const places of found)
    logs.push({
      service: nameOfLog(client, places.log),
      ...(await archiveLog(client, archive, places, before)),
    });
  return { logs, missing };
}
