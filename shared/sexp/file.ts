import { unarmour } from '../armour.ts';
import { ProcuraError } from '../errors.ts';
import { decodeLeniently, decodeText, sniffEncoding } from '../text.ts';
import { parseSexps, requireSexpSize } from './parse.ts';
import type { Sexp } from './sexp.ts';

function parseBare(bytes: Buffer): Sexp[] {
  const encoding = sniffEncoding(bytes);
  if (encoding === 'utf-8') return parseSexps(bytes.subarray(3));
  return parseSexps(encoding ? decodeText(bytes, 'The file') : bytes);
}

/** Reads a file as people hand it over: any of the three forms or armoured text, in UTF-8 or UTF-16. */
export function readSexpFile(bytes: Buffer): Sexp[] {
  requireSexpSize(bytes.length);
  const text = decodeLeniently(bytes);
  // A canonical file is binary, and may quote an armoured block in one of its strings.
  const blocks = /^\(\d+:/.test(text) && /\)\s*$/.test(text.slice(-8)) ? [] : unarmour('SPKI', text);
  const values = blocks.length > 0 ? blocks.flatMap((block) => parseSexps(block)) : parseBare(bytes);
  if (values.length === 0) throw new ProcuraError('bad-sexp', 'The input is empty. Check the file name.');
  return values;
}
