import type { Kysely } from 'kysely';
import { parseJson } from '../../../shared/base/json.ts';
import { type AccessRequest, accessRequestSchema } from '../../../shared/organisation/request.ts';
import type { GctTables } from '../../gct/database.ts';

type Filter =
  { id: string } | { requester: string } | { decider: string } | { status: 'waiting' | 'granted' };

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
  return (await query.execute()).map(({ content }) => {
    const request = parseJson(accessRequestSchema, content, 'A stored request');
    const hasLapsed = request.status === 'waiting' && (request.lapsesAt ?? Infinity) < now;
    return hasLapsed ? { ...request, status: 'lapsed', decidedAt: request.lapsesAt } : request;
  });
}

export async function writeRequest(
  db: Kysely<GctTables>,
  request: AccessRequest,
  deciders: readonly string[] = [],
): Promise<void> {
  const { id, requester, status } = request;
  const content = JSON.stringify(request);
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
