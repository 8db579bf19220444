import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { ProcuraError } from '../../../shared/base/errors.ts';
import { armour } from '../../../shared/files/armour.ts';
import { readSexpFile } from '../../../shared/files/sexp.ts';
import {
  canonicalText,
  toAdvanced,
  toCanonical,
  toOneLine,
  toTransport,
} from '../../../shared/sexp/encode.ts';
import { parseSexp, parseSexps, SEXP_LIMITS } from '../../../shared/sexp/parse.ts';
import { sexps } from '../../support/arbitraries.ts';

describe('S-expressions', () => {
  it.each([
    ['token', 'a-b./_:*+=9', '11:a-b./_:*+=9'],
    ['verbatim', '3:) (', '3:) ('],
    ['empty strings', '(0: "" ## ||)', '(0:0:0:0:)'],
    ['hex with spaces', '# 6f 6\n B #', '2:ok'],
    ['base64 with spaces, with and without padding', '(|b2 s=| |b2s|)', '(2:ok2:ok)'],
    ['lengths in front', '(2"ok" 2#6f6b# 2|b2s=|)', '(2:ok2:ok2:ok)'],
    ['escapes', String.raw`"\a\b\t\v\n\f\r\"\'\?\\\101\x41\xfF"`, '14:\x07\b\t\v\n\f\r"\'?\\AA\xff'],
    ['continued lines', '"a\\\nb\\\r\nc\\\rd\\\n\re"', '5:abcde'],
    ['a display hint', '[ text/plain ] "hi"', '[10:text/plain]2:hi'],
    ['braces inside a list', '(a {KDE6\nYik=} c)', '(1:a(1:b)1:c)'],
    ['no spaces where none are needed', '(a"b"#63#|ZA==|(e)1:f)', '(1:a1:b1:c1:d(1:e)1:f)'],
    ['a comment', '(a ; not this )\n b)', '(1:a1:b)'],
  ])('reads %s', (_, text, canonical) => {
    expect(canonicalText(parseSexp(text))).toBe(canonical);
  });

  it.each([
    ['(a\n  (b c)', 'line 1, column 1', 'never closed'],
    ['(a)\r\n  )', 'line 2, column 3', 'closes nothing'],
    ['(é)', 'line 1, column 2', 'unexpected'],
    ['("é" 9x)', 'line 1, column 6', 'start with a digit'],
    ['5:abc', 'line 1, column 1', 'length says 5'],
    ['99999999999999999999999:a', 'line 1, column 1', 'length says'],
    ['01:a', 'line 1, column 1', 'start with 0'],
    ['3"ok"', 'line 1, column 1', 'length says 3'],
    ['\n\n #abc#', 'line 3, column 2', 'pairs'],
    ['|a*b|', 'line 1, column 1', 'base64'],
    ['"a\\qb"', 'line 1, column 3', 'escape'],
    ['"\\400"', 'line 1, column 2', 'escape'],
    ['"open', 'line 1, column 1', 'never closed'],
    ['[a](b)', 'line 1, column 4', 'unexpected'],
    ['[a b', 'line 1, column 4', '"]"'],
    ['{KDE6YQ==}', 'line 1, column 1', 'inside these braces'],
    ['{}', 'line 1, column 1', 'exactly one'],
  ])('says where %j goes wrong', (text, where, why) => {
    expect(() => parseSexps(text)).toThrow(new RegExp(`^${where}: .*${why}`));
  });

  it('keeps to its limits', () => {
    const nested = (depth) => '('.repeat(depth) + ')'.repeat(depth);
    expect(parseSexps(nested(SEXP_LIMITS.depth))).toHaveLength(1);
    const inBraces = `${'('.repeat(100)}{${Buffer.from(nested(100)).toString('base64')}}${')'.repeat(100)}`;
    for (const input of [
      nested(SEXP_LIMITS.depth + 1),
      nested(500_000),
      inBraces,
      '()'.repeat(SEXP_LIMITS.items + 1),
      Buffer.alloc(SEXP_LIMITS.bytes + 1, ' '),
    ]) {
      expect(() => parseSexps(input)).toThrow(expect.objectContaining({ code: 'too-large' }));
    }
  });

  it('reads very long strings of every kind', () => {
    const bytes = Buffer.alloc(3_000_000, 'ab"\n');
    for (const text of [
      toOneLine({ bytes }),
      `#${bytes.toString('hex')}#`,
      `|${bytes.toString('base64')}|`,
      toTransport({ bytes }),
    ]) {
      expect(readSexpFile(Buffer.from(text))[0].bytes.equals(bytes)).toBe(true);
    }
  });

  it('reads back all that it writes, in every form and in any mix', () => {
    fc.assert(
      fc.property(sexps, (value) => {
        const forms = [toCanonical(value), toAdvanced(value), toOneLine(value), toTransport(value)];
        const file = Buffer.concat(forms.flatMap((form) => [Buffer.from(form), Buffer.from('\n')]));
        expect(parseSexps(file)).toEqual([value, value, value, value]);
        for (const form of forms) expect(readSexpFile(Buffer.from(form))).toEqual([value]);
      }),
    );
  });

  it('meets any damage with a result or an error of its own', () => {
    fc.assert(
      fc.property(sexps, fc.nat(), fc.nat(255), (value, at, byte) => {
        const bytes = Buffer.from(toAdvanced(value));
        bytes[at % bytes.length] = byte;
        try {
          expect(parseSexps(bytes)).toBeInstanceOf(Array);
        } catch (error) {
          expect(error).toBeInstanceOf(ProcuraError);
        }
      }),
    );
  });
});

describe('an armoured file', () => {
  const value = parseSexp(`(sequence (note "${'a long line '.repeat(30)}" #00ff#))`);
  const text = armour('SPKI', toCanonical(value));
  const utf16 = (content) => Buffer.from(content, 'utf16le');

  it.each([
    ['nothing', text],
    ['CRLF', text.replaceAll('\n', '\r\n')],
    ['CR', text.replaceAll('\n', '\r')],
    ['a byte-order mark', `\ufeff${text}`],
    ['UTF-16', utf16(`\ufeff${text}`)],
    ['big-endian UTF-16', utf16(`\ufeff${text}`).swap16()],
    ['UTF-16 with no mark', utf16(text)],
    ['re-wrapping', text.replaceAll('\n', ' ').replace(/.{23}/g, '$&\n')],
    ['quoting, twice', text.replace(/^/gm, '> > ')],
    ['text around it', `(Forwarded) Olá Bruno,\n\n${text}\n-- \nCarla (Research)`],
    ['text around it in a code page', Buffer.from(`Olá!\n${text}Até já`, 'latin1')],
    ['long dashes and hard spaces', text.replaceAll('-----', '——–').replaceAll(' ', '\u00a0')],
  ])('opens after %s', (_, content) => {
    expect(readSexpFile(Buffer.from(content))).toEqual([value]);
  });

  it('gives every block in a message', () => {
    expect(readSexpFile(Buffer.from(`One:\n${text}and two:\n${text}`))).toEqual([value, value]);
  });

  it('is only text when another S-expression quotes it', () => {
    const quoting = [{ bytes: Buffer.from('comment') }, { bytes: Buffer.from(text) }];
    for (const form of [toCanonical(quoting), toAdvanced(quoting)])
      expect(readSexpFile(Buffer.from(form))).toEqual([quoting]);
  });

  it('is refused when it is cut short, or newer than this program', () => {
    expect(() => readSexpFile(Buffer.from(text.slice(0, 200)))).toThrow('cut short');
    expect(() => readSexpFile(Buffer.from(text.replaceAll('V1', 'V2')))).toThrow('Update Procura');
  });
});
