import { addRule, appoint, publishRoute } from '../../shared/api/admin/actions.ts';
import type { AdminClient } from '../../shared/api/admin/client.ts';
import { ADMIN_INVITE } from '../../shared/api/admin/operations/people.ts';
import { putOneLinePolicy } from '../../shared/api/admin/policies.ts';
import { DAY } from '../../shared/base/time.ts';
import type { Peer } from '../../shared/http/transport.ts';
import { ADMINISTRATION } from '../../shared/organisation/admin-address.ts';
import { gctConfigSchema } from '../gct/config.ts';
import {
  CONTRACT_APPROVERS,
  type DemoPerson,
  PEOPLE,
  placesOf,
  READ_WRITE,
  type ServiceName,
  settingsFor,
} from './plan.ts';

const GROUPS: Record<DemoPerson, string[]> = {
  bruno: ['researchers', 'visitors'],
  carla: ['researchers'],
  diego: [],
  elisa: [],
};

/** Gives the demo its resources, people, rules, heads and policy, with the operations of `procura admin`. */
export async function populate(
  client: AdminClient,
  peers: Record<ServiceName, Peer>,
  age: number,
): Promise<void> {
  const settings = settingsFor(peers);
  const { research, fieldwork, contracts, visitors } = placesOf(peers);
  const office = client.service('office');
  // Recife shows the other way: its routes are in its configuration file.
  for (const route of (settings.manaus as { routes: object[] }).routes)
    await publishRoute(client, client.service('branch', peers.manaus.url), route);

  const people = Object.entries(PEOPLE).map(([handle, name]) => ({
    handle,
    name,
    groups: GROUPS[handle as DemoPerson],
  }));
  await client.call(office, ADMIN_INVITE, { people, again: false });
  for (const rule of gctConfigSchema.shape.rules.parse((settings.gct3 as { rules: object[] }).rules))
    await addRule(client, office, rule);

  const head = { names: ['carla'], needed: 1, actions: READ_WRITE, duration: age + 90 * DAY };
  for (const resource of [research, fieldwork]) await appoint(client, office, { ...head, resource });
  await appoint(client, office, {
    ...head,
    names: CONTRACT_APPROVERS,
    needed: 2,
    resource: contracts,
    actions: ['read'],
  });
  await appoint(client, office, { ...head, names: ['elisa'], resource: ADMINISTRATION });
  // Only corporate holds this one, so a branch has to ask.
  await putOneLinePolicy(client, {
    effect: 'Permit',
    who: { name: 'visitors', office },
    resource: visitors,
    actions: ['read'],
    placement: 'corporate',
  });
}
