import { sourceOf } from './canonical.ts';
import { type Atom, isList, type Sexp } from './sexp.ts';

const LINE_WIDTH = 76;

function verbatim(bytes: Buffer): string {
  return `${bytes.length}:${bytes.toString('latin1')}`;
}

/** The canonical form with one character for each byte, which also serves as a map key. */
export function canonicalText(value: Sexp): string {
  if (isList(value)) {
    let text = '(';
    for (const item of value) text += canonicalText(item);
    return `${text})`;
  }
  if (value.word) return `${value.word.length}:${value.word}`;
  return value.hint ? `[${verbatim(value.hint)}]${verbatim(value.bytes)}` : verbatim(value.bytes);
}

/** The one form that is hashed and signed. */
export function toCanonical(value: Sexp): Buffer {
  return (isList(value) && sourceOf(value)) || Buffer.from(canonicalText(value), 'latin1');
}

export function toTransport(value: Sexp): string {
  return `{${toCanonical(value).toString('base64')}}`;
}

const ESCAPES: Record<string, string> = { '"': '\\"', '\\': '\\\\', '\n': '\\n', '\r': '\\r', '\t': '\\t' };

function readable(bytes: Buffer): string {
  const text = bytes.toString('latin1');
  if (/^[A-Za-z\-./_:*+=][A-Za-z0-9\-./_:*+=]*$/.test(text)) return text;
  if (/^[ -~\n\r\t]*$/.test(text))
    return `"${text.replace(/["\\\n\r\t]/g, (char) => ESCAPES[char] ?? char)}"`;
  return bytes.length <= 8 ? `#${bytes.toString('hex')}#` : `|${bytes.toString('base64')}|`;
}

function readableAtom({ bytes, hint }: Atom): string {
  return hint ? `[${readable(hint)}]${readable(bytes)}` : readable(bytes);
}

/** The advanced form on one line. */
export function toOneLine(value: Sexp): string {
  return isList(value) ? `(${value.map(toOneLine).join(' ')})` : readableAtom(value);
}

/** A lower bound on the printed width that gives up past `limit`, so that layout stays linear. */
function leastWidth(value: Sexp, limit: number): number {
  if (!isList(value)) return value.bytes.length;
  let width = 1;
  for (const item of value) {
    if (width > limit) break;
    width += 1 + leastWidth(item, limit - width);
  }
  return width;
}

/** The advanced form, indented for reading. It is plain ASCII, so no encoding can change its bytes. */
export function toAdvanced(value: Sexp, indent = ''): string {
  if (!isList(value) || value.length === 0) return toOneLine(value);
  const room = LINE_WIDTH - indent.length;
  const line = leastWidth(value, room) <= room ? toOneLine(value) : undefined;
  if (line !== undefined && (line.length <= room || !value.some(isList))) return line;
  const inner = `${indent}  `;
  return `(${value.map((item) => toAdvanced(item, inner)).join(`\n${inner}`)})`;
}
