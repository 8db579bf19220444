import { type AdminClient, silentAmong } from '../../shared/api/admin/client.ts';
import type { ListedService } from '../../shared/api/admin/directory.ts';
import {
  ADMIN_FIND,
  ADMIN_INVITE,
  type Invited,
  type NewPerson,
} from '../../shared/api/admin/operations/people.ts';
import { chunked, unique } from '../../shared/base/collections.ts';
import { ProcuraError } from '../../shared/base/errors.ts';
import { listInWords } from '../../shared/base/text.ts';
import { readPeopleFile } from '../../shared/files/spreadsheet/people.ts';
import { groupHandle, handleFrom } from '../../shared/organisation/fields.ts';
import { parseFile } from '../context.ts';
import { type ChangeOptions, commaList } from '../options.ts';
import { DRY_RUN, EXIT } from '../output.ts';
import { type AdminContext, effectLines } from './context.ts';
import { placeInFolder, saveInvitation } from './invitation-files.ts';

interface InviteOptions extends ChangeOptions {
  name?: string;
  email?: string;
  groups?: string[];
  csv?: string;
  encoding?: string;
  output?: string;
  again?: boolean;
}

const NOTES: Record<NonNullable<Invited['note']>, string> = {
  kept: 'Their invitation still works.',
  again: 'Their earlier invitation no longer works.',
  rehired:
    'They were removed before. They come back with none of their groups or access, and with any ban on them.',
  reused: 'The handle was that of someone who never joined. Nothing of theirs carries over.',
};

async function peopleToInvite(who: string | undefined, options: InviteOptions): Promise<NewPerson[]> {
  const { name, csv, encoding, output, dryRun } = options;
  const groups = (options.groups ?? []).map(groupHandle);
  if (who !== undefined && !csv) {
    const email = (options.email ?? (who.includes('@') ? who : undefined))?.toLowerCase();
    const login = who.replace(/@.*/, '');
    return [{ handle: handleFrom(login), name: name ?? login, email, groups }];
  }
  if (who !== undefined || !csv)
    throw new ProcuraError('bad-input', 'Name one person, or give --csv with a list.');
  if (!output && !dryRun)
    throw new ProcuraError('bad-input', 'Say with --output which folder the invitations go into.');
  const people = await parseFile(csv, (bytes) => readPeopleFile(bytes, encoding));
  return people.map((person) => ({ ...person, groups: unique([...person.groups, ...groups]) }));
}

/** The one office that has a handle, or else the one that had it. */
async function officeThatKnows(
  admin: AdminContext,
  client: AdminClient,
  name: string,
): Promise<ListedService | undefined> {
  const offices = client.services('office');
  if (admin.namedOffice(client) ?? offices.length < 2) return undefined;
  const answers = await client.callEach(offices, ADMIN_FIND, { name });
  const present = answers.filter(({ output }) => output?.found);
  const [only, second] = present.length > 0 ? present : answers.filter(({ output }) => output?.history);
  return second || silentAmong(answers).length > 0 ? undefined : only?.service;
}

function groupNotes({ addedTo = [], keptOutOf = [] }: Invited): string[] {
  return [
    ...(addedTo.length > 0 ? [`Added to ${listInWords(addedTo)}.`] : []),
    ...(keptOutOf.length > 0
      ? [
          `Not put back into ${listInWords(keptOutOf)}, which they were taken out of; "procura admin group add" does that.`,
        ]
      : []),
  ];
}

type Result = Invited & { file?: string; isInvited: boolean };

function lineOf(result: Result): string {
  const { handle, file, link, problem, note, isInvited } = result;
  const outcome = file
    ? `invited${isInvited ? '' : ' before'}. Send them ${file}`
    : isInvited
      ? 'would be invited.'
      : 'has joined already. --again invites a further device.';
  return (
    link ??
    [`${handle}: ${problem ?? outcome}`, ...(note ? [`(${NOTES[note]})`] : []), ...groupNotes(result)].join(
      ' ',
    )
  );
}

/** At the end of a long list, where it is seen. */
function totalsOf(results: readonly Result[]): string[] {
  const invited = results.filter(({ isInvited }) => isInvited).length;
  const refused = results.filter(({ problem }) => problem).map(({ handle }) => handle);
  const whom =
    refused.length > 0 ? ` (${refused.slice(0, 20).join(', ')}${refused.length > 20 ? ', …' : ''})` : '';
  return [
    `Invited: ${invited}. Invited before, or joined: ${results.length - invited - refused.length}. Refused: ${refused.length}${whom}.`,
  ];
}

function newGroupLines(results: readonly Result[]): string[] {
  const groups = unique(results.flatMap(({ newGroups = [] }) => newGroups)).sort();
  return groups.length > 0 ? [`New ${groups.length > 1 ? 'groups' : 'group'}: ${groups.join(', ')}.`] : [];
}

async function invite(
  admin: AdminContext,
  client: AdminClient,
  people: readonly NewPerson[],
  { csv, output, dryRun, again = false }: InviteOptions,
): Promise<void> {
  const [first] = people;
  const office =
    (first && !csv && (await officeThatKnows(admin, client, first.handle))) || admin.office(client);
  const results: Result[] = [];
  for (const some of chunked(people, 100)) {
    if (results.length > 0) admin.out.progress(results.length, people.length);
    const places =
      csv && output
        ? await Promise.all(
            some.map(({ handle }) =>
              placeInFolder(output, handle, office, client.locations.current(office.url)),
            ),
          )
        : [];
    const answers = await (dryRun ? client.rehearsal : client).call(office, ADMIN_INVITE, {
      people: some,
      again,
      // A list that still has a leaver on it must not take them back.
      rehire: !csv,
      held: places.flatMap(({ held }) => held ?? []),
    });
    for (const [index, { link, ...result }] of answers.entries()) {
      if (result.problem && !csv) throw new ProcuraError('conflict', result.problem);
      const file = (link && !dryRun) || result.note === 'kept' ? (places[index]?.file ?? output) : undefined;
      if (link && file) for (const warning of await saveInvitation(file, link)) admin.out.remark(warning);
      results.push({
        ...result,
        file,
        link: file || dryRun ? undefined : link,
        isInvited: link !== undefined,
      });
    }
  }
  const summary = [
    ...(csv && results.length > 0 ? totalsOf(results) : []),
    ...newGroupLines(results),
    ...effectLines(results.flatMap((result) => result.effects ?? [])),
  ];
  const lines = results.length > 0 ? results.map(lineOf) : ['The file lists nobody.'];
  // A link stands alone on standard output, for scripts to take.
  const hasLink = results.some(({ link }) => link);
  admin.out.show(
    results.map(({ isInvited: _isInvited, ...result }) => result),
    hasLink ? lines : [...lines, ...summary, ...(dryRun ? [DRY_RUN] : [])],
  );
  if (hasLink && !admin.out.json)
    for (const line of [
      ...results.flatMap(({ note }) => (note ? [NOTES[note]] : [])),
      ...results.filter(({ link }) => link).flatMap(groupNotes),
      ...summary,
    ])
      admin.out.remark(line);
  if (results.some(({ problem }) => problem)) process.exitCode = EXIT.refused;
}

export function addInviteCommand(admin: AdminContext): void {
  admin
    .changeCommand(
      'invite [handle]',
      'invite one person, or everyone in a spreadsheet',
      'invite bruno --name "Bruno Lima" --groups research',
    )
    .option('--name <name>', 'their full name')
    .option('--email <address>', 'their e-mail address, by which rosters are checked')
    .option('--groups <list>', 'groups to put them in', commaList)
    .option('--csv <file>', 'a list with the columns Name, and if you like Login or Email, and Group')
    .option('--encoding <name>', 'the code page of a list that is not Unicode')
    .option('-o, --output <path>', 'a file for the invitation, in place of a link; with --csv, a folder')
    .option(
      '--again',
      'invite a further device of someone who has joined, or take back someone who was removed',
    )
    .action(async (who: string | undefined, options: InviteOptions) => {
      const people = await peopleToInvite(who, options);
      await admin.withClient((client) => invite(admin, client, people, options));
    });
}
