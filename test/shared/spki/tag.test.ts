import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { toOneLine } from '../../../shared/sexp/encode.ts';
import { covers, intersect } from '../../../shared/spki/intersect.ts';
import { normaliseResource } from '../../../shared/spki/resource.ts';
import { alternativesOf, readTag, writeTag } from '../../../shared/spki/tag.ts';
import { tag } from '../../support/certs.ts';
import { admits, ALL_REQUESTS, models, print } from '../../support/tag-model.ts';

const show = (value) => toOneLine(writeTag(value)).slice(5, -1);

describe('tags', () => {
  it.each([
    ['(*)', '(ftp host)', '(ftp host)'],
    ['(ftp (* set read write))', '(ftp (* set write delete))', '(ftp write)'],
    ['(ftp host)', '(ftp host /pub)', '(ftp host /pub)'],
    ['(ftp host)', '(http host)', '(* set)'],
    ['ftp', '(ftp)', '(* set)'],
    ['(* prefix /a)', '(* prefix /a/b)', '(* prefix /a/b)'],
    ['(* prefix /a)', '(* prefix /b)', '(* set)'],
    ['(* prefix b)', '(* range alpha ge bb le d)', '(* range alpha ge bb l c)'],
    ['(* prefix "1")', '(* range numeric ge "5" le "20")', '(* set)'],
    ['(* range numeric ge "9")', '(* range numeric l "10.5")', '(* range numeric ge "9" l "10.5")'],
    ['(* range numeric g "5")', '(* range numeric le "5.0")', '(* set)'],
    ['(* range numeric (ge "1") (le "3"))', '"2"', '"2"'],
    ['(* range numeric le "9007199254740992")', '"9007199254740993"', '(* set)'],
    ['(* range numeric)', '"0x10"', '(* set)'],
    ['(* range alpha ge "9")', '"10"', '(* set)'],
    ['(* range binary ge #ff# le #0100#)', '#0000fe#', '#0000fe#'],
    ['(* range binary ge #00#)', '#80#', '(* set)'],
    ['(* range time ge "09:00:00" l "17:00:00")', '"12:30:00"', '"12:30:00"'],
    ['(* range time ge "09:00:00" l "17:00:00")', '"17:00:00"', '(* set)'],
    ['(* range date le "2027-03-01_00:00:00")', '"2027-02-28_23:59:59"', '"2027-02-28_23:59:59"'],
    ['(* range date le "2027-03-05_00:00:00")', '"2027-02-30_00:00:00"', '(* set)'],
    ['[a]x', 'x', '(* set)'],
  ])('%s with %s is %s', (a, b, expected) => {
    expect([show(intersect(tag(a), tag(b))), show(intersect(tag(b), tag(a)))]).toEqual([expected, expected]);
  });

  it.each([
    '(* prefix)',
    '(* frob)',
    '(* range colour)',
    '(* range numeric ge x)',
    '(* range alpha le a ge b)',
    '()',
    '((a) b)',
    'a b',
  ])('refuses %s', (body) => {
    expect(() => tag(body)).toThrow(expect.objectContaining({ code: 'bad-spki' }));
  });

  it("reads the paper's form as a right to a folder, by whole segments", () => {
    const paper = tag('(http://Files.example:80/research (* set read))');
    expect(show(paper)).toBe('(access (* prefix http://files.example/research/) read)');
    const reaches = (path) => covers(paper, tag(`("http://files.example${path}" read)`));
    expect(
      ['/research', '/research/a/b', '/research-old', '/research/../payroll', '/research/%2e%2e/payroll'].map(
        reaches,
      ),
    ).toEqual([true, true, false, false, false]);
  });

  it('gives up on sets that multiply', () => {
    const set = (prefix) => `(* set ${Array.from({ length: 400 }, (_, index) => prefix + index).join(' ')})`;
    expect(() => intersect(tag(set('a')), tag(set('b')))).toThrow('too large');
    expect(() => alternativesOf(tag(`(x ${'(* set a b) '.repeat(60)})`))).toThrow('more than 256');
  });
});

describe('against a plain model of what a tag admits', () => {
  const requests = ALL_REQUESTS.map((request) => [request, tag(print(request))]);

  it('a tag covers exactly the requests that the model admits, also after writing it out', () => {
    fc.assert(
      fc.property(models, (model) => {
        const parsed = readTag(writeTag(tag(print(model))));
        expect(
          requests.filter(([request, asked]) => covers(parsed, asked) !== admits(model, request)),
        ).toEqual([]);
      }),
    );
  });

  it('an intersection never admits a request that either tag refuses, and loses none unless a numeric range is in it', () => {
    fc.assert(
      fc.property(models, models, (a, b) => {
        const both = intersect(tag(print(a)), tag(print(b)));
        const isExact = !(print(a) + print(b)).includes('numeric');
        const wrong = requests.filter(([request, asked]) => {
          const expected = admits(a, request) && admits(b, request);
          return covers(both, asked) ? !expected : expected && isExact;
        });
        expect(wrong).toEqual([]);
      }),
      { numRuns: 2000 },
    );
  });

  it('one tag covers another only if it admits all that the other does', () => {
    fc.assert(
      fc.property(models, models, (a, b) => {
        const missed = covers(tag(print(a)), tag(print(b)))
          ? ALL_REQUESTS.filter((request) => admits(b, request) && !admits(a, request))
          : [];
        expect(missed).toEqual([]);
      }),
      { numRuns: 2000 },
    );
  });
});

describe('a resource', () => {
  it('has one spelling, which normalising again does not change', () => {
    expect(normaliseResource('HTTPS://Files.example:443//a/./b/../r%65latório final?x#y')).toBe(
      'https://files.example/a/relat%C3%B3rio%20final/',
    );
    fc.assert(
      fc.property(fc.webUrl(), (url) => {
        fc.pre(!/%2f|%5c|%[01]|%7f|%c2%[89]|\/\.\.?(;|%3b)/i.test(url));
        expect(normaliseResource(normaliseResource(url))).toBe(normaliseResource(url));
      }),
    );
  });

  it.each([
    'ftp://a/b',
    'research',
    'https://u:p@a/b',
    'https://a/b%2Fc',
    'https://a/%ff',
    `https://a/${'b/'.repeat(65)}`,
  ])('cannot be %s', (url) => {
    expect(() => normaliseResource(url)).toThrow(expect.objectContaining({ code: 'bad-path' }));
  });
});
