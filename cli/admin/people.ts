import { join } from 'node:path';
import type { AdminClient } from '../../shared/admin/client.ts';
import {
  ADMIN_GROUP,
  ADMIN_INVITE,
  ADMIN_NAMES,
  ADMIN_REMOVE,
  type NewPerson,
} from '../../shared/admin/operations.ts';
import { chunked, unique } from '../../shared/collections.ts';
import { ProcuraError } from '../../shared/errors.ts';
import { invitationFile, readInvitation } from '../../shared/office/invitation.ts';
import { handleFrom } from '../../shared/office/request.ts';
import { listInWords } from '../../shared/text.ts';
import { writeWhole } from '../../wallet/files.ts';
import { readPeopleFile } from '../../wallet/giving/people-file.ts';
import { parseFile } from '../context.ts';
import { commaList } from '../options.ts';
import { EXIT, table } from '../output.ts';
import type { AdminContext } from './context.ts';

interface InviteOptions {
  name?: string;
  groups?: string[];
  csv?: string;
  encoding?: string;
  output?: string;
  again?: boolean;
}

async function peopleToInvite(
  who: string | undefined,
  { name, groups = [], csv, encoding, output }: InviteOptions,
): Promise<NewPerson[]> {
  if (who !== undefined && !csv) return [{ handle: handleFrom(who), name: name ?? who, groups }];
  if (who !== undefined || !csv)
    throw new ProcuraError('bad-input', 'Name one person, or give --csv with a list.');
  if (!output) throw new ProcuraError('bad-input', 'Say with --output which folder the invitations go into.');
  const people = await parseFile(csv, (bytes) => readPeopleFile(bytes, encoding));
  return people.map((person) => ({ ...person, groups: unique([...person.groups, ...groups]) }));
}

async function invite(
  admin: AdminContext,
  client: AdminClient,
  people: readonly NewPerson[],
  { csv, output, again = false }: InviteOptions,
): Promise<void> {
  const results = [];
  for (const some of chunked(people, 100)) {
    for (const { handle, link, problem } of await client.call(admin.office(client), ADMIN_INVITE, {
      people: some,
      again,
    })) {
      if (problem && !csv) throw new ProcuraError('conflict', problem);
      const file = link && output && (csv ? join(output, `${handle}.invitation`) : output);
      if (link && file) await writeWhole(file, invitationFile(readInvitation(link)));
      results.push({ handle, file, link: file ? undefined : link, problem });
    }
  }
  admin.out.list(
    results,
    'The file lists nobody.',
    ({ handle, file, link, problem }) =>
      link ??
      `${handle}: ${problem ?? (file ? `invited. Send them ${file}` : 'has joined already. --again invites a further device.')}`,
  );
  if (results.some(({ problem }) => problem)) process.exitCode = EXIT.refused;
}

export function addPeopleCommands(admin: AdminContext): void {
  admin
    .command(
      'invite [handle]',
      'invite one person, or everyone in a spreadsheet',
      'invite bruno --name "Bruno Lima" --groups research',
    )
    .option('--name <name>', 'their full name')
    .option('--groups <list>', 'groups to put them in', commaList)
    .option('--csv <file>', 'a list with the columns Name, and if you like Login or Email, and Group')
    .option('--encoding <name>', 'the code page of a list that is not Unicode')
    .option('-o, --output <path>', 'a file for the invitation, in place of a link; with --csv, a folder')
    .option('--again', 'invite a further device of someone who has joined')
    .action(async (who: string | undefined, options: InviteOptions) => {
      const people = await peopleToInvite(who, options);
      await admin.withClient((client) => invite(admin, client, people, options));
    });
  admin.command('people', "list an office's people and their groups", 'people').action(() =>
    admin.withClient(async (client) => {
      const { people } = await client.call(admin.office(client), ADMIN_NAMES, {});
      const rows = people.map(({ handle, name, keys, groups }) => [
        handle,
        name,
        keys.length === 0 ? 'no device yet' : `${keys.length} device${keys.length > 1 ? 's' : ''}`,
        groups.join(', '),
      ]);
      admin.out.show(people, rows.length > 0 ? table(rows) : ['Nobody has been invited.']);
    }),
  );
  const group = admin.command('group', "change an office's groups", 'group add research bruno');
  for (const isIn of [true, false]) {
    const verb = isIn ? 'add' : 'remove';
    admin
      .command(
        `${verb} <group> <member>`,
        isIn
          ? 'put a person or a group into a group'
          : 'take them out, and end what rules gave them as members',
        `group ${verb} research bruno`,
        group,
      )
      .option('--reason <text>', 'why', '')
      .action((name: string, member: string, { reason }: { reason: string }) =>
        admin.withClient(async (client) => {
          await client.call(admin.office(client), ADMIN_GROUP, { group: name, member, isIn, reason });
          admin.out.show({ group: name, member, isIn }, [
            `${member} is ${isIn ? 'now' : 'no longer'} in ${name}.`,
          ]);
        }),
      );
  }
  admin
    .command(
      'remove <handle>',
      'remove a leaver everywhere: devices, groups, access, and what they passed on',
      'remove bruno --reason "left the company"',
    )
    .option('--reason <text>', 'why', 'left the organisation')
    .action((handle: string, { reason }: { reason: string }) =>
      admin.withClient(async (client) => {
        const { certs, affected } = await client.call(admin.office(client), ADMIN_REMOVE, { handle, reason });
        const { unaware, line } = await admin.acknowledged(client, certs);
        const others =
          affected.length > 0 ? [`What they had passed on has ended too, for ${listInWords(affected)}.`] : [];
        admin.out.show({ handle, affected, unaware }, [`${handle} has been removed. ${line}`, ...others]);
      }),
    );
}
