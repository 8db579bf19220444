import { isoTime } from '../../shared/base/time.ts';
import { BYTE_ORDER_MARK, csvLines } from '../../shared/files/spreadsheet/write.ts';
import type { Who } from '../../shared/ui/views.ts';
import { listDecided } from '../office/inbox.ts';
import { listRequests } from '../office/requests.ts';
import type { OnlineWallet, StoredWallet } from '../wallet.ts';
import { flatten, listGiven } from './tree.ts';
import { refreshUsage } from './usage.ts';

const COLUMNS = {
  grants: [
    'id',
    'from',
    'to',
    'to_handle',
    'resource',
    'title',
    'actions',
    'may_pass_on',
    'status',
    'starts',
    'ends',
    'last_used',
    'reviewed',
  ],
  history: [
    'id',
    'asked',
    'requester',
    'requester_handle',
    'resource',
    'title',
    'actions',
    'reason',
    'status',
    'decided',
    'decided_by',
    'refusal',
    'granted_actions',
    'granted_until',
  ],
} as const;

export type ReportKind = keyof typeof COLUMNS;
type Row<Kind extends ReportKind> = Record<(typeof COLUMNS)[Kind][number], string>;

function time(value: number | undefined): string {
  return value === undefined ? '' : isoTime(value);
}

async function grantRows(wallet: OnlineWallet): Promise<Row<'grants'>[]> {
  await refreshUsage(wallet);
  return flatten(await listGiven(wallet)).map((grant) => ({
    id: grant.id,
    from: grant.from.name,
    to: grant.to.kind === 'deputy' ? `deputy of ${grant.to.name}` : grant.to.name,
    to_handle: grant.to.kind === 'deputy' ? '' : (grant.to.handle ?? ''),
    resource: grant.resource,
    title: grant.title,
    actions: grant.actions.join(' '),
    may_pass_on: grant.delegable ? 'yes' : 'no',
    status: grant.status,
    starts: time(grant.since),
    ends: time(grant.until),
    last_used: time(grant.lastUsed),
    reviewed: time(grant.reviewedAt),
  }));
}

async function historyRows(wallet: StoredWallet): Promise<Row<'history'>[]> {
  const requests = [...(await listRequests(wallet)), ...(await listDecided(wallet))].sort(
    (a, b) => a.createdAt - b.createdAt,
  );
  const named = (people: readonly Who[]): string => people.map(({ name }) => name).join('; ');
  return requests.map((request) => ({
    id: request.id,
    asked: time(request.createdAt),
    requester: request.requester.name,
    requester_handle: request.requester.handle ?? '',
    resource: request.resource,
    title: request.title,
    actions: request.team ? 'join' : request.actions.join(' '),
    reason: request.reason,
    status: request.status,
    decided: time(request.decidedAt),
    decided_by: named(request.refusal?.by ? [request.refusal.by] : request.approvedBy),
    refusal: request.refusal?.reason ?? '',
    granted_actions: request.team && request.granted ? 'join' : (request.granted?.actions.join(' ') ?? ''),
    granted_until: time(request.granted?.until),
  }));
}

/** The grants that flow from the owner, or the requests that they made and decided. */
export async function report(
  wallet: OnlineWallet,
  kind: ReportKind,
  format: 'csv' | 'json',
): Promise<string> {
  const rows: Record<string, string>[] = await (kind === 'grants' ? grantRows(wallet) : historyRows(wallet));
  if (format === 'json') return `${JSON.stringify({ version: 1, [kind]: rows }, null, 2)}\n`;
  const cells = rows.map((row) => COLUMNS[kind].map((column) => row[column] ?? ''));
  return BYTE_ORDER_MARK + csvLines([COLUMNS[kind], ...cells]);
}
