import type { z } from 'zod';
import { unique } from '../../base/collections.ts';
import { hasCode, ProcuraError } from '../../base/errors.ts';
import { checkShape } from '../../base/json.ts';
import { foldName, listInWords } from '../../base/text.ts';
import { SECOND } from '../../base/time.ts';
import { isAdministration } from '../../organisation/administration.ts';
import { guards } from '../../organisation/branches.ts';
import type { HashId } from '../../spki/hash.ts';
import type { Right } from '../../spki/right.ts';
import type { Card } from './card.ts';
import { type AdminClient, silentAmong } from './client.ts';
import type { ListedService } from './directory.ts';
import type { ChangeOutcome } from './operations/define.ts';
import {
  ADMIN_END_GRANTS,
  ADMIN_END_PERMITS,
  ADMIN_PUBLICATION_EFFECTS,
  ADMIN_PUBLISH,
  ADMIN_UNPUBLISH,
} from './operations/resources.ts';
import {
  ADMIN_ADD_RULE,
  ADMIN_APPOINT,
  ADMIN_APPOINTMENT_EFFECTS,
  ADMIN_OFFER,
  ADMIN_REVOKE,
  type storedRuleSchema,
} from './operations/rules.ts';
import {
  ADMIN_ADMIT,
  ADMIN_KNOWS_REVOKED,
  ADMIN_RETIRE,
  ADMIN_RETIREMENT_EFFECTS,
} from './operations/services.ts';
import { requireNames } from './people.ts';
import { routeSchema } from './routes.ts';

export async function addCard(client: AdminClient, card: Card): Promise<void> {
  if (card.organisation.key !== client.credentials.root)
    throw new ProcuraError(
      'bad-input',
      `That card was made for another organisation, ${card.organisation.name}. Make it again from your headquarters' card.`,
    );
  const { key, earliestKey = key } = card.organisation;
  if (!client.credentials.store.succession.keysOf(key).includes(earliestKey))
    throw new ProcuraError(
      'bad-input',
      "That card was made from a headquarters.card with a key that headquarters has never had. Make it again from the one in headquarters' folder.",
    );
  await client.call(client.service('headquarters'), ADMIN_ADMIT, { services: card.services });
  await client.credentials.refresh();
}

/** What a change did, and the services that took no part in it. */
export interface Changed extends ChangeOutcome {
  readonly missing: string[];
}

/** Adds up the answers of several services. */
export function combined(
  answers: readonly { service: ListedService; output?: ChangeOutcome; problem?: string }[],
): Changed {
  return {
    effects: answers.flatMap(({ output }) => output?.effects ?? []),
    certs: unique(answers.flatMap(({ output }) => output?.certs ?? [])),
    missing: silentAmong(answers),
  };
}

export async function retirementEffects(client: AdminClient, service: ListedService): Promise<Changed> {
  const offices = service.kind === 'office' ? [service] : client.services('office');
  return combined(await client.callEach(offices, ADMIN_RETIREMENT_EFFECTS, { url: service.url }));
}

/** A branch goes together with the GCT that has the same appointment. It cannot be undone, so no part of a word names one. */
export async function retire(client: AdminClient, name: string, reason: string): Promise<ListedService> {
  const { store, root, sender } = client.credentials;
  const service = client.service(['branch', 'office'], name, { whole: true });
  const gcts = client
    .services('branch-gct')
    .filter(({ key }) => guards(store, root, key, `${service.url}/`, sender.clock()));
  await client.call(client.service('headquarters'), ADMIN_RETIRE, {
    urls: [service, ...gcts].map(({ url }) => url),
    reason,
  });
  return service;
}

export function publishRoute(
  client: AdminClient,
  branch: ListedService,
  route: unknown,
): Promise<z.infer<typeof ADMIN_PUBLISH.output>> {
  return client.call(branch, ADMIN_PUBLISH, checkShape(routeSchema, route, 'What to publish'));
}

/** Who can use what is published at a resource. Where only its settings `changed`, they keep it. */
export async function publicationEffects(
  client: AdminClient,
  resource: string,
  changed: boolean,
): Promise<Changed> {
  const found = combined(
    await client.callEach(client.services('office'), ADMIN_PUBLICATION_EFFECTS, { resource }),
  );
  const kept = found.effects
    .filter(({ change }) => change === 'gains')
    .map((effect) => ({ ...effect, change: 'keeps' as const }));
  return changed ? { ...found, effects: kept } : found;
}

export interface Unpublished extends Changed {
  /** The ids of the rules and permits that went with it, and of those that must be changed by hand. */
  readonly removed: string[];
  readonly left: string[];
}

/** Stops serving a resource, and ends all that let anyone in there. Until every service has, the branch keeps the path closed. */
export async function unpublish(client: AdminClient, resource: string): Promise<Unpublished> {
  const branch = client.service('branch', resource);
  const { except } = await client.call(branch, ADMIN_UNPUBLISH, { resource });
  const area = { resource, except };
  const corporate = [client.service('corporate')];
  const [planned] = await client.rehearsal.callEach(corporate, ADMIN_END_PERMITS, area);
  const input = { ...area, permits: planned?.output?.ended ?? [] };
  // Offices first: afterwards they could no longer tell who loses what.
  const ended = [
    ...(await client.callEach(client.services('office'), ADMIN_END_GRANTS, input)),
    ...(await client.callEach([client.service('headquarters')], ADMIN_END_GRANTS, input)),
  ];
  const permits = await client.callEach(corporate, ADMIN_END_PERMITS, area);
  const missing = silentAmong([...ended, ...permits]);
  if (missing.length === 0) await client.call(branch, ADMIN_UNPUBLISH, { resource, isSwept: true });
  return {
    ...combined(ended),
    missing,
    removed: [
      ...ended.flatMap(({ output }) => output?.rules ?? []),
      ...permits.flatMap(({ output }) => output?.ended ?? []),
    ],
    left: [
      ...ended.flatMap(({ output }) => output?.inFile ?? []),
      ...permits.flatMap(({ output }) => output?.others ?? []),
    ],
  };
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
  typed: z.infer<typeof storedRuleSchema>,
): Promise<z.infer<typeof ADMIN_ADD_RULE.output>> {
  const rule = { ...typed, group: foldName(typed.group), approvers: typed.approvers.map(foldName) };
  await requireNames(client, office, [rule.group, ...rule.approvers]);
  await offer(client, rule, rule.longest);
  return client.call(office, ADMIN_ADD_RULE, rule);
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
): Promise<ChangeOutcome & { id: string; until: number }> {
  const named = await requireNames(client, office, appointment.names);
  const input = {
    ...appointment,
    names: named.map(({ handle }) => handle),
    actions: [...appointment.actions],
    office: office.key,
  };
  if (isAdministration(input.resource)) {
    const { effects } = await client.call(office, ADMIN_APPOINTMENT_EFFECTS, input);
    return {
      ...(await client.call(client.service('headquarters'), ADMIN_APPOINT, {
        ...input,
        names: named.map(({ id }) => id),
      })),
      effects,
    };
  }
  await offer(client, input, input.duration);
  return client.call(office, ADMIN_APPOINT, input);
}

/** Ends the whole access that a grant is part of, and all that was passed on from it. */
export async function revokeGrant(client: AdminClient, id: string, reason: string): Promise<Changed> {
  const input = { id, reason };
  const answers = [];
  const missing: string[] = [];
  for (const service of client.services('office')) {
    const output = await client.call(service, ADMIN_REVOKE, input).catch((error: unknown) => {
      if (!hasCode(error, 'unreachable') || client.services('office').length === 1) throw error;
      missing.push(service.name);
    });
    if (output) answers.push({ service, output });
  }
  const found = unique(answers.flatMap(({ output }) => output.found ?? output.certs));
  // No office stands above a right to administer.
  const service = client.service('headquarters');
  const needsRoot =
    found.length === 0 ||
    found.some((hash) => client.credentials.store.get(hash)?.cert.issuer === client.credentials.root);
  for (const each of client.isHeadquarters && needsRoot ? (found.length > 0 ? found : [id]) : [])
    answers.push({ service, output: await client.call(service, ADMIN_REVOKE, { id: each, reason }) });
  const changed = combined(answers);
  if (changed.certs.length > 0) return changed;
  const silent = missing.length > 0 ? ` ${listInWords(missing)} did not answer.` : '';
  throw new ProcuraError(
    'not-found',
    `No grant starts with ${id}.${silent} "procura admin who-can" shows their ids.`,
  );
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
