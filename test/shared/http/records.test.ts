import { createCipheriv } from 'node:crypto';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { KIND, RecordReader, RecordWriter } from '../../../shared/http/records.ts';
import { newKeyShare } from '../../../shared/http/session-keys.ts';

function agreed() {
  const [caller, service] = [newKeyShare(), newKeyShare()];
  return [caller.agree(service.publicBytes, 'caller'), service.agree(caller.publicBytes, 'service')];
}
const [wallet, branch] = agreed();

const records = fc.array(
  fc.record({
    kind: fc.constantFrom(...Object.values(KIND)),
    head: fc.string({ unit: 'grapheme', maxLength: 20 }),
    data: fc.constantFrom(0, 1, 700, 16_384, 16_385, 70_000).map((length) => Buffer.alloc(length, 'abc')),
  }),
  { minLength: 2, maxLength: 4 },
);

function written(all, key = wallet.send) {
  const writer = new RecordWriter(key);
  return all.map(({ kind, head, data }) => Buffer.concat(writer.write(kind, head, [data])));
}

/** What a reader gives out before it stops, and why it did. */
function read(chunks, key = branch.receive) {
  const [reader, got] = [new RecordReader(key), []];
  try {
    for (const chunk of chunks) {
      reader.push(chunk);
      for (let next = reader.read(); next; next = reader.read())
        got.push(`${next.kind} ${next.head} ${Buffer.concat(next.data)}`);
    }
    return { got };
  } catch (error) {
    return { got, code: error.code };
  }
}

it('reads what was written, however the network cuts it', () => {
  fc.assert(
    fc.property(records, fc.array(fc.nat(), { maxLength: 8 }), (all, places) => {
      const bytes = Buffer.concat(written(all));
      const cuts = [0, ...places.map((place) => place % bytes.length).sort((a, b) => a - b)];
      expect(read(cuts.map((cut, index) => bytes.subarray(cut, cuts[index + 1])))).toEqual({
        got: all.map(({ kind, head, data }) => `${kind} ${head} ${data}`),
      });
    }),
  );
});

it('gives out nothing from a changed bit on', () => {
  fc.assert(
    fc.property(records, fc.nat(), fc.nat(), (all, which, place) => {
      const [chunks, index] = [written(all), which % all.length];
      // Half of the time in the prefix, which is a small part of a record.
      chunks[index][(place >> 4) % (place & 8 ? 9 : chunks[index].length)] ^= 1 << (place & 7);
      expect(read(chunks).got).toHaveLength(index);
    }),
  );
});

it('refuses a record that is repeated, left out, sent back, or from another session', () => {
  fc.assert(
    fc.property(records, (all) => {
      const [first, second] = written(all);
      const outcomes = [
        read([first, first]),
        read([second]),
        read([first], wallet.receive),
        read([first], agreed()[1].receive),
      ];
      expect(outcomes.map(({ got, code }) => [got.length, code])).toEqual(
        [1, 0, 0, 0].map((count) => [count, 'body-changed']),
      );
    }),
    { numRuns: 30 },
  );
});

it.each([
  ['chacha20-poly1305', 10, 0],
  ['aes-256-gcm', 20_000, 32],
])('tags a record as OpenSSL does with %s', (name, length, keyAt) => {
  const [, record] = written([0, 1].map(() => ({ kind: KIND.last, head: '{}', data: Buffer.alloc(length) })));
  const nonce = Buffer.from('1'.padStart(24, '0'), 'hex');
  const cipher = createCipheriv(name, wallet.send.subarray(keyAt, keyAt + 32), nonce, { authTagLength: 16 });
  cipher.setAAD(record.subarray(0, -16)).final();
  expect(record.subarray(-16)).toEqual(cipher.getAuthTag());
});

it.each([Buffer.alloc(31), Buffer.alloc(32)])(
  'refuses a share that is no key, or would give a known secret',
  (share) => {
    expect(() => newKeyShare().agree(share, 'service')).toThrow('X25519');
  },
);
