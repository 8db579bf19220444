import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { replaceInStream } from '../../../services/branch/upstream/rewrite.ts';

const REPLACEMENTS = [['http://wiki:80', 'http://127.0.0.1:7']];
const replaced = (chunks) => text(replaceInStream(Readable.from(chunks), REPLACEMENTS));

it('replaces an address, and no longer one that starts the same', async () => {
  const page = 'é http://wiki:80/a, http://wiki:80. http://wiki:8080/ http://wiki:80.example http://wiki:80';
  expect(await replaced([Buffer.from(page)])).toBe(
    'é http://127.0.0.1:7/a, http://127.0.0.1:7. http://wiki:8080/ http://wiki:80.example http://127.0.0.1:7',
  );
});

it('gives the same however the text is cut', async () => {
  const pieces = fc.constantFrom('http://wiki:80', 'http://', 'h', '.', '0', '/', ' ', 'é');
  await fc.assert(
    fc.asyncProperty(fc.array(pieces), fc.array(fc.nat(80)), async (parts, places) => {
      const [bytes, cuts] = [Buffer.from(parts.join('')), [0, ...places.sort((a, b) => a - b)]];
      const chunks = cuts.map((cut, index) => bytes.subarray(cut, cuts[index + 1]));
      expect(await replaced(chunks)).toBe(await replaced([bytes]));
    }),
  );
});

it('holds back nothing of an event that is whole', async () => {
  const events = replaceInStream(
    Readable.from([Buffer.from('data: 1\n\n'), Buffer.from('more')]),
    REPLACEMENTS,
  );
  expect(String((await events[Symbol.asyncIterator]().next()).value)).toBe('data: 1\n\n');
});
