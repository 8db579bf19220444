import { asStream, type ByteStream } from './digest.ts';
import { toWebStream } from './transport.ts';

/** A body without its `Content-Encoding`. Nothing, for a coding other than gzip and deflate. */
export function decoded(body: Buffer | ByteStream, coding = 'identity'): ByteStream | undefined {
  const name = coding.trim().toLowerCase();
  if (name === 'identity' || name === '') return asStream(body);
  if (name !== 'gzip' && name !== 'deflate') return undefined;
  const decoder = new DecompressionStream(name) as TransformStream<Uint8Array, Uint8Array>;
  return toWebStream(asStream(body)).pipeThrough(decoder);
}
