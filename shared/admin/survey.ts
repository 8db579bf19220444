import { chunked, unique } from '../collections.ts';
import { hasCode, ProcuraError } from '../errors.ts';
import { includesRight } from '../spki/right.ts';
import { type AdminClient, silentAmong } from './client.ts';
import { ADMIN_EVALUATE, ADMIN_HOLDERS, ADMIN_POLICY_SCOPE, type Holder } from './operations.ts';
import { isAdministration } from './rights.ts';

/** One person's standing on one resource, by a chain or by a policy. */
export interface AccessRow {
  readonly person: string;
  readonly name: string;
  readonly office: string;
  readonly resource: string;
  readonly actions: readonly string[];
  /** A policy that denies beats any chain, so such a row takes from the others. */
  readonly basis: 'chain' | 'permit' | 'deny';
  readonly until?: number;
  readonly via?: readonly string[];
  readonly grant?: string;
  readonly policy?: string;
}

export interface Survey {
  readonly rows: readonly AccessRow[];
  /** The services that did not answer. With any, the rows are not the whole picture. */
  readonly missing: readonly string[];
}

type Seen = Holder & { readonly office: string };

function merged(rows: readonly AccessRow[]): AccessRow[] {
  const byRest = new Map<string, AccessRow>();
  for (const row of rows) {
    const rest = JSON.stringify({ ...row, actions: undefined });
    byRest.set(rest, { ...row, actions: unique([...(byRest.get(rest)?.actions ?? []), ...row.actions]) });
  }
  return [...byRest.values()].sort(
    (a, b) => a.name.localeCompare(b.name) || a.resource.localeCompare(b.resource),
  );
}

/** What corporate's policies say to each holder, at every place that one of them or of the holder's rights names. */
async function policyRows(
  client: AdminClient,
  holders: readonly Seen[],
  top: string | undefined,
): Promise<AccessRow[]> {
  const corporate = client.service('corporate');
  const scope = await client.call(corporate, ADMIN_POLICY_SCOPE, {});
  if (scope.resources.length === 0) return [];
  const attempts = holders.flatMap((holder) => {
    const places = [...scope.resources, ...holder.access.map(({ resource }) => resource)].flatMap((place) =>
      !top || place.startsWith(top) ? [place] : top.startsWith(place) ? [top] : [],
    );
    const actions = unique([
      'read',
      'write',
      ...scope.actions,
      ...holder.access.flatMap((held) => held.actions),
    ]);
    return unique(places)
      .filter((place) => !isAdministration(place))
      .flatMap((resource) => actions.map((action) => ({ holder, subject: holder.key, resource, action })));
  });
  const rows: AccessRow[] = [];
  for (const some of chunked(attempts, 1000)) {
    const results = await client.call(corporate, ADMIN_EVALUATE, some);
    some.forEach(({ holder: { handle, name, office, access }, resource, action }, index) => {
      const { decision = 'NotApplicable', policy } = results[index] ?? {};
      // A ban is worth a row only where it takes something away, or where one person is asked about.
      const matters =
        decision === 'Permit' ||
        !top ||
        access.some((held) => held.actions.includes(action) && resource.startsWith(held.resource)) ||
        rows.some((row) => row.person === handle && row.basis === 'permit');
      if (decision !== 'NotApplicable' && matters)
        rows.push({
          person: handle,
          name,
          office,
          resource,
          actions: [action],
          basis: decision === 'Permit' ? 'permit' : 'deny',
          policy,
        });
    });
  }
  return rows;
}

async function survey(client: AdminClient, filter: { resource?: string; person?: string }): Promise<Survey> {
  const answers = await client.callEach(client.services('office'), ADMIN_HOLDERS, filter);
  const missing = silentAmong(answers);
  const holders = answers.flatMap(({ service, output = [] }) =>
    output.map((holder) => ({ ...holder, office: service.name })),
  );
  if (filter.person !== undefined && holders.length === 0 && missing.length === 0)
    throw new ProcuraError(
      'not-found',
      `Nobody called "${filter.person}" has a device at any office. Check the spelling.`,
    );
  const byPolicy = await policyRows(client, holders, filter.resource).catch((error: unknown) => {
    if (!hasCode(error, 'unreachable')) throw error;
    missing.push(client.service('corporate').name);
    return [];
  });
  const byChain = holders.flatMap(({ handle, name, office, access }) =>
    access.flatMap((held): AccessRow[] => {
      const asked = filter.resource?.startsWith(held.resource) ? filter.resource : held.resource;
      const isBanned = byPolicy.some(
        (row) =>
          row.basis === 'deny' &&
          row.person === handle &&
          row.office === office &&
          row.resource === asked &&
          includesRight({ ...row, resource: '' }, held),
      );
      return isBanned ? [] : [{ person: handle, name, office, ...held, basis: 'chain' }];
    }),
  );
  return { rows: merged([...byChain, ...byPolicy]), missing };
}

/** Everyone who can use a resource or something below it, whether or not they ever have. */
export function whoCan(client: AdminClient, resource: string): Promise<Survey> {
  return survey(client, { resource });
}

export function whatCan(client: AdminClient, person: string): Promise<Survey> {
  return survey(client, { person });
}
