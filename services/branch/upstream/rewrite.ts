import { type ApplicationReply, valueIn } from '../../../shared/api/branch/relay.ts';
import { decoded } from '../../../shared/http/content-coding.ts';
import type { ByteStream } from '../../../shared/http/digest.ts';

type Replacements = readonly (readonly [from: string, to: string])[];

const TEXT = /^(text\/|application\/([\w.-]+\+)?(json|xml|(x-)?javascript)\b)/i;
/** After an address, one of these would make it another: a longer port, name or segment. */
const GOES_ON = String.raw`(?![\w-]|[.:]\w)`;
const LOOK_AHEAD = 2;

/** An address as it stands in a page, in JSON, in a query, and as a WebSocket's. */
function withSpellings(replacements: Replacements): Replacements {
  const spellings = [
    (url: string): string => url,
    (url: string): string => url.replaceAll('/', '\\/'),
    encodeURIComponent,
    (url: string): string => url.replace(/^http/, 'ws'),
  ];
  return replacements.flatMap(([from, to]) => spellings.map((spell) => [spell(from), spell(to)] as const));
}

function patternOf(replacements: Replacements): RegExp {
  const sought = replacements
    .map(([from]) => from.replace(/\W/g, '\\$&'))
    .sort((a, b) => b.length - a.length);
  return new RegExp(`(?:${sought.join('|')})${GOES_ON}`, 'g');
}

/** How much of a text's end may yet turn out to be an address. No more is held back, so that events still come at once. */
function undecidedLength(text: string, replacements: Replacements): number {
  let longest = 0;
  for (const [from] of replacements)
    for (let length = Math.min(text.length, from.length + LOOK_AHEAD - 1); length > longest; length--)
      if (from.startsWith(text.slice(-length).slice(0, from.length))) longest = length;
  return longest;
}

export async function* replaceInStream(body: ByteStream, replacements: Replacements): ByteStream {
  const [pattern, table] = [patternOf(replacements), new Map(replacements)];
  let held = '';
  const settle = (text: string, decided: number): Buffer => {
    let [done, at] = ['', 0];
    for (const { 0: found, index } of text.matchAll(pattern)) {
      if (index >= decided) break;
      done += text.slice(at, index) + (table.get(found) ?? found);
      at = index + found.length;
    }
    held = text.slice(Math.max(at, decided));
    return Buffer.from(done + text.slice(at, Math.max(at, decided)), 'latin1');
  };
  for await (const chunk of body) {
    const text = held + Buffer.from(chunk).toString('latin1');
    yield settle(text, text.length - undecidedLength(text, replacements));
  }
  yield settle(held, held.length);
}

function withBodyReplaced(reply: ApplicationReply, replacements: Replacements): ApplicationReply {
  const plain = decoded(reply.body, valueIn(reply.headers, 'content-encoding'));
  if (!plain || (Buffer.isBuffer(reply.body) && reply.body.length === 0)) return reply;
  const headers = reply.headers.filter(
    ([name]) => !/^(content-(length|encoding|md5|digest)|accept-ranges)$/.test(name),
  );
  return { ...reply, headers, body: replaceInStream(plain, replacements) };
}

/** Replaces the application's own address in a reply's headers and text. A download, or a part of one, stays as it is. */
export function rewritten(reply: ApplicationReply, addresses: Replacements): ApplicationReply {
  const replacements = withSpellings(addresses);
  const [pattern, table] = [patternOf(replacements), new Map(replacements)];
  const headers = reply.headers.map(
    ([name, value]) => [name, value.replace(pattern, (found) => table.get(found) ?? found)] as const,
  );
  const isText =
    TEXT.test(valueIn(headers, 'content-type') ?? '') &&
    !/^\s*attachment/i.test(valueIn(headers, 'content-disposition') ?? '') &&
    reply.status !== 206;
  return isText ? withBodyReplaced({ ...reply, headers }, replacements) : { ...reply, headers };
}

/** A WebDAV client passes over entries that lie elsewhere, and a sync tool then deletes its own copies. */
export function withOwnHrefs(reply: ApplicationReply, addresses: Replacements): ApplicationReply {
  return withBodyReplaced(
    reply,
    addresses.map(([from, to]) => [`href>${from}`, `href>${to}`]),
  );
}
