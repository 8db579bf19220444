import { z } from 'zod';
import { chunked } from '../../base/collections.ts';
import { parseJson } from '../../base/json.ts';
import type { ByteStream } from '../../http/digest.ts';
import type { Headers } from '../../http/message.ts';
import { bytesHeader, readBytesHeader } from '../../http/signature.ts';
import { RESERVED_PATH } from './operations.ts';

/**
 * An application's own request travels inside a signed one to this path, and its reply inside the signed reply. So
 * every header is signed, and no HTTP client on the way acts on a redirect, a cookie or an encoding.
 */
export const RELAY_PATH = `${RESERVED_PATH}relay`;
export const RELAY_HEADER = { request: 'procura-request', reply: 'procura-reply' } as const;

/** In order, and with repeats. Names are in lower case. */
export type HeaderList = readonly (readonly [name: string, value: string])[];

const headerList = z
  .array(
    z
      .tuple([z.string().regex(/^[!#$%&'*+.^_`|~0-9a-z-]+$/), z.string().regex(/^[\t -~\x80-\xff]*$/)])
      .readonly(),
  )
  .max(200)
  .readonly();

export const relayedRequestSchema = z.object({
  method: z.string().regex(/^(?!CONNECT$|TRACE$)[A-Z-]{1,20}$/),
  target: z.string().regex(/^\/[!-~]*$/),
  headers: headerList,
  /** A probe only asks whether the request would pass, before a body that can be sent only once. */
  mode: z.enum(['send', 'probe', 'socket']),
});
export type RelayedRequest = z.infer<typeof relayedRequestSchema>;

export const relayedReplySchema = z.object({
  status: z.number().int().min(101).max(599),
  headers: headerList,
});

export interface ApplicationReply extends z.infer<typeof relayedReplySchema> {
  readonly body: Buffer | ByteStream;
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

const HOP_BY_HOP = /^(connection|keep-alive|te|trailer|transfer-encoding|upgrade|expect|host|proxy-.*)$/;

export function endToEnd(headers: HeaderList): HeaderList {
  const named = headers.flatMap(([name, value]) =>
    name === 'connection' ? value.toLowerCase().split(/\s*,\s*/) : [],
  );
  return headers.filter(([name]) => !HOP_BY_HOP.test(name) && !named.includes(name));
}

/** From Node's flat list of names and values. */
export function headerListOf(raw: readonly string[]): HeaderList {
  return chunked(raw, 2).map(([name = '', value = '']) => [name.toLowerCase(), value]);
}

/** Moves an address from below one base to below another. Both end in a slash. */
export function rebase(url: string, from: string, to: string): string | undefined {
  const rest = url.slice(from.length - 1);
  return url.startsWith(from.slice(0, -1)) && /^([/?#]|$)/.test(rest) ? to.slice(0, -1) + rest : undefined;
}
