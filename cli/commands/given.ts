import { Option } from 'commander';
import { ProcuraError } from '../../shared/base/errors.ts';
import { placeTyped } from '../../shared/organisation/spelling.ts';
import {
  GRANT_FILTERS,
  GRANT_ORDERS,
  type GrantQuery,
  type GrantRow,
  type HeldRow,
} from '../../shared/ui/department.ts';
import type { Given } from '../../shared/ui/views.ts';
import { colleagueCalled, readDepartment } from '../../wallet/giving/department.ts';
import { queryGrants } from '../../wallet/giving/queries.ts';
import { findTeam, requireAdopted } from '../../wallet/giving/teams.ts';
import { listGiven } from '../../wallet/giving/tree.ts';
import { refreshUsage } from '../../wallet/giving/usage.ts';
import type { Context } from '../context.ts';
import { brief, words } from '../output.ts';

export function grantLines(grant: Given, depth = 0): string[] {
  const line = `${brief(grant.id)}  ${'  '.repeat(depth)}${words.grant(grant)} ${words.t(`grant.status.${grant.status}`)}. ${words.usage(grant)}. ${grant.resource}`;
  return [line, ...grant.below.flatMap((below) => grantLines(below, depth + 1))];
}

function rowLine(row: GrantRow | HeldRow): string {
  if (!('grant' in row)) return grantLines({ ...row, below: [] }).join('');
  const source = row.through ? `Through ${words.who(row.through)}` : `Given by ${words.who(row.from)}`;
  const use = row.isUseUnknown ? 'Last use not known' : words.usage({ ...row, below: [] });
  // A team's id would take the access from all of it, so it is not printed beside one member.
  return `${row.through ? ' '.repeat(8) : brief(row.id)}  ${words.grant(row)} ${source}. ${use}. ${row.resource}`;
}

interface GivenOptions extends Pick<GrantQuery, 'person' | 'resource' | 'team'> {
  only?: GrantQuery['filter'];
  sort?: GrantQuery['order'];
}

export function addGivenCommand(context: Context): void {
  context
    .command(
      'given [words...]',
      'show or search everything that flows from your rights',
      'given --person bruno',
    )
    .addOption(
      new Option('--person <name>', 'all that one person has through you').conflicts(['resource', 'team']),
    )
    .addOption(new Option('--resource <url>', 'who can use it through you').conflicts('team'))
    .option('--team <name>', 'what one of your teams has')
    .addOption(new Option('--only <state>', 'ending: within 7 days; unused: for 30').choices(GRANT_FILTERS))
    .addOption(new Option('--sort <column>').choices(GRANT_ORDERS))
    .action((search: string[], options: GivenOptions) =>
      context.withWallet(async (wallet) => {
        const { out } = context;
        await refreshUsage(wallet);
        if (search.length + Object.keys(options).length === 0)
          return out.list(await listGiven(wallet), 'You have given nothing yet.', (grant) =>
            grantLines(grant),
          );
        const { person, resource, team, only, sort } = options;
        const id = person === undefined ? undefined : await colleagueCalled(wallet, person);
        const colleague = id === undefined ? undefined : wallet.people().person(id);
        if (colleague?.status === 'suspended')
          out.remark(
            `${colleague.name} is suspended, and can use nothing until an administrator resumes them.`,
          );
        if (colleague?.status === 'gone') out.remark(`${colleague.name} has left your office.`);
        if (team !== undefined) requireAdopted(wallet, team);
        if (team !== undefined && !findTeam(wallet, team))
          throw new ProcuraError('not-found', `You have no team called "${team}". See "procura group list".`);
        if (only === 'ended' && (person ?? resource) !== undefined)
          throw new ProcuraError(
            'bad-input',
            'For what has ended, search by words: procura given bruno --only ended',
          );
        const query = {
          person,
          team,
          resource: resource && placeTyped(resource),
          search: search.join(' '),
          filter: only,
          order: sort,
        };
        out.list(
          queryGrants(wallet, await readDepartment(wallet), query),
          `Nothing that you gave matches.${resource === undefined ? '' : ' Check the address against "procura resources".'}`,
          rowLine,
        );
      }),
    );
}
