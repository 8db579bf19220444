import type { z } from 'zod';
import { addRule, appoint, type Appointment, revokeGrant } from '../../shared/admin/actions.ts';
import { type AdminClient, silentAmong } from '../../shared/admin/client.ts';
import type { ListedService } from '../../shared/admin/directory.ts';
import { ADMIN_REMOVE_RULE, ADMIN_RULES, storedRuleSchema } from '../../shared/admin/operations.ts';
import { isAdministration } from '../../shared/admin/rights.ts';
import { ProcuraError } from '../../shared/errors.ts';
import { checkShape } from '../../shared/json.ts';
import { NAMES } from '../../shared/office/roster.ts';
import { listInWords } from '../../shared/text.ts';
import { DAY, describeDuration, END_OF_TIME, MINUTE, parseDuration } from '../../shared/time.ts';
import { delegate } from '../../wallet/giving/delegate.ts';
import { canGiveUntil } from '../../wallet/giving/power.ts';
import { byIdPrefix } from '../../wallet/office/requests.ts';
import { commaList, wholeNumberOption } from '../options.ts';
import { brief, words } from '../output.ts';
import type { AdminContext } from './context.ts';

interface RuleOptions {
  group: string;
  actions: string[];
  longest: number;
  approvers: string[];
  needed?: number;
  delegable?: boolean;
}

function describeRule({
  group,
  actions,
  resource,
  longest,
  approvers,
  needed,
  delegable,
}: z.infer<typeof storedRuleSchema>): string {
  const how =
    needed === 0
      ? 'at once'
      : `when ${needed > 1 ? `${needed} of ${listInWords(approvers)} approve` : `${listInWords(approvers, 'disjunction')} approves`}`;
  return `${group} can get ${actions.join(',')} on ${resource} for up to ${describeDuration(longest)}${delegable ? ', and pass it on,' : ''} ${how}.`;
}

function addRuleCommands(admin: AdminContext): void {
  const parent = admin.command('rule', 'say who can get what by asking', 'rule add /wiki --group members');
  admin
    .command(
      'add <url>',
      'let a group get a right, at once or with approval',
      'rule add /wiki --group research --actions read,write --approvers carla',
      parent,
    )
    .option('--group <name>', 'who may ask', NAMES.members)
    .option('--actions <list>', 'for what', commaList, ['read'])
    .option('--longest <duration>', 'for how long at most (default: 30d)', parseDuration)
    .option('--approvers <list>', 'who must approve; with none, it is given at once', commaList, [])
    .option('--needed <count>', 'how many of them (default: 1)', wholeNumberOption)
    .option('--delegable', 'let them pass it on')
    .action(
      (
        url: string,
        {
          group,
          actions,
          longest = 30 * DAY,
          approvers,
          needed = Math.min(approvers.length, 1),
          delegable = false,
        }: RuleOptions,
      ) =>
        admin.withClient(async (client) => {
          if (approvers.length > 0 && needed === 0)
            throw new ProcuraError(
              'bad-input',
              'With --needed 0 nobody would approve. Leave out --approvers for that.',
            );
          const rule = checkShape(
            storedRuleSchema,
            { resource: client.resource(url), actions, group, longest, approvers, needed, delegable },
            'The rule',
          );
          const id = await addRule(client, admin.office(client), rule);
          admin.out.show({ id, ...rule }, [`${id}  ${describeRule(rule)}`]);
          if (needed > 0)
            admin.out.remark(
              'An approver gives from their own right, so each needs "procura admin appoint" for it.',
            );
        }),
    );
  const rulesOf = async (
    client: AdminClient,
  ): Promise<(z.infer<typeof ADMIN_RULES.output>[number] & { at: ListedService })[]> => {
    const answers = await client.callEach(client.services('office', 'headquarters'), ADMIN_RULES, {});
    admin.noteMissing(silentAmong(answers));
    return answers.flatMap(({ service, output = [] }) => output.map((rule) => ({ ...rule, at: service })));
  };
  admin
    .command('list', 'list the rules of every office, and of headquarters', 'rule list', parent)
    .action(() =>
      admin.withClient(async (client) =>
        admin.out.list(
          await rulesOf(client),
          'There are no rules, so nobody can ask for anything.',
          (rule) => `${rule.id}  ${rule.at.name}: ${describeRule(rule)}`,
        ),
      ),
    );
  admin
    .command('remove <id>', 'remove a rule; what it gave lasts until it ends', 'rule remove 1a2b3c4d', parent)
    .action((id: string) =>
      admin.withClient(async (client) => {
        const rule = byIdPrefix(await rulesOf(client), id, 'rule');
        await client.call(rule.at, ADMIN_REMOVE_RULE, { id: rule.id });
        admin.out.show(rule, [`Removed: ${describeRule(rule)}`]);
      }),
    );
}

/** An administrator passes on their own right, as anyone does. */
function passOn(admin: AdminContext, { names, needed, ...right }: Appointment): Promise<void> {
  return admin.context.withWallet(async (wallet) => {
    const duration = Math.min(
      right.duration,
      (canGiveUntil(wallet, right, { at: wallet.now() }) ?? Infinity) - wallet.now() - MINUTE,
    );
    const given = await delegate(wallet, {
      ...right,
      duration,
      needed,
      to: names.map((name) => ({ name })),
      delegable: true,
    });
    showAppointment(admin, { names, needed, ...right }, { id: given.id, until: given.until ?? END_OF_TIME });
  });
}

function showAppointment(
  { out }: AdminContext,
  { names, needed, actions, resource }: Appointment,
  grant: { id: string; until: number },
): void {
  const who = names.length > 1 ? `Any ${needed} of ${listInWords(names)}` : names.join();
  out.show({ ...grant, names, resource, actions }, [
    `${brief(grant.id)}  ${who} can ${listInWords(actions)} ${resource} and pass that on, until ${words.time(grant.until)}.`,
  ]);
}

export function addGrantCommands(admin: AdminContext): void {
  addRuleCommands(admin);
  admin
    .command(
      'appoint <names> <url>',
      'make someone head of a resource, or of "admin" or "admin/AREA"',
      'appoint carla /wiki --for 90d',
    )
    .option('--actions <list>', 'for what', commaList, ['read', 'write'])
    .option('--for <duration>', 'for how long (default: 90d)', parseDuration)
    .option('--needed <count>', 'with several names: how many must agree', wholeNumberOption, 1)
    .action((names: string, url: string, options: { actions: string[]; for?: number; needed: number }) =>
      admin.withClient(async (client) => {
        const appointment = {
          names: commaList(names),
          resource: client.resource(url),
          actions: options.actions,
          needed: options.needed,
          duration: options.for ?? 90 * DAY,
        };
        if (isAdministration(appointment.resource) && !client.isHeadquarters)
          return passOn(admin, appointment);
        showAppointment(admin, appointment, await appoint(client, admin.office(client), appointment));
      }),
    );
  admin
    .command(
      'revoke <id>',
      'take back a grant that "who-can" shows, and all that was passed on from it',
      'revoke 1a2b3c4d --reason "changed role"',
    )
    .option('--reason <text>', 'why', '')
    .action((id: string, { reason }: { reason: string }) =>
      admin.withClient(async (client) => {
        const certs = await revokeGrant(client, id.toLowerCase(), reason);
        const { unaware, line } = await admin.acknowledged(client, certs);
        admin.out.show({ certs, unaware }, [`Taken back. ${line}`]);
      }),
    );
}
