import type { Match } from '../../shared/ui/department.ts';
import { findAnything } from '../../shared/ui/find.ts';
import { listResources } from '../../wallet/access/resources.ts';
import { listTeams } from '../../wallet/giving/teams.ts';
import { listColleagues } from '../../wallet/office/colleagues.ts';
import { listDecided, listInbox } from '../../wallet/office/inbox.ts';
import { listRequests } from '../../wallet/office/requests.ts';
import { listOfferedTeams } from '../../wallet/office/teams.ts';
import type { Context } from '../context.ts';
import { brief, words } from '../output.ts';

function matchLine(match: Match): string {
  switch (match.kind) {
    case 'resource':
      return `resource  ${words.place(match.resource)}: ${match.resource.resource}`;
    case 'person':
      return `person    ${words.who(match.who)}: ${match.who.handle}`;
    case 'team':
      return `team      ${match.name}`;
    case 'offered-team':
      return `team      ${match.team.name}, offered by ${words.who(match.team.head)}`;
    case 'request':
      return `request   ${brief(match.request.id)}  ${words.request(match.request)} ${words.progress(match.request)}`;
  }
}

export function addFindCommand(context: Context): void {
  context
    .command(
      'find <words...>',
      'show the first few resources, people, teams and requests that match',
      'find sonar',
    )
    .option('--all', 'show every match')
    .action((search: string[], { all }: { all?: boolean }) =>
      context.withWallet(async (wallet) => {
        const among = {
          resources: await listResources(wallet),
          people: await listColleagues(wallet),
          teams: await listTeams(wallet),
          offeredTeams: await listOfferedTeams(wallet),
          inbox: await listInbox(wallet),
          requests: await listRequests(wallet),
          decided: await listDecided(wallet),
        };
        const every = findAnything(among, search.join(' '), Infinity);
        const shown = all ? every : findAnything(among, search.join(' '));
        context.out.list(shown, 'Nothing matches.', matchLine);
        if (shown.length < every.length)
          context.out.remark(
            `These are ${shown.length} of ${every.length} matches. Add a word, or --all to see every one.`,
          );
      }),
    );
}
