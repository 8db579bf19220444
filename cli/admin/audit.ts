import { type LogCheck, searchAudit, verifyAudit } from '../../shared/api/admin/audit-review.ts';
import { describeEvent } from '../../shared/api/admin/audit.ts';
import type { AdminClient } from '../../shared/api/admin/client.ts';
import { isoTime } from '../../shared/base/time.ts';
import { wholeSeconds } from '../../shared/spki/period.ts';
import { localTime, wholeNumberOption } from '../options.ts';
import { EXIT, table } from '../output.ts';
import type { AdminContext } from './context.ts';

function counted(count: number, one: string, many: string): string {
  return `${count} ${count === 1 ? one : many}`;
}

async function showCheck(admin: AdminContext, client: AdminClient): Promise<void> {
  const check = await verifyAudit(client);
  const state = ({ problem, gaps }: LogCheck): string =>
    problem
      ? `BROKEN: ${problem}`
      : `intact${gaps.length > 0 ? `, but for ${counted(gaps.length, 'gap', 'gaps')}` : ''}`;
  admin.out.show(check, [
    ...table(check.logs.map((log) => [log.service, counted(log.entries, 'entry', 'entries'), state(log)])),
    ...check.logs.flatMap(({ service, gaps }) =>
      gaps.map(
        ({ sequence, until, reason }) =>
          `GAP at ${service}, entry ${sequence}, ${isoTime(wholeSeconds(until))}: ${reason}.`,
      ),
    ),
  ]);
  admin.noteMissing(check.missing);
  if (check.logs.some(({ problem }) => problem)) process.exitCode = EXIT.refused;
}

export function addAuditCommands(admin: AdminContext): void {
  admin
    .command(
      'audit [words...]',
      'search the log of every decision, grant and revocation',
      'audit bruno --since 2027-03-01',
    )
    .option('--since <date>', 'from this day or time on')
    .option('--limit <count>', 'how many of the newest entries, up to 5000', wholeNumberOption, 50)
    .option('--verify', 'check that no entry was changed or removed')
    .action(
      (search: string[], { since, limit, verify }: { since?: string; limit: number; verify?: boolean }) =>
        admin.withClient(async (client) => {
          if (verify) return showCheck(admin, client);
          const found = await searchAudit(client, search, {
            limit,
            since: since === undefined ? 0 : localTime(since, 'starts'),
          });
          const lines = found.entries.map(
            (entry) => `${isoTime(wholeSeconds(entry.time))}  ${entry.service}  ${describeEvent(entry)}`,
          );
          admin.out.show(found, lines.length > 0 ? lines : ['Nothing matches.']);
          admin.noteMissing(found.missing);
        }),
    );
}
