import fc from 'fast-check';
import { expect, it } from 'vitest';
import { pageAfter } from '../../../services/office/wallets/cursor.ts';
import { hashOf } from '../../../shared/spki/hash.ts';

const itemOf = (number) => ({ place: hashOf(Buffer.from(String(number >> 1))), version: String(number) });

it('brings a wallet every item of any series of views, from any cursor, and nothing when it has them all', () => {
  const view = fc.record({ from: fc.nat(3000), count: fc.oneof(fc.nat(40), fc.nat(5000)) });
  fc.assert(
    fc.property(fc.array(view, { minLength: 1, maxLength: 4 }), fc.string(), (views, start) => {
      const held = new Set();
      let cursor = start;
      for (const { from, count } of views) {
        const items = Array.from({ length: count }, (_, index) => itemOf(from + index));
        for (let more = true, page; more;) {
          ({ page, cursor, more } = pageAfter(items, cursor));
          expect(page.length).toBeLessThan(3500);
          for (const { version } of page) held.add(version);
        }
        expect(items.filter(({ version }) => !held.has(version))).toEqual([]);
        expect(pageAfter(items, cursor).page).toEqual([]);
      }
    }),
    { numRuns: 25 },
  );
});
