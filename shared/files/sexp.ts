import { ProcuraError } from '../base/errors.ts';
import { decodeFile, decodeLeniently, sniffEncoding } from '../base/text.ts';
import { parseSexps, requireSexpSize } from '../sexp/parse.ts';
import { isList, type Sexp } from '../sexp/sexp.ts';
import { unarmour } from './armour.ts';

function parseBare(bytes: Buffer): Sexp[] {
  const encoding = sniffEncoding(bytes);
  if (encoding === 'utf-8') return parseSexps(bytes.subarray(3));
  return parseSexps(encoding ? decodeFile(bytes, 'The file') : bytes);
}

/** Whether the whole file is lists. One of their strings may quote an armoured block, which is then only text. */
function asLists(bytes: Buffer, text: string): Sexp[] | undefined {
  if (!/^\s*\(/.test(text)) return undefined;
  try {
    const values = parseBare(bytes);
    return values.every(isList) ? values : undefined;
  } catch {
    return undefined;
  }
}

/** Reads a file as people hand it over: any of the three forms or armoured text, in UTF-8 or UTF-16. */
export function readSexpFile(bytes: Buffer): Sexp[] {
  requireSexpSize(bytes.length);
  const text = decodeLeniently(bytes);
  const lists = asLists(bytes, text);
  const blocks = lists ? [] : unarmour('SPKI', text);
  const values =
    lists ?? (blocks.length > 0 ? blocks.flatMap((block) => parseSexps(block)) : parseBare(bytes));
  if (values.length === 0) throw new ProcuraError('bad-sexp', 'The input is empty. Check the file name.');
  return values;
}
