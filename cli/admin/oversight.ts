import { searchAudit, verifyAudit } from '../../shared/admin/audit-review.ts';
import { describeEvent } from '../../shared/admin/audit.ts';
import type { AdminClient } from '../../shared/admin/client.ts';
import { pendingBranches, type ServiceStatus, statusOf } from '../../shared/admin/status.ts';
import { type AccessRow, type Survey, whatCan, whoCan } from '../../shared/admin/survey.ts';
import { wholeSeconds } from '../../shared/spki/period.ts';
import { isoTime } from '../../shared/time.ts';
import { localTime, wholeNumberOption } from '../options.ts';
import { brief, EXIT, table, words } from '../output.ts';
import type { AdminContext } from './context.ts';

function basisOf({ basis, policy, until, via = [], grant = '' }: AccessRow): string {
  if (basis === 'chain') return `until ${words.time(until)}, from ${via.join(' → ')} (${brief(grant)})`;
  return `${basis === 'deny' ? 'BANNED' : 'permitted'} by ${policy ?? 'a policy'}`;
}

function showSurvey(admin: AdminContext, survey: Survey, empty: string): void {
  const rows = survey.rows.map((row) => [
    `${row.name} (${row.person})`,
    row.actions.join(','),
    row.resource,
    basisOf(row),
  ]);
  admin.out.show(survey, rows.length > 0 ? table(rows) : [empty]);
  admin.noteMissing(survey.missing);
}

function healthOf({ problem, behindSince, figures = {} }: ServiceStatus): string {
  const counts = Object.entries(figures)
    .filter(([, count]) => count > 0)
    .map(([name, count]) => `${name.replaceAll('_', ' ')} ${count}`);
  return [
    problem ? `DOWN: ${problem}` : 'up',
    ...(behindSince ? [`behind since ${words.time(behindSince)}`] : []),
    ...counts,
  ].join(', ');
}

async function showCheck(admin: AdminContext, client: AdminClient): Promise<void> {
  const check = await verifyAudit(client);
  admin.out.show(
    check,
    table(
      check.logs.map(({ service, entries, problem }) => [
        service,
        `${entries} ${entries === 1 ? 'entry' : 'entries'}`,
        problem ? `BROKEN: ${problem}` : 'intact',
      ]),
    ),
  );
  admin.noteMissing(check.missing);
  if (check.logs.some(({ problem }) => problem)) process.exitCode = EXIT.refused;
}

export function addOversightCommands(admin: AdminContext): void {
  admin
    .command('who-can <url>', 'list who can use a resource or anything below it, and why', 'who-can /wiki')
    .action((url: string) =>
      admin.withClient(async (client) =>
        showSurvey(admin, await whoCan(client, client.resource(url)), 'Nobody.'),
      ),
    );
  admin
    .command('what-can <person>', 'list what one person can use, and why', 'what-can bruno')
    .action((person: string) =>
      admin.withClient(async (client) => showSurvey(admin, await whatCan(client, person), 'Nothing.')),
    );
  admin
    .command('pending', 'list the branches whose policies are behind', 'pending')
    .action(() =>
      admin.withClient(async (client) =>
        admin.out.list(
          await pendingBranches(client),
          'Every branch is up to date.',
          ({ name, since, problem = '' }) => `${name} lacks changes since ${words.time(since)}. ${problem}`,
        ),
      ),
    );
  admin.command('status', 'ask every service how it is', 'status').action(() =>
    admin.withClient(async (client) => {
      const services = await statusOf(client);
      admin.out.show(
        services,
        table(services.map((service) => [service.name, service.url, healthOf(service)])),
      );
      if (services.some(({ problem }) => problem)) process.exitCode = EXIT.refused;
    }),
  );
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
