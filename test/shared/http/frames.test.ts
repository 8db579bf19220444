import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { chunked } from '../../../shared/base/collections.ts';
import { readAll } from '../../../shared/http/digest.ts';
import { readFrames, writeFrames } from '../../../shared/http/frames.ts';
import { principal } from '../../support/certs.ts';

const signer = principal();
const whole = (stream) => readAll(stream, Infinity);
const framed = (chunks, head = 'head') => whole(writeFrames(signer, head, chunks));
const pieces = fc.array(fc.uint8Array({ maxLength: 40 }), { maxLength: 5 });

describe('a body in frames', () => {
  it('reads back whole, however the network splits it', () =>
    fc.assert(
      fc.asyncProperty(pieces, fc.integer({ min: 1, max: 300 }), async (chunks, size) => {
        const split = chunked([...(await framed(chunks))], size).map((bytes) => Buffer.from(bytes));
        expect(await whole(readFrames(signer.publicKey, 'head', split))).toEqual(Buffer.concat(chunks));
      }),
    ));

  it('is refused after any change, cut or addition, and passes on nothing false', () =>
    fc.assert(
      fc.asyncProperty(
        pieces,
        fc.nat(),
        fc.constantFrom('flip', 'cut', 'repeat'),
        async (chunks, place, damage) => {
          const bytes = await framed(chunks);
          const at = place % bytes.length;
          if (damage === 'flip') bytes[at] ^= 1;
          const sent = { flip: [bytes], cut: [bytes.subarray(0, at)], repeat: [bytes, bytes.subarray(at)] }[
            damage
          ];
          const passed = [];
          const reading = async () => {
            for await (const chunk of readFrames(signer.publicKey, 'head', sent)) passed.push(...chunk);
          };
          await expect(reading()).rejects.toMatchObject({ code: 'body-changed' });
          expect(passed).toEqual([...Buffer.concat(chunks).subarray(0, passed.length)]);
        },
      ),
    ));

  it('fits no other message, and no other order', async () => {
    const bytes = await framed([Buffer.from('a'), Buffer.from('b')]);
    const swapped = [bytes.subarray(71, 142), bytes.subarray(0, 71), bytes.subarray(142)];
    for (const attempt of [
      readFrames(signer.publicKey, 'other', [bytes]),
      readFrames(signer.publicKey, 'head', swapped),
    ])
      await expect(whole(attempt)).rejects.toMatchObject({ code: 'body-changed' });
  });
});
