import { Option } from 'commander';
import { putOneLinePolicy } from '../../shared/admin/actions.ts';
import type { AdminClient } from '../../shared/admin/client.ts';
import {
  ADMIN_POLICIES,
  ADMIN_PUT_POLICY,
  ADMIN_REMOVE_POLICY,
  PLACEMENTS,
} from '../../shared/admin/operations.ts';
import { pendingBranches } from '../../shared/admin/status.ts';
import { ProcuraError } from '../../shared/errors.ts';
import { NAMES } from '../../shared/office/roster.ts';
import { listInWords } from '../../shared/text.ts';
import { readPolicyFile } from '../../shared/xacml/evaluate.ts';
import { writeXml } from '../../shared/xml/write.ts';
import { parseFile } from '../context.ts';
import { commaList } from '../options.ts';
import type { AdminContext } from './context.ts';

/** A change is stored at once, and may not yet be at every branch. */
async function showChange(admin: AdminContext, client: AdminClient, id: string, verb: string): Promise<void> {
  const behind = (await pendingBranches(client)).map(({ name }) => name);
  admin.out.show({ id, behind }, [
    `${verb} ${id}. ${behind.length === 0 ? 'Every branch is up to date.' : `${listInWords(behind)} will get the change when it can be reached.`}`,
  ]);
}

export function addPolicyAdminCommands(admin: AdminContext): void {
  for (const effect of ['Permit', 'Deny'] as const) {
    const verb = effect.toLowerCase();
    const description =
      effect === 'Permit'
        ? 'let a person or a group in, with no asking'
        : 'ban a person, a group or "everyone", whatever they were given';
    admin
      .command(`${verb} <who> <url>`, description, `${verb} interns /wiki/finance --actions read`)
      .option(
        '--actions <list>',
        `for what (default: ${effect === 'Permit' ? 'read' : 'everything'})`,
        commaList,
      )
      .action(
        (
          name: string,
          url: string,
          { actions = effect === 'Permit' ? ['read'] : undefined }: { actions?: string[] },
        ) =>
          admin.withClient(async (client) => {
            if (name === 'everyone' && effect === 'Permit')
              throw new ProcuraError(
                'bad-input',
                `That would let in strangers too. For all of an office's people, write "${NAMES.members}".`,
              );
            const who = name === 'everyone' ? undefined : { name, office: admin.office(client) };
            await showChange(
              admin,
              client,
              await putOneLinePolicy(client, { effect, who, resource: client.resource(url), actions }),
              'Added',
            );
          }),
      );
  }
  const parent = admin.command('policy', "change corporate's XACML policies", 'policy add ban.xml');
  admin
    .command('add <file>', 'add a policy, or replace the one with its id', 'policy add ban.xml', parent)
    .addOption(
      new Option('--placement <where>', 'sent to branches, kept at corporate, or only referred to')
        .choices(PLACEMENTS)
        .default('provisioned'),
    )
    .action(async (file: string, { placement }: { placement: (typeof PLACEMENTS)[number] }) => {
      const xml = await parseFile(file, (bytes) => writeXml(readPolicyFile(bytes)));
      await admin.withClient(async (client) =>
        showChange(
          admin,
          client,
          (await client.call(client.service('corporate'), ADMIN_PUT_POLICY, { xml, placement })).id,
          'Added',
        ),
      );
    });
  admin
    .command('remove <id>', 'remove a policy', 'policy remove urn:procura:deny:1a2b3c4d', parent)
    .action((id: string) =>
      admin.withClient(async (client) => {
        await client.call(client.service('corporate'), ADMIN_REMOVE_POLICY, { id });
        await showChange(admin, client, id, 'Removed');
      }),
    );
  admin
    .command('list', "list administrators' policies", 'policy list', parent)
    .action(() =>
      admin.withClient(async (client) =>
        admin.out.list(
          await client.call(client.service('corporate'), ADMIN_POLICIES, {}),
          'There are none.',
          ({ id, placement, description }) => `${id}  (${placement})  ${description}`,
        ),
      ),
    );
}
