import type { IncomingMessage } from 'node:http';
import type { ByteStream } from '../../../shared/http/digest.ts';
import { SMALL_BODY } from './request.ts';

/** From here on, a new connection costs less than a copy of the body. */
const LONG_BODY = 4 * 1024 * 1024;

function readWhole(reply: IncomingMessage): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    reply
      .on('data', (chunk: Buffer) => chunks.push(chunk))
      .on('end', () => resolve(chunks.length === 1 && chunks[0] ? chunks[0] : Buffer.concat(chunks)))
      .on('error', reject);
  });
}

/** Node's parser copies every byte, which is a third of what a download costs the branch. A body of known length needs no parser. */
function readPastParser(reply: IncomingMessage, length: number): ByteStream {
  const socket = reply.socket.removeAllListeners('data').pause();
  const parsed = (reply.read() as Buffer | null) ?? Buffer.alloc(0);
  socket.pause();
  return (async function* () {
    let left = length - parsed.length;
    try {
      yield parsed;
      for await (const chunk of socket as AsyncIterable<Buffer>) {
        yield chunk.length > left ? chunk.subarray(0, left) : chunk;
        if ((left -= chunk.length) <= 0) return;
      }
      throw new Error('The reply was cut short.');
    } finally {
      socket.destroy();
    }
  })();
}

/** A short body is read whole, and a longer one flows. */
export function bodyOf(reply: IncomingMessage, method: string): Promise<Buffer> | ByteStream {
  const { statusCode, headers, complete } = reply;
  const length = headers['transfer-encoding'] ? NaN : Number(headers['content-length']);
  if (length <= SMALL_BODY || method === 'HEAD' || statusCode === 204 || statusCode === 304)
    return readWhole(reply);
  return length >= LONG_BODY && !complete ? readPastParser(reply, length) : reply;
}
