import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { evaluate } from '../../../shared/xacml/evaluate.ts';
import { apply, functionId, policyWith, REQUEST, value } from '../../support/xacml.ts';

function resultOf(policy, request = REQUEST) {
  return evaluate({
    request: Buffer.from(request),
    policies: [{ name: 'p', bytes: Buffer.from(policy) }],
    now: 0,
  })[0];
}

const holds = (...parts) =>
  ({ Permit: true, NotApplicable: false })[resultOf(policyWith(...parts)).decision] ?? 'error';
const [string, integer, double, time, date, dateTime] = [
  'string',
  'integer',
  'double',
  'time',
  'date',
  'dateTime',
].map((type) => (text) => value(type, text));
const matches = (pattern, text) => apply('string-regexp-match', string(pattern), string(text));
const gives = (type, expression, expected) => apply(`${type}-equal`, expression, value(type, expected));
const integers = (...items) => apply('integer-bag', ...items.map(integer));
const named = (name) => `<Function FunctionId="${functionId(name)}"/>`;

describe('XACML functions', () => {
  it.each([
    [
      'integers past 2^53',
      gives('integer', apply('integer-add', integer('9007199254740992'), integer(1)), '9007199254740992'),
      false,
    ],
    ['division towards zero', gives('integer', apply('integer-divide', integer(-7), integer(2)), -3), true],
    ['division by zero', gives('double', apply('double-divide', double(1), double(0)), 0), 'error'],
    ['truncation', gives('integer', apply('double-to-integer', double('-2.9')), -2), true],
    ['NaN', gives('double', double('NaN'), 'NaN'), false],
    [
      'one instant in two zones',
      gives('dateTime', dateTime('2027-01-01T00:00:00Z'), '2026-12-31T21:00:00-03:00'),
      true,
    ],
    [
      'a month after 31 January',
      gives(
        'date',
        apply('date-add-yearMonthDuration', date('2028-01-31'), value('yearMonthDuration', 'P1M')),
        '2028-02-29',
      ),
      true,
    ],
    [
      'a negative duration',
      gives(
        'dateTime',
        apply(
          'dateTime-subtract-dayTimeDuration',
          dateTime('2027-01-01T00:00:00Z'),
          value('dayTimeDuration', '-PT36H'),
        ),
        '2027-01-02T12:00:00Z',
      ),
      true,
    ],
    ['30 February', gives('date', date('2027-02-30'), '2027-03-02'), 'error'],
    [
      'a range over midnight',
      apply('2:time-in-range', time('01:00:00Z'), time('22:00:00Z'), time('06:00:00Z')),
      true,
    ],
    [
      'a time outside it',
      apply('2:time-in-range', time('12:00:00Z'), time('22:00:00Z'), time('06:00:00Z')),
      false,
    ],
    [
      'concatenation',
      gives('string', apply('2:string-concatenate', string('a'), string(' b'), string('c')), 'a bc'),
      true,
    ],
    ['hexadecimal in either case', gives('hexBinary', value('hexBinary', '0aff'), '0AFF'), true],
    [
      "a mail domain's case",
      gives('rfc822Name', value('rfc822Name', 'Ana@A.EXAMPLE'), 'Ana@a.example'),
      true,
    ],
    ["a mailbox's case", gives('rfc822Name', value('rfc822Name', 'ana@a.example'), 'Ana@a.example'), false],
    [
      'a subdomain',
      apply('rfc822Name-match', string('.a.example'), value('rfc822Name', 'ana@lab.a.example')),
      true,
    ],
    [
      'a lookalike domain',
      apply('rfc822Name-match', string('.a.example'), value('rfc822Name', 'ana@laba.example')),
      false,
    ],
    [
      'the end of a directory name',
      apply('x500Name-match', value('x500Name', 'o=Lab, c=BR'), value('x500Name', 'CN=Ana,O=Lab,C=BR')),
      true,
    ],
    [
      'an escaped comma',
      apply('x500Name-match', value('x500Name', 'O=Lab'), value('x500Name', 'CN=Ana\\,O=Lab')),
      false,
    ],
    [
      'an address',
      apply('2:ipAddress-regexp-match', string('^192\\.0\\.2\\.'), value('ipAddress', '192.0.2.7:80-90')),
      true,
    ],
    [
      'a host',
      apply('2:dnsName-regexp-match', string('\\.example$'), value('dnsName', '*.lab.example')),
      true,
    ],
    [
      'an "or" that stops early',
      apply('or', value('boolean', 1), gives('integer', apply('integer-one-and-only', integers()), 1)),
      true,
    ],
    ['n-of with too few', apply('n-of', integer(2), value('boolean', 'true')), 'error'],
    [
      'sets without repeats',
      gives(
        'integer',
        apply('integer-bag-size', apply('integer-union', integers(1, 1, 2), integers(2, 3))),
        3,
      ),
      true,
    ],
    [
      'all-of-any',
      apply('all-of-any', named('integer-greater-than'), integers(10, 20), integers(1, 19)),
      true,
    ],
    [
      'any-of-all',
      apply('any-of-all', named('integer-greater-than'), integers(10, 18), integers(1, 19)),
      false,
    ],
    [
      'map',
      apply('integer-set-equals', apply('map', named('integer-abs'), integers(-1, 2)), integers(2, 1)),
      true,
    ],
    ['class subtraction', matches('^[a-z-[aeiou]]+$', 'rhythm'), true],
    ['what it subtracts', matches('^[a-z-[aeiou]]+$', 'rhyme'), false],
    ['a word with accents', matches('^\\w+$', 'ação'), true],
    ['a back-reference', matches('(a)\\1', 'aa'), 'error'],
    [
      'a pattern that a backtracking matcher would never finish',
      matches('^(a+)+$', `${'a'.repeat(5000)}!`),
      false,
    ],
  ])('handle %s', (_, condition, expected) => {
    expect(holds(condition)).toBe(expected);
  });

  it('keep division and remainder consistent', () => {
    fc.assert(
      fc.property(fc.bigInt(), fc.bigInt().filter(Boolean), (a, b) => {
        const [quotient, remainder] = ['divide', 'mod'].map((name) =>
          apply(`integer-${name}`, integer(a), integer(b)),
        );
        expect(
          holds(
            gives(
              'integer',
              apply('integer-add', apply('integer-multiply', quotient, integer(b)), remainder),
              a,
            ),
          ),
        ).toBe(true);
      }),
    );
  });
});

describe('XACML variables', () => {
  const use = (id) => `<VariableReference VariableId="${id}"/>`;
  const define = (id, expression) =>
    `<VariableDefinition VariableId="${id}">${expression}</VariableDefinition>`;

  it('are worked out once each, in any order', () => {
    const doubling = Array.from({ length: 40 }, (_, n) =>
      define(n, apply('integer-add', use(n + 1), use(n + 1))),
    );
    expect(holds(gives('integer', use(0), 2 ** 40), doubling.join('') + define(40, integer(1)))).toBe(true);
  });

  it('must be defined, and not by themselves', () => {
    expect([holds(use('a')), holds(use('a'), define('a', use('b')) + define('b', use('a')))]).toEqual([
      'error',
      'error',
    ]);
  });
});

describe('XACML 1.x', () => {
  it('is read with its Any targets, its Condition as a function, and its older names', () => {
    const policy = `<Policy xmlns="urn:oasis:names:tc:xacml:1.0:policy" PolicyId="old"
      RuleCombiningAlgId="urn:oasis:names:tc:xacml:1.0:rule-combining-algorithm:first-applicable">
      <Target><Subjects><AnySubject/></Subjects><Resources><AnyResource/></Resources><Actions><AnyAction/></Actions></Target>
      <Rule RuleId="r" Effect="Deny">
      <Condition FunctionId="${functionId('regexp-string-match')}">${string('^a')}${string('abc')}</Condition></Rule></Policy>`;
    const request =
      '<Request xmlns="urn:oasis:names:tc:xacml:1.0:context"><Subject/><Resource/><Action/></Request>';
    expect([policy, policy.replace('abc', 'cba')].map((text) => resultOf(text, request).decision)).toEqual([
      'Deny',
      'NotApplicable',
    ]);
  });
});
