import { createHmac } from 'node:crypto';
import { type AuditEntry, describeEvent } from '../../../shared/api/admin/audit.ts';
import { isoTime, SECOND } from '../../../shared/base/time.ts';
import type { Webhook } from '../config.ts';

const ZERO_WIDTH_SPACE = '\u200b';
/** The places where a chat service would see a mention, an address, a bare domain or a Markdown link. */
const MARKUP = /(?<=@)|(?<=:)(?=\/\/)|(?<=\S\.)(?=[\p{L}\p{N}])|(?<=\])(?=[([])/gu;

/** An event as a line that reads the same, but in which nobody's words can call on a channel or become a link. */
function chatLine(entry: AuditEntry): string {
  const inert = (text: string): string => text.replace(MARKUP, ZERO_WIDTH_SPACE);
  return describeEvent({
    ...entry,
    by: entry.by && inert(entry.by),
    to: entry.to && inert(entry.to),
    actions: entry.actions?.map(inert),
    reason: inert(entry.reason),
    // This one is a link to the branch, and stays one.
    resource: entry.resource?.replace(
      /[@[\]()]/g,
      (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`,
    ),
  });
}

function standardBody(entry: AuditEntry): object {
  return {
    type: `${entry.kind}.${entry.outcome}`,
    timestamp: isoTime(entry.time),
    // Slack reads these three as markup.
    text: chatLine(entry).replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;'),
    data: entry,
  };
}

/** A workflow in Microsoft Teams takes only Adaptive Cards. A TextRun, unlike a TextBlock, is not Markdown. */
function teamsBody(entry: AuditEntry): object {
  const body = [{ type: 'RichTextBlock', inlines: [{ type: 'TextRun', text: chatLine(entry) }] }];
  const content = { type: 'AdaptiveCard', version: '1.2', body };
  return {
    type: 'message',
    attachments: [{ contentType: 'application/vnd.microsoft.card.adaptive', contentUrl: null, content }],
  };
}

/** One event, signed as the Standard Webhooks specification has it. */
export function webhookMessage(
  { secret, format }: Pick<Webhook, 'secret' | 'format'>,
  entry: AuditEntry,
  hash: string,
  now: number,
): { headers: Record<string, string>; body: Buffer } {
  const body = JSON.stringify(format === 'teams' ? teamsBody(entry) : standardBody(entry));
  const [id, time] = [`msg_${hash.slice(0, 32)}`, String(Math.floor(now / SECOND))];
  const key = secret.startsWith('whsec_') ? Buffer.from(secret.slice(6), 'base64') : secret;
  const headers = {
    'content-type': 'application/json',
    'webhook-id': id,
    'webhook-timestamp': time,
    'webhook-signature': `v1,${createHmac('sha256', key).update(`${id}.${time}.${body}`).digest('base64')}`,
  };
  return { headers, body: Buffer.from(body) };
}
