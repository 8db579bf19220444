import { z } from 'zod';
import { parseJson } from '../../base/json.ts';
import { MINUTE } from '../../base/time.ts';
import type { ByteStream } from '../../http/digest.ts';
import type { Headers } from '../../http/message.ts';
import { bytesHeader, readBytesHeader } from '../../http/signature.ts';
import { resourceSchema } from '../../organisation/fields.ts';
import { ACTION_PATTERN } from '../../spki/right.ts';
import { DECIDED_BY, RESERVED_PATH } from './operations.ts';

/**
 * An application's own request travels inside a signed one to this path, and its reply inside the signed reply. So
 * every header is signed, and no HTTP client on the way acts on a redirect, a cookie or an encoding.
 */
export const RELAY_PATH = `${RESERVED_PATH}relay`;
export const RELAY_HEADER = {
  request: 'procura-request',
  reply: 'procura-reply',
  /** In place of the other two: each side's share of a session's keys. */
  session: 'procura-session',
} as const;

export const SESSION_LIMITS = {
  /** A branch takes no new request in an older session. Wallets give theirs up long before. */
  age: 5 * MINUTE,
  silence: MINUTE,
} as const;

/** In order, and with repeats. Names are in lower case. */
export type HeaderList = readonly (readonly [name: string, value: string])[];

const MOST_HEADERS = 200;

const NAME = /^[!#$%&'*+.^_`|~0-9a-z-]+$/;
const SPELT_NAME = new RegExp(NAME, 'i');
const VALUE = /^[\t -~\x80-\xff]*$/;

function matches(pattern: RegExp, text: unknown): boolean {
  return typeof text === 'string' && pattern.test(text);
}

/** Checked in place. A schema for each item would copy every header twice on every request. */
function listOf<List>(what: string, isItem: (item: unknown) => boolean): z.ZodType<List> {
  return z.custom<List>(
    (list) => Array.isArray(list) && list.length <= MOST_HEADERS && list.every(isItem),
    `expected up to ${MOST_HEADERS} ${what}`,
  );
}

const headerList = listOf<HeaderList>(
  'pairs of a name in lower case and a value on one line',
  (pair) => Array.isArray(pair) && pair.length === 2 && matches(NAME, pair[0]) && matches(VALUE, pair[1]),
);

/** The names that were not sent in lower case. They stand apart, because an earlier release takes no others in the list. */
const spellings = listOf<readonly string[]>('names', (name) => matches(SPELT_NAME, name)).optional();

export const relayedRequestSchema = z.object({
  method: z.string().regex(/^(?!CONNECT$|TRACE$)[A-Z-]{1,20}$/),
  target: z.string().regex(/^\/[!-~]*$/),
  headers: headerList,
  spellings,
  /**
   * A probe only asks whether the request would pass, before a body that can be sent only once. `renew` asks to be
   * challenged for `action` on the target, to show a chain that outlasts the one that the branch has.
   */
  mode: z.enum(['send', 'probe', 'socket', 'tcp', 'renew']),
  action: z.string().regex(ACTION_PATTERN).optional(),
  /** The origin at which a wallet serves an application to this client, with the application's own paths. */
  local: z
    .object({
      origin: z.string().regex(/^http:\/\/(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?$/),
      application: z.string(),
      /** The application's own path, by which the wallet has made the target. */
      base: z.string(),
    })
    .optional(),
});
export type RelayedRequest = z.infer<typeof relayedRequestSchema>;

/** The right that an open connection rests on. `left` is the time to `until`, since the two clocks may differ. */
const leaseSchema = z.object({
  resource: resourceSchema,
  action: z.string(),
  until: z.number(),
  left: z.number(),
});
export type Lease = z.infer<typeof leaseSchema>;

export const relayedReplySchema = z.object({
  status: z.number().int().min(101).max(599),
  headers: headerList,
  spellings,
  lease: leaseSchema.optional(),
});

/** The heads of a session's messages. `answer.chain` is in base64. */
export const sessionRequestSchema = relayedRequestSchema.extend({
  answer: z.object({ nonce: z.string(), chain: z.string() }).optional(),
});
export const sessionReplySchema = z.union([
  z.object({ decidedBy: z.enum(DECIDED_BY), reply: relayedReplySchema }),
  z.object({ challenge: z.string() }),
  z.object({ problem: z.object({ code: z.string(), message: z.string() }) }),
]);
export type SessionReply = z.infer<typeof sessionReplySchema>;

/** Stands for the nonce of one request of a session, which a challenge must name. */
export function nonceInSession(openingNonce: string, count: number): string {
  return `${openingNonce}-${count}`;
}

export interface ApplicationReply extends z.infer<typeof relayedReplySchema> {
  readonly body: Buffer | ByteStream;
  /** Set where the request's body goes on after the reply's has ended, as on a half-closed TCP connection. */
  readonly finished?: Promise<void>;
}

export function writeRelayed(head: RelayedRequest | z.infer<typeof relayedReplySchema>): string {
  return bytesHeader(Buffer.from(JSON.stringify(head)));
}

export function readRelayed<T>(schema: z.ZodType<T>, headers: Headers, name: string): T {
  return parseJson(schema, readBytesHeader(headers, name).toString(), `The ${name} header`);
}

export function valueIn(headers: HeaderList, wanted: string): string | undefined {
  return headers.find(([name]) => name === wanted)?.[1];
}

const HOP_BY_HOP =
  /^(connection|keep-alive|te|trailer|transfer-encoding|upgrade|expect|host|proxy-(authenticate|authorization|connection))$/;

export function isHopByHop(name: string): boolean {
  return HOP_BY_HOP.test(name);
}

export function endToEnd(headers: HeaderList): HeaderList {
  let named: string[] = [];
  for (const [name, value] of headers)
    if (name === 'connection') named = named.concat(value.toLowerCase().split(/\s*,\s*/));
  return headers.filter(([name]) => !isHopByHop(name) && !named.includes(name));
}

export interface SpeltHeaders {
  readonly headers: HeaderList;
  readonly spellings?: readonly string[];
}

/** From Node's flat list of names and values. */
export function readRawHeaders(raw: readonly string[]): Required<SpeltHeaders> {
  const [headers, spelt] = [[] as [string, string][], [] as string[]];
  for (let index = 0; index < raw.length; index += 2) {
    const written = raw[index] ?? '';
    const name = written.toLowerCase();
    headers.push([name, raw[index + 1] ?? '']);
    if (name !== written) spelt.push(written);
  }
  return { headers, spellings: spelt };
}

/** Back to that list. Node changes the bytes of a Content-Disposition that follows the length, so the length goes last then. */
export function writeRawHeaders({ headers, spellings: spelt = [] }: SpeltHeaders): string[] {
  const written = new Map<string, string>();
  for (const name of spelt) written.set(name.toLowerCase(), name);
  const isLengthLast = valueIn(headers, 'content-disposition') !== undefined;
  const [raw, last] = [[] as string[], [] as string[]];
  for (const [name, value] of headers)
    (isLengthLast && name === 'content-length' ? last : raw).push(written.get(name) ?? name, value);
  return isLengthLast ? raw.concat(last) : raw;
}

/** Moves an address from below one base to below another. Both end in a slash. */
export function rebase(url: string, from: string, to: string): string | undefined {
  const rest = url.slice(from.length - 1);
  return url.startsWith(from.slice(0, -1)) && /^([/?#]|$)/.test(rest) ? to.slice(0, -1) + rest : undefined;
}
