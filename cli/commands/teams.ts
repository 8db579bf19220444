import { appointDeputy, dismissDeputy, listDeputies } from '../../wallet/giving/deputy.ts';
import { impactOf } from '../../wallet/giving/revoke.ts';
import { ROSTER_LIMITS } from '../../wallet/giving/roster-file.ts';
import { importRoster, previewRoster } from '../../wallet/giving/roster.ts';
import { addMembers, listTeams, membershipCerts, removeMember } from '../../wallet/giving/teams.ts';
import { Names } from '../../wallet/names.ts';
import { type Context, readInput } from '../context.ts';
import { localTime } from '../options.ts';
import { brief, words } from '../output.ts';

function addGroupCommands(context: Context): void {
  const group = context.command('group', 'keep your teams', 'group add divers bruno');

  context
    .command('list', 'list your teams', 'group list', group)
    .action(() =>
      context.withWallet(async (wallet) =>
        context.out.list(
          await listTeams(wallet),
          'You have no teams yet.',
          ({ name, members }) => `${name}: ${words.people(members)}`,
        ),
      ),
    );

  context
    .command(
      'add <team> <people...>',
      'add people, or groups of your office, to a team',
      'group add divers bruno diego',
      group,
    )
    .action((team: string, people: string[]) =>
      context.withWallet(async (wallet) => {
        const added = await addMembers(
          wallet,
          people.map((person) => ({ team, person })),
        );
        context.out.show({ added }, [`Added to ${team}: ${added}.`]);
      }),
    );

  context
    .command(
      'remove <team> <person>',
      'remove someone, and end what they had through the team',
      'group remove divers bruno',
      group,
    )
    .option('--reason <text>', 'what they are told', 'left the team')
    .action((team: string, person: string, { reason }: { reason: string }) =>
      context.withWallet(async (wallet) => {
        const impact = await impactOf(wallet, membershipCerts(wallet, team, person));
        const delivered = await removeMember(wallet, team, person, reason);
        context.out.show({ ...impact, delivered }, [
          ...words.impact(impact),
          delivered ? 'Removed.' : words.t('revoke.queued'),
        ]);
      }),
    );

  context
    .command('import <file>', 'add the people in a CSV roster', 'group import roster.csv --dry-run', group)
    .option('--team <name>', 'the team for rows that name none')
    .option('--dry-run', 'only show what would happen')
    .action(async (file: string, { team, dryRun }: { team?: string; dryRun?: boolean }) => {
      const bytes = await readInput(file, ROSTER_LIMITS.bytes);
      await context.withWallet(async (wallet) => {
        const preview = await previewRoster(wallet, bytes, team);
        const added = dryRun ? 0 : await importRoster(wallet, preview);
        if (preview.assumedEncoding)
          context.out.remark(words.t('roster.encoding', { encoding: preview.assumedEncoding }));
        const lines = preview.rows.map(({ line, text, person, leftOut, ...row }) =>
          leftOut
            ? `Left out, line ${line}: ${text}. ${words.t(`roster.${leftOut}`)}.`
            : `${words.who(person)} joins ${row.team}.`,
        );
        context.out.show({ ...preview, added }, [
          ...lines,
          dryRun ? 'Nothing was changed.' : `Added: ${added}.`,
        ]);
      });
    });
}

function addDeputyCommands(context: Context): void {
  const deputy = context.command(
    'deputy',
    'name someone to stand in for you',
    'deputy add diego --until 2027-03-15',
  );

  context
    .command('list', 'list your deputies', 'deputy list', deputy)
    .action(() =>
      context.withWallet(async (wallet) =>
        context.out.list(
          await listDeputies(wallet),
          'You have no deputy.',
          (item) => `${brief(item.id)}  ${words.deputy(item)}`,
        ),
      ),
    );

  context
    .command(
      'add <person>',
      `name a deputy. ${words.t('deputy.warning')}`,
      'deputy add diego --from 2027-03-01 --until 2027-03-15',
      deputy,
    )
    .option('--from <date>', 'the first day (default: now)')
    .requiredOption('--until <date>', 'the last day')
    .action((person: string, { from, until }: { from?: string; until: string }) =>
      context.withWallet(async (wallet) => {
        const named = await appointDeputy(
          wallet,
          person,
          from === undefined ? wallet.now() : localTime(from, 'starts'),
          localTime(until, 'ends'),
        );
        context.out.show(named, [words.deputy(named), words.t('deputy.warning')]);
      }),
    );

  context
    .command(
      'remove <id>',
      'end a deputy early, and with them what they granted',
      'deputy remove 3fa9c1d2',
      deputy,
    )
    .action((id: string) =>
      context.withWallet(async (wallet) => {
        const delivered = await dismissDeputy(wallet, id);
        context.out.show({ delivered }, [
          delivered ? 'Ended. To keep what they granted, run "procura reissue".' : words.t('revoke.queued'),
        ]);
      }),
    );
}

export function addTeamCommands(context: Context): void {
  context
    .command('people', 'list the people of your office', 'people')
    .action(() =>
      context.withWallet((wallet) =>
        context.out.list(new Names(wallet).everyone(), 'Nobody.', ({ name, handle }) => `${handle}  ${name}`),
      ),
    );
  addGroupCommands(context);
  addDeputyCommands(context);
}
