import { ProcuraError } from '../base/errors.ts';
import { decodeBase64 } from '../base/text.ts';
import { readCanonical } from './canonical.ts';
import type { Atom, Sexp } from './sexp.ts';

export const SEXP_LIMITS = { bytes: 16 * 1024 * 1024, depth: 128, items: 1_000_000 } as const;

const SPACE = /(?:[ \t-\r]+|;[^\n]*)/y;
const DIGITS = /[0-9]+/y;
const TOKEN = /[A-Za-z\-./_:*+=][A-Za-z0-9\-./_:*+=]*/y;
const UNESCAPED = /[^"\\]+/y;
const ESCAPE = /\\(?:x[0-9A-Fa-f]{2}|[0-3][0-7]{2}|\r\n?|\n\r?|[abtvnfr"'?\\])/y;
const CONTROLS: Record<string, string> = { a: '\x07', b: '\b', t: '\t', v: '\v', n: '\n', f: '\f', r: '\r' };

function unescape(escape: string): string {
  const kind = escape.charAt(1);
  if (kind === '\r' || kind === '\n') return '';
  if (kind === 'x') return String.fromCharCode(parseInt(escape.slice(2), 16));
  if (escape.length === 4) return String.fromCharCode(parseInt(escape.slice(1), 8));
  return CONTROLS[kind] ?? kind;
}

/** Reads RFC 9804's advanced form, of which the canonical and transport forms are subsets. */
class Reader {
  private readonly bytes: Buffer;
  /** One character for each byte, so that patterns can run on it. */
  private readonly text: string;
  private readonly budget: { items: number };
  private at = 0;

  constructor(bytes: Buffer, budget = { items: SEXP_LIMITS.items as number }) {
    this.bytes = bytes;
    this.text = bytes.toString('latin1');
    this.budget = budget;
  }

  values(depth: number): Sexp[] {
    const values: Sexp[] = [];
    while (this.peek() !== undefined) values.push(this.value(depth));
    return values;
  }

  private fail(problem: string, at = this.at, code: 'bad-sexp' | 'too-large' = 'bad-sexp'): never {
    const before = this.bytes.toString('utf8', 0, at);
    const lines = before.split(/\r\n?|\n/);
    throw new ProcuraError(
      code,
      `line ${lines.length}, column ${(lines.at(-1) ?? '').length + 1}: ${problem}`,
    );
  }

  private match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.text)?.[0];
    this.at += found?.length ?? 0;
    return found;
  }

  /** The next character that is not white space or a comment. */
  private peek(): string | undefined {
    for (;;) {
      const next = this.text[this.at];
      if (next === undefined || (next > ' ' && next !== ';') || !this.match(SPACE)) return next;
    }
  }

  private value(depth: number): Sexp {
    const start = this.at;
    const opener = this.text[start];
    if (--this.budget.items < 0)
      this.fail(`more than ${SEXP_LIMITS.items} items. Split the file.`, start, 'too-large');
    if (opener !== '(' && opener !== '{') return this.atom();
    if (depth >= SEXP_LIMITS.depth)
      this.fail(`nested deeper than ${SEXP_LIMITS.depth} levels.`, start, 'too-large');
    if (opener === '{') return this.transport(depth);

    const items: Sexp[] = [];
    this.at++;
    for (let next = this.peek(); next !== ')'; next = this.peek()) {
      if (next === undefined) this.fail('this "(" is never closed. Add the missing ")".', start);
      items.push(this.value(depth + 1));
    }
    this.at++;
    return items;
  }

  private transport(depth: number): Sexp {
    const start = this.at;
    const reader = new Reader(this.base64('}'), this.budget);
    let values: Sexp[];
    try {
      values = reader.values(depth + 1);
    } catch (error) {
      if (!(error instanceof ProcuraError)) throw error;
      this.fail(
        `inside these braces, at ${error.message}`,
        start,
        error.code === 'too-large' ? error.code : 'bad-sexp',
      );
    }
    const [value] = values;
    if (!value || values.length > 1) this.fail('braces must hold exactly one S-expression.', start);
    return value;
  }

  private atom(): Atom {
    if (this.text[this.at] !== '[') return { bytes: this.string() };
    this.at++;
    this.peek();
    const hint = this.string();
    if (this.peek() !== ']') this.fail('expected "]" to end the display hint.');
    this.at++;
    this.peek();
    return { bytes: this.string(), hint };
  }

  private string(): Buffer {
    const start = this.at;
    const digits = this.match(DIGITS);
    if (digits === undefined) return this.delimited() ?? this.token();

    const length = Number(digits);
    const bytes = this.text[this.at] === ':' ? this.verbatim(length) : this.delimited();
    if (!bytes) this.fail('a word cannot start with a digit. Put it in double quotes.', start);
    if (digits.length > 1 && digits.startsWith('0')) this.fail('a length cannot start with 0.', start);
    if (bytes.length !== length)
      this.fail(`the length says ${digits} bytes, but there are ${bytes.length}.`, start);
    return bytes;
  }

  private verbatim(length: number): Buffer {
    const bytes = this.bytes.subarray(this.at + 1, Math.min(this.at + 1 + length, this.bytes.length));
    this.at += 1 + bytes.length;
    return bytes;
  }

  private token(): Buffer {
    const start = this.at;
    if (this.match(TOKEN)) return this.bytes.subarray(start, this.at);
    const next = this.text[start];
    if (next === undefined) this.fail('the input ends where a string should be.');
    if (next === ')')
      this.fail('this ")" closes nothing that is complete. Remove it, or add what is missing.');
    const shown = /[!-~]/.test(next)
      ? `"${next}"`
      : `byte 0x${next.charCodeAt(0).toString(16).padStart(2, '0')}`;
    this.fail(`unexpected ${shown}. Text with such characters goes in straight double quotes.`);
  }

  private delimited(): Buffer | undefined {
    const opener = this.text[this.at];
    if (opener === '"') return this.quoted();
    if (opener === '#') return this.hex();
    return opener === '|' ? this.base64('|') : undefined;
  }

  private enclosed(closer: string): string {
    const end = this.text.indexOf(closer, this.at + 1);
    if (end < 0) this.fail(`this "${this.text[this.at]}" is never closed. Add the missing "${closer}".`);
    const content = this.text.slice(this.at + 1, end);
    this.at = end + 1;
    return content;
  }

  private hex(): Buffer {
    const start = this.at;
    const digits = this.enclosed('#').replace(/[ \t-\r]/g, '');
    if (digits.length % 2 || /[^0-9A-Fa-f]/.test(digits))
      this.fail('expected pairs of hexadecimal digits.', start);
    return Buffer.from(digits, 'hex');
  }

  private base64(closer: string): Buffer {
    const start = this.at;
    return decodeBase64(this.enclosed(closer)) ?? this.fail('this is not valid base64.', start);
  }

  private quoted(): Buffer {
    const start = this.at++;
    let content = this.match(UNESCAPED) ?? '';
    while (this.text[this.at] === '\\') {
      content += unescape(this.match(ESCAPE) ?? this.fail('unknown escape. Write a backslash as \\\\.'));
      content += this.match(UNESCAPED) ?? '';
    }
    if (this.text[this.at++] !== '"') this.fail('this quote is never closed. Add the missing ".', start);
    return Buffer.from(content, 'latin1');
  }
}

export function requireSexpSize(length: number): void {
  if (length > SEXP_LIMITS.bytes) {
    throw new ProcuraError('too-large', `The input is larger than ${SEXP_LIMITS.bytes >> 20} MiB. Split it.`);
  }
}

/**
 * Reads every S-expression in the input, in any mix of the three forms.
 *
 * @example parseSexps('(a "b c") {KDE6ZCk=}') // two lists
 */
export function parseSexps(input: Buffer | string): Sexp[] {
  const bytes = typeof input === 'string' ? Buffer.from(input) : input;
  requireSexpSize(bytes.length);
  return readCanonical(bytes, SEXP_LIMITS) ?? new Reader(bytes).values(0);
}

/** Reads input that must hold exactly one S-expression. */
export function parseSexp(input: Buffer | string): Sexp {
  const [value, ...rest] = parseSexps(input);
  if (!value || rest.length > 0) {
    throw new ProcuraError(
      'bad-sexp',
      `Expected one S-expression, but found ${value ? rest.length + 1 : 'none'}.`,
    );
  }
  return value;
}
