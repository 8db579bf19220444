import { unique, uniqueBy } from '../../base/collections.ts';
import { SECOND } from '../../base/time.ts';
import { type AuditEntry, type AuditHead, EMPTY_LOG, flawIn, readAuditRow, serviceOfLog } from './audit.ts';
import { type AdminClient, silentAmong } from './client.ts';
import { type ListedService, listingsOf } from './directory.ts';
import { ADMIN_LOG_PAGE, ADMIN_LOGS, ADMIN_SEARCH_LOG } from './operations/audit.ts';

const TIMEOUT = 10 * SECOND;

export interface AuditSearch {
  readonly entries: readonly AuditEntry[];
  /** The services that did not answer. What they had forwarded is still among the entries. */
  readonly missing: readonly string[];
}

function listings({ credentials: { store, root, sender } }: AdminClient, log: string): ListedService[] {
  return listingsOf(store, root, sender.clock()).filter(({ url }) => url === serviceOfLog(log));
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
  const names = new Map(
    unique(rows.map(({ log }) => log)).map((log) => [log, listings(client, log).at(-1)?.name ?? log]),
  );
  return {
    entries: rows.slice(-limit).map((row) => readAuditRow(row, names.get(row.log) ?? row.log)),
    missing: silentAmong(answers),
  };
}

interface LogCheck {
  readonly service: string;
  readonly entries: number;
  readonly problem?: string;
}

export interface AuditCheck {
  readonly logs: readonly LogCheck[];
  readonly missing: readonly string[];
}

/** Checks every link and the signatures here, not at the service that holds the log. */
async function walk(
  client: AdminClient,
  holder: ListedService,
  log: string,
  mark = 0,
): Promise<{ head: AuditHead; marked: string; flaw?: string }> {
  const keys = listings(client, log).map(({ key }) => key);
  let [head, marked, isSealed] = [EMPTY_LOG, '', true];
  for (;;) {
    const rows = await client.call(holder, ADMIN_LOG_PAGE, { log, after: head.sequence });
    const last = rows.at(-1);
    const flaw = last
      ? flawIn(rows, head, keys)
      : isSealed
        ? undefined
        : `entry ${head.sequence} is not signed by the service`;
    if (flaw || !last) return { head, marked, flaw: flaw && `at ${holder.name}, ${flaw}` };
    marked = rows.find(({ sequence }) => sequence === mark)?.hash ?? marked;
    [head, isSealed] = [last, last.seal !== null];
  }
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
    const copy = corporate && (await walk(client, corporate.service, log));
    const copied = copy?.head ?? EMPTY_LOG;
    const own = source && (await walk(client, source.service, log, copied.sequence));
    const [length, isCurrent] = [own?.head.sequence ?? 0, source?.output?.own === log];
    const problems = [
      own?.flaw,
      copy?.flaw,
      own && length >= copied.sequence && own.marked !== copied.hash && "it differs from corporate's copy",
      isCurrent &&
        length < copied.sequence &&
        `entries after ${length} are gone, and corporate's copy has them`,
      isCurrent &&
        copy &&
        copied.sequence < (source?.output?.forwarded ?? 0) &&
        `corporate's copy has lost the entries after ${copied.sequence}`,
    ];
    logs.push({
      service: listings(client, log).at(-1)?.name ?? log,
      entries: Math.max(length, copied.sequence),
      problem: problems.find((problem) => typeof problem === 'string'),
    });
  }
  return { logs, missing: silentAmong(answers) };
}
