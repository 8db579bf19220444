import { createHmac } from 'node:crypto';
import { z } from 'zod';
import {
  type AuditEntry,
  type AuditRow,
  describeEvent,
  readAuditRow,
} from '../../../shared/api/admin/audit.ts';
import { FORWARD_LOG } from '../../../shared/api/admin/operations/audit.ts';
import { isoTime, SECOND } from '../../../shared/base/time.ts';
import { call } from '../../../shared/http/client.ts';
import { transmit } from '../../../shared/http/transport.ts';
import { keepFirstValue, readValue, writeValue } from '../../../shared/storage/values.ts';
import type { Webhook } from '../config.ts';
import type { Host } from '../host.ts';

const TIMEOUT = 5 * SECOND;
/** Entries gather for this long, so that a busy service sends few messages. */
const INTERVAL = 2 * SECOND;
export const FORWARDED = 'audit-forwarded';
export const ANNOUNCED = 'webhook-position';

export async function positionOf(host: Pick<Host, 'db'>, cursor: string): Promise<number> {
  return (await readValue(host.db, cursor, z.number())) ?? 0;
}

/** The log is its own outbox: a stored position says how much of it has arrived. */
function deliverLog(
  host: Pick<Host, 'audit' | 'db' | 'tasks'>,
  name: string,
  cursor: string,
  send: (rows: AuditRow[]) => Promise<number | undefined>,
): (patience: number) => Promise<void> {
  const kick = host.tasks.courier(name, async () => {
    for (;;) {
      const rows = await host.audit.page(host.audit.id, await positionOf(host, cursor));
      const position = rows.length > 0 ? await send(rows) : undefined;
      if (position === undefined) return;
      await writeValue(host.db, cursor, position);
    }
  });
  host.tasks.every(name, INTERVAL, kick);
  return kick;
}

/** Keeps corporate's copy of the log up to date. The result sends at once, and waits up to `patience`. */
export function forwardLog(
  host: Pick<Host, 'audit' | 'db' | 'directory' | 'origin' | 'sender' | 'tasks'>,
): (patience: number) => Promise<void> {
  return deliverLog(host, 'Forwarding the audit log', FORWARDED, async (rows) => {
    const corporate = host.directory().find(({ kind }) => kind === 'corporate');
    if (!corporate || corporate.url === host.origin) return undefined;
    const options = { timeout: TIMEOUT, signal: host.tasks.signal };
    const sealed = rows.slice(0, rows.findLastIndex(({ seal }) => seal) + 1 || undefined);
    return (await call(host.sender, corporate, FORWARD_LOG, { log: host.audit.id, rows: sealed }, options))
      .has;
  });
}

/** Posts one event, signed as the Standard Webhooks specification has it. */
async function post(
  host: Pick<Host, 'now' | 'sender' | 'tasks'>,
  { url, secret }: Webhook,
  row: AuditRow,
  entry: AuditEntry,
): Promise<void> {
  // Chat services read these three as markup.
  const text = describeEvent(entry).replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
  const body = JSON.stringify({
    type: `${entry.kind}.${entry.outcome}`,
    timestamp: isoTime(entry.time),
    text,
    data: entry,
  });
  const [id, time] = [`msg_${row.hash.slice(0, 32)}`, String(Math.floor(host.now() / SECOND))];
  const key = secret.startsWith('whsec_') ? Buffer.from(secret.slice(6), 'base64') : secret;
  const headers = {
    'content-type': 'application/json',
    'webhook-id': id,
    'webhook-timestamp': time,
    'webhook-signature': `v1,${createHmac('sha256', key).update(`${id}.${time}.${body}`).digest('base64')}`,
  };
  const reply = await transmit(
    host.sender.fetch,
    { timeout: TIMEOUT, signal: host.tasks.signal },
    { method: 'POST', url, headers },
    Buffer.from(body),
  );
  reply.discard();
  if (reply.status >= 300) throw new Error(`${new URL(url).origin} answered ${reply.status}`);
}

/** Tells a webhook of each chosen event from now on: in order, and at least once. */
export async function announceLog(
  host: Pick<Host, 'audit' | 'config' | 'db' | 'now' | 'sender' | 'tasks'>,
  webhook: Webhook,
): Promise<void> {
  await keepFirstValue(host.db, ANNOUNCED, (await host.audit.head()).sequence);
  deliverLog(host, 'Calling the webhook', ANNOUNCED, async (rows) => {
    for (const row of rows) {
      const entry = readAuditRow(row, host.config.name);
      if (!webhook.events.includes(entry.kind)) continue;
      await post(host, webhook, row, entry);
      return row.sequence;
    }
    return rows.at(-1)?.sequence;
  });
}
