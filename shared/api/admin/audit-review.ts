import { unique, uniqueBy } from '../../base/collections.ts';
import { SECOND } from '../../base/time.ts';
import { differ, type Gap, keysOfLog, nameOfLog, pagesAt, type Stretch, walk } from './audit-walk.ts';
import { type AuditEntry, EMPTY_LOG, readAuditRow, serviceOfLog } from './audit.ts';
import { type AdminClient, silentAmong } from './client.ts';
import type { ListedService } from './directory.ts';
import { ADMIN_LOGS, ADMIN_SEARCH_LOG } from './operations/audit.ts';

const TIMEOUT = 10 * SECOND;

export interface AuditSearch {
  readonly entries: readonly AuditEntry[];
  /** The services that did not answer. What they had forwarded is still among the entries. */
  readonly missing: readonly string[];
}

/** The newest entries that hold all of the words, oldest first. */
export async function searchAudit(
  client: AdminClient,
  words: readonly string[],
  { since = 0, limit = 50 } = {},
): Promise<AuditSearch> {
  const answers = await client.callEach(
    client.services(),
    ADMIN_SEARCH_LOG,
    { words: [...words], since, limit },
    TIMEOUT,
  );
  const rows = uniqueBy(
    answers.flatMap(({ output = [] }) => output),
    ({ hash }) => hash,
  ).sort((a, b) => a.time - b.time || a.sequence - b.sequence);
  const names = new Map(unique(rows.map(({ log }) => log)).map((log) => [log, nameOfLog(client, log)]));
  return {
    entries: rows.slice(-limit).map((row) => readAuditRow(row, names.get(row.log) ?? row.log)),
    missing: silentAmong(answers),
  };
}

export interface LogCheck {
  readonly service: string;
  readonly entries: number;
  readonly gaps: readonly Gap[];
  readonly problem?: string;
}

export interface AuditCheck {
  readonly logs: readonly LogCheck[];
  readonly missing: readonly string[];
}

async function walkAt(
  client: AdminClient,
  holder: ListedService,
  log: string,
  marks: number[],
): Promise<Stretch> {
  const stretch = await walk(pagesAt(client, holder, log, 0), EMPTY_LOG, keysOfLog(client, log), marks);
  return { ...stretch, flaw: stretch.flaw && `at ${holder.name}, ${stretch.flaw}` };
}

/** Checks each log and corporate's copy of it, and that neither has lost what the other knows of. */
export async function verifyAudit(client: AdminClient): Promise<AuditCheck> {
  const answers = await client.callEach(client.services(), ADMIN_LOGS, {}, TIMEOUT);
  const corporate = answers.find(({ service, output }) => service.kind === 'corporate' && output);
  const logs: LogCheck[] = [];
  for (const log of unique(answers.flatMap(({ output }) => (output ? [...output.logs, output.own] : [])))) {
    const source = answers.find(
      (answer) => answer !== corporate && answer.output && answer.service.url === serviceOfLog(log),
    );
    const copy = corporate && (await walkAt(client, corporate.service, log, []));
    const copied = copy?.head ?? EMPTY_LOG;
    const own = source && (await walkAt(client, source.service, log, [copied.sequence]));
    const [length, isCurrent] = [own?.head.sequence ?? 0, source?.output?.own === log];
    const problems = [
      own?.flaw,
      copy?.flaw,
      differ(own, copy) && "it differs from corporate's copy",
      isCurrent &&
        length < copied.sequence &&
        `entries after ${length} are gone, and corporate's copy has them`,
      isCurrent &&
        copy &&
        copied.sequence < (source?.output?.forwarded ?? 0) &&
        `corporate's copy has lost the entries after ${copied.sequence}`,
      own?.removal ?? copy?.removal,
    ];
    logs.push({
      service: nameOfLog(client, log),
      entries: Math.max(length, copied.sequence),
      gaps: uniqueBy([...(copy?.gaps ?? []), ...(own?.gaps ?? [])], ({ sequence }) => String(sequence)),
      problem: problems.find((problem) => typeof problem === 'string'),
    });
  }
  return { logs, missing: silentAmong(answers) };
}
