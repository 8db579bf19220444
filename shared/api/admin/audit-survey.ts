import { unique } from '../../base/collections.ts';
import { SECOND } from '../../base/time.ts';
import type { Anchor } from './audit-anchor.ts';
import { type Archive, type ArchiveFile, filesOf } from './audit-files.ts';
import { serviceOfLog } from './audit.ts';
import { type AdminClient, silentAmong } from './client.ts';
import type { ListedService } from './directory.ts';
import { ADMIN_LOGS } from './operations/audit.ts';

export const AUDIT_TIMEOUT = 10 * SECOND;

/** A service that may have some of a log in its database. */
export interface Holder {
  readonly service: ListedService;
  readonly anchor?: Anchor;
}

/** Where the entries of one log are. */
export interface LogPlaces {
  readonly log: string;
  /** The service that wrote it, unless that is corporate. */
  readonly own?: Holder;
  readonly copy?: Holder;
  readonly files: readonly ArchiveFile[];
  /** Set while the service still writes to it: how far it has been forwarded. */
  readonly forwarded?: number;
  /** Whether a service that should hold it did not answer. */
  readonly isOutOfReach: boolean;
}

/** Finds every log, at the services and in the archive. */
export async function surveyLogs(
  client: AdminClient,
  archive?: Archive,
): Promise<{ logs: LogPlaces[]; missing: string[] }> {
  const answers = await client.callEach(client.services(), ADMIN_LOGS, {}, AUDIT_TIMEOUT);
  const files = (await archive?.files()) ?? [];
  const corporate = answers.find(({ service }) => service.kind === 'corporate');
  const names = answers.flatMap(({ output }) => (output ? [...output.logs, output.own] : []));
  const logs = unique([...names, ...files.map(({ log }) => log)]).map((log) => {
    const source = answers.find((answer) => answer !== corporate && answer.service.url === serviceOfLog(log));
    const [own, copy] = [source, corporate].map(
      (answer) => answer?.output && { service: answer.service, anchor: answer.output.archived[log] },
    );
    return {
      log,
      own,
      copy,
      files: filesOf(files, log),
      forwarded: source?.output?.own === log ? source.output.forwarded : undefined,
      isOutOfReach: [source, corporate].some((answer) => answer?.problem),
    };
  });
  return { logs, missing: silentAmong(answers) };
}

/** The furthest that any holder says it has given to the archive. */
export function lastAnchor({ own, copy }: LogPlaces): Anchor | undefined {
  return (own?.anchor?.sequence ?? 0) > (copy?.anchor?.sequence ?? 0) ? own?.anchor : copy?.anchor;
}
