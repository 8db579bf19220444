import type { Kysely } from 'kysely';
import { ProcuraError } from '../../../shared/base/errors.ts';
import { checkShape } from '../../../shared/base/json.ts';
import { type AccessRequest, accessRequestSchema } from '../../../shared/organisation/request.ts';
import type { GctTables } from '../../gct/database.ts';

type Filter =
  | { id: string }
  | { requester: string }
  | { decider: string } /** `within` may leave out requests that lie under none of these resources. */
  | { status: 'waiting' | 'granted'; within?: readonly string[] };

const MOST_PATTERNS = 50;
/** How many requests one person can have waiting. */
const MOST_WAITING = 100;

/** One that has ended decides nothing more, and a head can have thousands, so only one that waits is checked. */
export function readRequest(content: string): AccessRequest {
  const request = JSON.parse(content) as AccessRequest;
  return request.status === 'waiting'
    ? checkShape(accessRequestSchema, request, 'A stored request')
    : request;
}

/** Requests, oldest first. One that has waited too long reads as lapsed. */
export async function readRequests(
  db: Kysely<GctTables>,
  filter: Filter,
  now: number,
): Promise<AccessRequest[]> {
  let query = db.selectFrom('requests').select('content').orderBy('sequence');
  if ('id' in filter) query = query.where('id', '=', filter.id);
  else if ('requester' in filter) query = query.where('requester', '=', filter.requester);
  else if ('status' in filter) query = query.where('status', '=', filter.status);
  else
    query = query.where(
      'id',
      'in',
      db.selectFrom('deciders').select('request').where('handle', '=', filter.decider),
    );
  const within = ('status' in filter && filter.within) || [];
  if (within.length > 0 && within.length <= MOST_PATTERNS)
    query = query.where((row) =>
      row.or(within.map((resource) => row('content', 'like', `%"resource":"${resource}%`))),
    );
  return (await query.execute()).map(({ content }) => {
    const request = readRequest(content);
    const hasLapsed = request.status === 'waiting' && (request.lapsesAt ?? Infinity) < now;
    return hasLapsed ? { ...request, status: 'lapsed', decidedAt: request.lapsesAt } : request;
  });
}

/** `own` are all of one person's requests. */
export function requireRoom(own: readonly AccessRequest[]): void {
  if (own.filter(({ status }) => status === 'waiting').length >= MOST_WAITING)
    throw new ProcuraError('too-large', `You have ${MOST_WAITING} requests waiting. Withdraw some first.`);
}

export async function writeRequest(
  db: Kysely<GctTables>,
  request: AccessRequest,
  deciders: readonly string[] = [],
): Promise<void> {
  const { id, requester, status } = request;
  const content = JSON.stringify(checkShape(accessRequestSchema, request, 'The request'));
  await db
    .insertInto('requests')
    .values({ id, requester, status, content })
    .onConflict((conflict) => conflict.column('id').doUpdateSet({ status, content }))
    .execute();
  for (const handle of deciders)
    await db
      .insertInto('deciders')
      .values({ request: id, handle })
      .onConflict((conflict) => conflict.doNothing())
      .execute();
}
