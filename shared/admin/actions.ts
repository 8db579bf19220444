import type { z } from 'zod';
import { guards } from '../branch/guard.ts';
import { unique } from '../collections.ts';
import { ProcuraError } from '../errors.ts';
import { checkShape } from '../json.ts';
import { actionsSchema } from '../office/request.ts';
import { requireAmong } from '../office/roster.ts';
import { type HashId, hashOf } from '../spki/hash.ts';
import type { Right } from '../spki/right.ts';
import { listInWords } from '../text.ts';
import { SECOND } from '../time.ts';
import type { Effect } from '../xacml/result.ts';
import { writeSimplePolicy } from '../xacml/simple.ts';
import { writeXml } from '../xml/write.ts';
import type { Card } from './card.ts';
import type { AdminClient } from './client.ts';
import type { ListedService } from './directory.ts';
import {
  ADMIN_ADD_RULE,
  ADMIN_ADMIT,
  ADMIN_APPOINT,
  ADMIN_KNOWS_REVOKED,
  ADMIN_NAMES,
  ADMIN_OFFER,
  ADMIN_PUBLISH,
  ADMIN_PUT_POLICY,
  ADMIN_RETIRE,
  ADMIN_REVOKE,
  type PLACEMENTS,
  type storedRuleSchema,
} from './operations.ts';
import { isAdministration } from './rights.ts';
import { routeSchema } from './routes.ts';

export async function addCard(client: AdminClient, card: Card): Promise<void> {
  if (card.organisation.key !== client.credentials.root)
    throw new ProcuraError(
      'bad-input',
      `That card was made for another organisation, ${card.organisation.name}. Make it again from your headquarters' card.`,
    );
  await client.call(client.service('headquarters'), ADMIN_ADMIT, { services: card.services });
  await client.credentials.refresh();
}

/** A branch goes together with the GCT that has the same appointment. */
export async function retire(client: AdminClient, name: string, reason: string): Promise<ListedService> {
  const { store, root, party } = client.credentials;
  const service = client.service(['branch', 'office'], name);
  const gcts = client
    .services('branch-gct')
    .filter(({ key }) => guards(store, root, key, `${service.url}/`, party.clock()));
  await client.call(client.service('headquarters'), ADMIN_RETIRE, {
    urls: [service, ...gcts].map(({ url }) => url),
    reason,
  });
  return service;
}

export function publishRoute(client: AdminClient, branch: ListedService, route: unknown): Promise<unknown> {
  return client.call(branch, ADMIN_PUBLISH, checkShape(routeSchema, route, 'What to publish'));
}

/** An office can hand out only what headquarters lets it have. */
function offer(client: AdminClient, { resource, actions }: Right, duration: number): Promise<unknown> {
  return client.call(client.service('headquarters'), ADMIN_OFFER, {
    resource,
    actions: [...actions],
    duration,
  });
}

export async function addRule(
  client: AdminClient,
  office: ListedService,
  rule: z.infer<typeof storedRuleSchema>,
): Promise<string> {
  await requireNames(client, office, [rule.group, ...rule.approvers]);
  await offer(client, rule, rule.longest);
  return (await client.call(office, ADMIN_ADD_RULE, rule)).id;
}

export interface Appointment extends Right {
  readonly names: readonly string[];
  readonly needed: number;
  readonly duration: number;
}

/** Gives a delegable right. The right to administer comes from headquarters itself, and no office ever holds it. */
export async function appoint(
  client: AdminClient,
  office: ListedService,
  appointment: Appointment,
): Promise<{ id: string; until: number }> {
  const input = {
    ...appointment,
    names: [...appointment.names],
    actions: [...appointment.actions],
    office: office.key,
  };
  await requireNames(client, office, input.names);
  if (isAdministration(input.resource))
    return client.call(client.service('headquarters'), ADMIN_APPOINT, input);
  await offer(client, input, input.duration);
  return client.call(office, ADMIN_APPOINT, input);
}

/** Returns the office's groups. */
export async function requireNames(
  client: AdminClient,
  office: ListedService,
  names: readonly string[],
): Promise<string[]> {
  const { people, groups } = await client.call(office, ADMIN_NAMES, {});
  requireAmong(names, { people, groups }, office.name);
  return groups;
}

export interface OneLinePolicy {
  readonly effect: Effect;
  /** A person or a group of the office's. Left out, it is about everyone. */
  readonly who?: { readonly name: string; readonly office: ListedService };
  readonly resource: string;
  readonly actions?: readonly string[];
  readonly placement?: (typeof PLACEMENTS)[number];
}

/** The same line always makes the same policy, so saying it twice stores it once. */
export async function putOneLinePolicy(
  client: AdminClient,
  { effect, who, resource, actions, placement = 'provisioned' }: OneLinePolicy,
): Promise<string> {
  if (isAdministration(resource))
    throw new ProcuraError(
      'bad-input',
      'Policies apply at branches, not to administration. Use "appoint" and "revoke".',
    );
  if (actions) checkShape(actionsSchema, actions, 'The list of actions');
  const isGroup = who && (await requireNames(client, who.office, [who.name])).includes(who.name);
  const names = who && [`${who.name}@${who.office.key}`];
  const id = `urn:procura:${effect.toLowerCase()}:${hashOf(Buffer.from(JSON.stringify([names, resource, actions?.toSorted()]))).slice(0, 8)}`;
  const description = `${who ? `${who.name} (${who.office.name})` : 'Everyone'} may ${effect === 'Deny' ? 'not ' : ''}${actions ? listInWords(actions, effect === 'Deny' ? 'disjunction' : 'conjunction') : 'use'} ${resource}`;
  const policy = writeSimplePolicy({
    id,
    description,
    effect,
    resource,
    actions,
    [isGroup ? 'groups' : 'people']: names,
  });
  return (
    await client.call(client.service('corporate'), ADMIN_PUT_POLICY, { xml: writeXml(policy), placement })
  ).id;
}

export async function revokeGrant(client: AdminClient, id: string, reason: string): Promise<HashId[]> {
  const certs: HashId[] = [];
  for (const office of client.services('office'))
    certs.push(...(await client.call(office, ADMIN_REVOKE, { id, reason })).certs);
  // No office stands above a right to administer.
  if (client.isHeadquarters)
    certs.push(
      ...(await client.call(client.service('headquarters'), ADMIN_REVOKE, { id: certs[0] ?? id, reason }))
        .certs,
    );
  if (certs.length === 0)
    throw new ProcuraError(
      'not-found',
      `No grant starts with ${id}. "procura admin who-can" shows their ids.`,
    );
  return unique(certs);
}

const ACKNOWLEDGEMENT = { patience: 3 * SECOND, interval: 50 };

/** Waits a moment for every branch to know of these revocations, and returns the names of those that do not. */
export async function branchesUnaware(client: AdminClient, certs: readonly HashId[]): Promise<string[]> {
  let unaware = client.services('branch');
  for (const deadline = performance.now() + ACKNOWLEDGEMENT.patience; ;) {
    const answers = await client.callEach(
      unaware,
      ADMIN_KNOWS_REVOKED,
      { certs: certs.slice(0, 10_000) },
      ACKNOWLEDGEMENT.patience,
    );
    unaware = answers.filter(({ output }) => !output?.knowsAll).map(({ service }) => service);
    if (unaware.length === 0 || performance.now() > deadline) return unaware.map(({ name }) => name);
    await new Promise((resolve) => setTimeout(resolve, ACKNOWLEDGEMENT.interval));
  }
}
