import { Readable } from 'node:stream';
import fastify, { type FastifyInstance, type FastifyReply, type FastifyRequest } from 'fastify';
import { messageOf, ProcuraError } from '../../shared/errors.ts';
import type { Body, ByteStream } from '../../shared/http/digest.ts';
import type { Headers, RequestHead, ResponseHead } from '../../shared/http/signature.ts';

export interface Incoming extends RequestHead {
  /** The path and query, exactly as they were sent. `url` is this after the service's own origin. */
  readonly target: string;
  readonly body: ByteStream;
}

export interface Outgoing extends ResponseHead {
  readonly body: Body;
}

export type Handler = (request: Incoming) => Promise<Outgoing>;

/** Room for a chain of the largest size, in base64. */
const LARGEST_HEAD = 72 * 1024;

function headersOf({ raw }: FastifyRequest): Headers {
  return Object.fromEntries(
    Object.entries(raw.headersDistinct).map(([name, values = []]) => [name, values.join(', ')]),
  );
}

/** Serves HTTP with nothing decoded on the way in, because signatures cover the bytes that were sent. */
export async function listen(origin: string, handle: Handler): Promise<FastifyInstance> {
  const respond = async (request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> => {
    const target = request.raw.url ?? '/';
    // A refusal must still reach a caller whose body was only partly read.
    const body = request.raw.iterator({ destroyOnReturn: false });
    const answer = await handle({
      method: request.method,
      target,
      url: origin + target,
      headers: headersOf(request),
      body,
    });
    request.raw.resume();
    const payload = Buffer.isBuffer(answer.body) ? answer.body : Readable.from(answer.body.open());
    return reply
      .code(answer.status)
      .headers({ ...answer.headers, 'content-length': answer.body.length })
      .send(payload);
  };
  const app = fastify({
    http: { maxHeaderSize: LARGEST_HEAD },
    forceCloseConnections: true,
    frameworkErrors: (_error, request, reply) => void respond(request, reply),
  });
  app.addHook('onRequest', respond);

  const { hostname, port } = new URL(origin);
  try {
    await app.listen({ host: hostname, port: Number(port) });
  } catch (error) {
    throw new ProcuraError(
      'conflict',
      `Cannot listen on ${origin} (${messageOf(error)}). Stop whatever is using that address.`,
    );
  }
  return app;
}
