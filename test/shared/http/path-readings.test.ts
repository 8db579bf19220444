import fc from 'fast-check';
import { expect, it } from 'vitest';
import { readingsOf } from '../../../shared/http/path-readings.ts';
import { isNormalResource, resourceBelow } from '../../../shared/spki/resource.ts';

function shown(path, startsAtRoot?) {
  const readings = readingsOf(path, startsAtRoot);
  if (typeof readings === 'string') return readings;
  return readings.map(({ names, isRemote }) => names.join('|') + (isRemote ? ' (remote)' : ''));
}

it.each([
  ['', ['']],
  ['/@vite/client', ['@vite|client']],
  ['/caf%C3%A9/a%20b/', ['café|a b']],
  ['/caf%E9', ['café']],
  ['/100%', ['100%']],
  ['/@team%2futil', ['@team%2Futil', '@team|util']],
  ['/a\\b', ['a%5Cb', 'a|b']],
  ['/cart;jsessionid=7/x', ['cart;jsessionid=7|x', 'cart|x']],
  ['/C%23/x', ['C#|x', 'C (remote)']],
  ['/a%252Fb', ['a%2Fb', 'a|b (remote)']],
  ['/my+docs', ['my+docs', 'my docs (remote)']],
  ['/a/../b', ['a|%2E.|b', 'b']],
  ['/a/b//../c', ['a|b|%2E.|c', 'a|b|c', 'a|c']],
  ['/a/%252e%252e/b', ['a|%2e%2e|b', 'a|%2E.|b', 'b']],
  ['//host/x', ['host|x', 'x']],
  ['/x%2F..%2F..%2Fy', 'outside'],
  ['/..;/y', 'outside'],
  ['/..%20/y', 'outside'],
  ['/a%c0%afb', 'anywhere'],
  ['/a%u002fb', 'anywhere'],
])('reads %s', (path, readings) => {
  const found = shown(path);
  expect(typeof found === 'string' ? found : [found[0], ...found.slice(1).sort()]).toEqual(readings);
});

it('takes no name for a host below the root, where a disguised character may lead outside', () => {
  expect([shown('//host/x', false), shown('/%c0%ae%c0%ae/x', false)]).toEqual([['host|x'], 'outside']);
});

const pieces = [
  '/',
  '/',
  '/',
  'a',
  'b',
  '.',
  '..',
  '%2e',
  '%2F',
  '%25',
  '2f',
  '%5c',
  '\\',
  ';',
  '%3B',
  '%23',
  '%00',
  '%20',
  '%',
  'é',
  '%85',
];
const paths = fc.array(fc.constantFrom(...pieces), { maxLength: 9 }).map((parts) => `/${parts.join('')}`);

it('gives only names that make a resource', () => {
  fc.assert(
    fc.property(paths, (path) => {
      const readings = readingsOf(path);
      for (const { names } of typeof readings === 'string' ? [] : readings)
        expect(isNormalResource(resourceBelow('https://a.example/app/', names).resource)).toBe(true);
    }),
  );
});

it("includes what Node's own parser makes of a path", () => {
  fc.assert(
    fc.property(paths, (path) => {
      const readings = readingsOf(path);
      const names = URL.parse(path, 'http://server')?.pathname.split('/').filter(Boolean) ?? [];
      fc.pre(
        typeof readings !== 'string' &&
          names.every((name) => /^[ab]+$/.test(name)) &&
          URL.canParse(path, 'http://server'),
      );
      expect(readings.map((reading) => reading.names)).toContainEqual(names);
    }),
  );
});

it('gives up on a long tangle, and cuts a resource that would be too long', () => {
  expect(readingsOf('/a%252F;b\\+%23//'.repeat(4000))).toBe('anywhere');
  for (const names of [Array(70).fill('a'), ['a', 'b'.repeat(3000)]]) {
    const { resource, isCut } = resourceBelow('https://a.example/app/', names);
    expect([isCut, isNormalResource(`${resource}*/`), resource.includes('/app/a/')]).toEqual([
      true,
      true,
      true,
    ]);
  }
});
