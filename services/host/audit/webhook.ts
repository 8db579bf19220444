import { type AuditRow, readAuditRow } from '../../../shared/api/admin/audit.ts';
import { SECOND } from '../../../shared/base/time.ts';
import { transmit } from '../../../shared/http/transport.ts';
import { hashOf } from '../../../shared/spki/hash.ts';
import { keepFirstValue, readValue, writeValue } from '../../../shared/storage/values.ts';
import type { Webhook } from '../config.ts';
import type { Host } from '../host.ts';
import { ANNOUNCED, DELIVERY_INTERVAL, positionOf } from './log.ts';
import { webhookMessage } from './webhook-message.ts';
import {
  afterAttempt,
  type Attempt,
  type Schedule,
  scheduleFor,
  scheduleSchema,
} from './webhook-schedule.ts';

const TIMEOUT = 20 * SECOND;
export const WEBHOOK_SCHEDULE = 'webhook-schedule';

type WebhookHost = Pick<Host, 'audit' | 'config' | 'db' | 'log' | 'now' | 'sender' | 'storage' | 'tasks'>;

async function readSchedule({ db }: Pick<Host, 'db'>, { url, secret }: Webhook): Promise<Schedule> {
  const receiver = hashOf(Buffer.from(`${url} ${secret}`));
  return scheduleFor(receiver, await readValue(db, WEBHOOK_SCHEDULE, scheduleSchema));
}

async function post(host: WebhookHost, webhook: Webhook, row: AuditRow): Promise<Attempt> {
  const { sequence } = row;
  const { headers, body } = webhookMessage(
    webhook,
    readAuditRow(row, host.config.name),
    row.hash,
    host.now(),
  );
  const request = { method: 'POST', url: webhook.url, headers };
  try {
    const reply = await transmit(
      host.sender.fetch,
      { timeout: TIMEOUT, signal: host.tasks.signal },
      request,
      body,
    );
    reply.discard();
    return { sequence, status: reply.status, retryAfter: reply.headers['retry-after'] };
  } catch (error) {
    if (host.tasks.signal.aborted) throw error;
    const isLate = ((error as Error).cause as Error | undefined)?.name === 'AbortError';
    return { sequence, status: isLate ? 408 : undefined };
  }
}

/** Stores what follows from an attempt. Another replica may have made one meanwhile. */
async function settle(host: WebhookHost, webhook: Webhook, attempt: Attempt): Promise<void> {
  const { sequence, status } = attempt;
  const [before, after] = await host.storage.unsynced((held) =>
    held.transaction().execute(async (db): Promise<[Schedule, Schedule]> => {
      const stored = await readSchedule({ db }, webhook);
      const { schedule, isPassed } = afterAttempt(stored, attempt, host.now());
      await writeValue(db, WEBHOOK_SCHEDULE, schedule);
      if (isPassed && sequence > (await positionOf({ db }, ANNOUNCED)))
        await writeValue(db, ANNOUNCED, sequence);
      return [stored, schedule];
    }),
  );
  const what = `The webhook at ${new URL(webhook.url).origin} ${status ? `answered ${status}` : 'was out of reach'} for entry ${sequence}`;
  if (after.isGone) host.log.error(`${what}, and gets nothing more. Change its "url" or "secret" to go on.`);
  else if (after.dropped > before.dropped) host.log.error(`${what}, which is given up after three days.`);
  else if (!(status && status < 300) && before.failures === 0)
    host.log.warn(`${what}, which will be sent again.`);
}

/** An event whose next attempt is due, or else the first that has had none. */
async function nextRow(
  host: WebhookHost,
  webhook: Webhook,
  schedule: Schedule,
): Promise<AuditRow | undefined> {
  const { audit, storage } = host;
  for (const { sequence } of schedule.setAside.filter(({ due }) => due <= host.now())) {
    const [row] = await audit.page(audit.id, sequence - 1, 1);
    if (row?.sequence === sequence) return row;
    // It has been archived, so there is nothing left to send.
    await settle(host, webhook, { sequence, status: 204 });
  }
  for (;;) {
    const rows = await audit.page(audit.id, await positionOf(host, ANNOUNCED), 100);
    const chosen = rows.find((row) => webhook.events.includes(readAuditRow(row, '').kind));
    const last = rows.at(-1);
    if (chosen || !last) return chosen;
    await storage.unsynced((db) => writeValue(db, ANNOUNCED, last.sequence));
  }
}

/** Tells a webhook of each chosen event from now on. The log is the outbox. The result gives figures to watch. */
export async function announceLog(
  host: WebhookHost,
  webhook: Webhook,
): Promise<() => Promise<Record<string, number>>> {
  await keepFirstValue(host.db, ANNOUNCED, (await host.audit.head()).sequence);
  host.tasks.every('Calling the webhook', DELIVERY_INTERVAL, async () => {
    while (!host.tasks.signal.aborted) {
      const schedule = await readSchedule(host, webhook);
      if (schedule.isGone || schedule.pausedUntil > host.now()) return;
      const row = await nextRow(host, webhook, schedule);
      if (!row) return;
      await settle(host, webhook, await post(host, webhook, row));
    }
  });
  return async () => {
    const { isGone, setAside, dropped } = await readSchedule(host, webhook);
    const position = await positionOf(host, ANNOUNCED);
    const unsent = (await host.audit.head()).sequence - position + setAside.length;
    return { webhook_unsent: unsent, webhook_dropped: dropped, webhook_gone: Number(isGone) };
  };
}
