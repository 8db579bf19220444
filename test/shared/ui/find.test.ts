import { expect, test } from 'vitest';
import { startsEveryWord } from '../../../shared/base/words.ts';
import { innermost } from '../../../shared/ui/find.ts';

const places = ['notes/2026/', 'notes/', 'notes-old/'].map((path) => ({
  resource: `https://files.example/${path}`,
}));

test.each([
  ['notes/2026/river.csv', 'notes/2026/'],
  ['notes/2026', 'notes/2026/'],
  ['notes/2025/', 'notes/'],
  ['notes-old/a', 'notes-old/'],
])('%s lies in %s, whatever the order of the list', (path, folder) => {
  for (const list of [places, places.toReversed()]) {
    expect(innermost(list, `https://files.example/${path}`)?.resource).toBe(
      `https://files.example/${folder}`,
    );
  }
});

test('an address outside every place lies in none', () => {
  expect(innermost(places, 'https://files.example/other/')).toBeUndefined();
  expect(innermost(places, undefined)).toBeUndefined();
});

test.each([
  ['ana souza', 'ana souza manaus', true],
  ['ana souza', 'davi souza manaus', false],
  ['ana', 'manaus ana-souza2', true],
  ['SOUZA2', 'ana-souza2', true],
  ['0212', 'u0212', true],
  ['太郎', '山田太郎', true],
])('a search of rows for "%s" in "%s" is %s', (search, text, isFound) => {
  expect(startsEveryWord(search)(text)).toBe(isFound);
});
