import { join } from 'node:path';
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
import { foldName, listInWords } from '../../shared/base/text.ts';
import { invitationFile, readInvitation } from '../../shared/files/invitation.ts';
import { readPeopleFile } from '../../shared/files/spreadsheet/people.ts';
import { handleFrom } from '../../shared/organisation/fields.ts';
import { writeWhole } from '../../wallet/files.ts';
import { parseFile } from '../context.ts';
import { type ChangeOptions, commaList } from '../options.ts';
import { DRY_RUN, EXIT } from '../output.ts';
import { type AdminContext, effectLines } from './context.ts';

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
  again: 'Their earlier invitation no longer works.',
  rehired:
    'They were removed before. They come back with none of their groups or access, and with any ban on them.',
  reused: 'The handle was that of someone who never joined. Nothing of theirs carries over.',
};

async function peopleToInvite(who: string | undefined, options: InviteOptions): Promise<NewPerson[]> {
  const { name, csv, encoding, output, dryRun } = options;
  const groups = (options.groups ?? []).map(foldName);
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

async function invite(
  admin: AdminContext,
  client: AdminClient,
  people: readonly NewPerson[],
  { csv, output, dryRun, again = false }: InviteOptions,
): Promise<void> {
  const [first] = people;
  const office =
    (first && !csv && (await officeThatKnows(admin, client, first.handle))) || admin.office(client);
  const results: (Invited & { file?: string; isInvited: boolean })[] = [];
  for (const some of chunked(people, 100)) {
    // A list that still has a leaver on it must not take them back.
    for (const { link, ...result } of await (dryRun ? client.rehearsal : client).call(office, ADMIN_INVITE, {
      people: some,
      again,
      rehire: !csv,
    })) {
      if (result.problem && !csv) throw new ProcuraError('conflict', result.problem);
      const file =
        link && output && !dryRun ? (csv ? join(output, `${result.handle}.invitation`) : output) : undefined;
      if (link && file) await writeWhole(file, invitationFile(readInvitation(link)));
      results.push({
        ...result,
        file,
        link: file || dryRun ? undefined : link,
        isInvited: link !== undefined,
      });
    }
  }
  const lineOf = (result: (typeof results)[number]): string => {
    const { handle, file, link, problem, note, isInvited } = result;
    const outcome = !isInvited
      ? 'has joined already. --again invites a further device.'
      : file
        ? `invited. Send them ${file}`
        : 'would be invited.';
    return (
      link ??
      [`${handle}: ${problem ?? outcome}`, ...(note ? [`(${NOTES[note]})`] : []), ...groupNotes(result)].join(
        ' ',
      )
    );
  };
  const effects = effectLines(results.flatMap((result) => result.effects ?? []));
  const lines = results.length > 0 ? results.map(lineOf) : ['The file lists nobody.'];
  // A link stands alone on standard output, for scripts to take.
  const hasLink = results.some(({ link }) => link);
  admin.out.show(
    results.map(({ isInvited: _isInvited, ...result }) => result),
    hasLink ? lines : [...lines, ...effects, ...(dryRun ? [DRY_RUN] : [])],
  );
  if (hasLink && !admin.out.json)
    for (const line of [
      ...results.flatMap(({ note }) => (note ? [NOTES[note]] : [])),
      ...results.filter(({ link }) => link).flatMap(groupNotes),
      ...effects,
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
