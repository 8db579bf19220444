import { CLOCK_TOLERANCE, DAY } from '../../shared/base/time.ts';
import type { Holding, Notice, RequestView } from '../../shared/ui/views.ts';
import { listHoldings } from '../access/holdings.ts';
import type { StoredWallet } from '../wallet.ts';
import { listInbox } from './inbox.ts';
import { queuedMessages } from './outbox.ts';
import { listRequests } from './requests.ts';

/** Access is about to end in the last quarter of its time, and at most three days ahead, or for a head's appointment 30. */
function isEndingSoon({ status, since, until, isAppointment }: Holding, now: number): boolean {
  if (status !== 'active' || until === undefined) return false;
  return (
    until - now <=
    Math.min((isAppointment ? 30 : 3) * DAY, (until - (since ?? -Infinity) - CLOCK_TOLERANCE) / 4)
  );
}

function aboutRequest(request: RequestView): Notice[] {
  const { id, status, granted, refusal, approvedBy } = request;
  if (status === 'granted' && approvedBy.length > 0)
    return [
      { id: `granted ${id}`, kind: status, place: granted, who: approvedBy.at(-1), until: granted?.until },
    ];
  if (status === 'refused')
    return [{ id: `refused ${id}`, kind: status, place: request, who: refusal?.by, reason: refusal?.reason }];
  if (request.stuck) return [{ id: `stuck ${id}`, kind: 'stuck', place: request }];
  return status === 'lapsed' ? [{ id: `lapsed ${id}`, kind: status, place: request }] : [];
}

function aboutHolding(holding: Holding, now: number): Notice[] {
  const { id, ending, until, resource, title, within, under, branch } = holding;
  const place = { resource, title, within, under, branch };
  if (ending?.kind === 'revoked')
    return [{ id: `revoked ${id}`, kind: 'revoked', place, who: ending.by, reason: ending.reason }];
  if (ending?.kind === 'paused') return [{ id: `paused ${id}`, kind: 'paused', place }];
  return isEndingSoon(holding, now)
    ? [
        {
          id: `expiring ${id} ${until}`,
          kind: 'expiring',
          place,
          until,
          holding: holding.renewable ? id : undefined,
        },
      ]
    : [];
}

/** What the owner has not yet been told. Each event is returned once. */
export async function collectNotices(wallet: StoredWallet, holdings?: readonly Holding[]): Promise<Notice[]> {
  const undelivered = (await queuedMessages(wallet.db)).filter(
    ({ message, problem }) => problem !== null && message.kind !== 'ask' && message.kind !== 'join',
  );
  const all: Notice[] = [
    ...(await listRequests(wallet)).flatMap(aboutRequest),
    ...(holdings ?? (await listHoldings(wallet))).flatMap((holding) => aboutHolding(holding, wallet.now())),
    ...(await listInbox(wallet)).map((item): Notice => ({
      id: `asked ${item.id}`,
      kind: 'asked',
      place: item,
      who: item.requester,
      reason: item.reason,
    })),
    ...undelivered.map(({ id, problem }): Notice => ({
      id: `undelivered ${id}`,
      kind: 'undelivered',
      reason: problem ?? '',
    })),
  ];
  const told = new Set((await wallet.db.selectFrom('notices').select('id').execute()).map(({ id }) => id));
  const fresh: Notice[] = [];
  for (const notice of all.filter(({ id }) => !told.has(id))) {
    const result = await wallet.db
      .insertInto('notices')
      .values({ id: notice.id })
      .onConflict((conflict) => conflict.doNothing())
      .executeTakeFirst();
    if (result.numInsertedOrUpdatedRows === 1n) fresh.push(notice);
  }
  return fresh;
}
