import { createReadStream } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { decodeLeniently, isUtf8, sniffEncoding } from '../../shared/base/text.ts';

const LARGEST_TEXT = 256 * 1024;
export const LARGEST_PICTURE = 20 * 1024 * 1024;
const HEAD = 16;

/** SVG is left out, because it can hold a script. */
const PICTURES: [type: string, start: RegExp][] = [
  ['image/png', /^89504e470d0a1a0a/],
  ['image/jpeg', /^ffd8ff/],
  ['image/gif', /^474946383[79]61/],
  ['image/webp', /^52494646.{8}57454250/],
];

function textIn(bytes: Buffer): string | undefined {
  const text =
    sniffEncoding(bytes) || isUtf8(bytes)
      ? decodeLeniently(bytes)
      : new TextDecoder('windows-1252').decode(bytes);
  // Logs have escapes for their colours, and a PDF can be all ASCII.
  return /^%PDF-|[\0-\x08\x0e-\x1a\x1c-\x1f]/.test(text) ? undefined : text;
}

/** What the window can show of a file. It goes by the content, whatever the name or the branch says. */
export async function previewOf(path: string, size: number): Promise<{ preview?: string; picture?: string }> {
  if (size > LARGEST_PICTURE) return {};
  const bytes = await buffer(createReadStream(path, { end: size > LARGEST_TEXT ? HEAD : LARGEST_TEXT }));
  const [picture] = PICTURES.find(([, start]) => start.test(bytes.toString('hex', 0, HEAD))) ?? [];
  if (picture) return { picture };
  return { preview: size > LARGEST_TEXT ? undefined : textIn(bytes) };
}
