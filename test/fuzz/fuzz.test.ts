import { expect, it } from 'vitest';
import { normaliseResource } from '../../shared/spki/resource.ts';
import { parseXml } from '../../shared/xml/parse.ts';
import { mutations } from './mutate.ts';
import { findingFor, TARGETS } from './targets.ts';

it.each(Object.keys(TARGETS))('a short run of the fuzzer finds nothing in %s', async (name) => {
  let count = 0;
  for (const bytes of mutations(TARGETS[name].seeds, 1)) {
    expect(await findingFor(name, bytes), bytes.toString('latin1')).toBeUndefined();
    if (++count === 150) break;
  }
});

it.each(['xmlns:', 'xmlns::', 'xmlns:1', 'xmlns:a:b'])(
  'both XML readers agree on a declaration named %s',
  async (name) => {
    expect(await findingFor('xml', Buffer.from(`<a ${name}="urn:a"/>`))).toBeUndefined();
  },
);

it('an empty prefix does not declare the default namespace', () => {
  expect(() => parseXml('<a xmlns:="urn:a"/>')).toThrow('not well formed');
});

it.each([
  ['/research/.git/../../payroll', '/payroll/'],
  ['/research/.git/./config', '/research/.git/config/'],
  ['/research/.git/..', '/research/'],
  ['/a/.b/../../../../c', '/c/'],
])('a name that starts with a dot does not hide the dot segments in %s', (path, expected) => {
  expect(normaliseResource(`https://files.example${path}`)).toBe(`https://files.example${expected}`);
});
