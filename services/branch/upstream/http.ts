import { once } from 'node:events';
import { type Agent, type ClientRequest, type IncomingMessage, request as httpRequest } from 'node:http';
import type { Duplex } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { Finding } from '../../../shared/api/admin/operations/resources.ts';
import type { HttpRoute } from '../../../shared/api/admin/routes.ts';
import {
  type ApplicationReply,
  type HeaderList,
  readRawHeaders,
  valueIn,
  writeRawHeaders,
} from '../../../shared/api/branch/relay.ts';
import { ProcuraError } from '../../../shared/base/errors.ts';
import { MINUTE } from '../../../shared/base/time.ts';
import { asStream, type ByteStream } from '../../../shared/http/digest.ts';
import { agentFor, type UpstreamPlace, upstreamPlace } from './connect.ts';
import { faultCode, findingOf, tryUpstream } from './findings.ts';
import { HeaderTranslator } from './headers.ts';
import { bodyOf } from './reply-body.ts';
import type { ApplicationRequest } from './request.ts';
import { rewritten, withOwnHrefs } from './rewrite.ts';

const UPSTREAM_SILENCE = 10 * MINUTE;
/** Node's own 16 KiB is less than some applications' cookies and security policies. */
const LARGEST_REPLY_HEAD = 48 * 1024;

export function notAnswering(title: string, cause: unknown): ProcuraError {
  return new ProcuraError(
    'application-error',
    `You have access to ${title}, but it does not answer (${faultCode(cause)}). Try again, or tell your administrator.`,
    { cause },
  );
}

/** A body of another length than it declared would run into the next request on the connection. */
async function* exactly(length: number, body: ByteStream): ByteStream {
  let held: Uint8Array | undefined;
  let count = 0;
  for await (const chunk of body) {
    count += chunk.length;
    if (count > length) break;
    if (count < length) yield chunk;
    else held = chunk;
  }
  if (count !== length)
    throw new ProcuraError('body-changed', 'The body is not as long as it said. Try again.');
  if (held) yield held;
}

function lengthOf({ body, headers }: ApplicationRequest): number | undefined {
  if (Buffer.isBuffer(body)) return body.length;
  const declared = valueIn(headers, 'content-length') ?? '';
  return /^\d{1,15}$/.test(declared) ? Number(declared) : undefined;
}

function framingOf({ isSocket, method, headers }: ApplicationRequest, length?: number): HeaderList {
  if (isSocket)
    return [
      ['connection', 'Upgrade'],
      ['upgrade', 'websocket'],
    ];
  if (length === undefined) return [['transfer-encoding', 'chunked']];
  // With no length, Node would send any other method's empty body in chunks.
  const isLeftOut = length === 0 && /^(GET|HEAD|DELETE|OPTIONS)$/.test(method);
  return isLeftOut && valueIn(headers, 'content-length') === undefined
    ? []
    : [['content-length', String(length)]];
}

/** An HTTP application behind the PEP. */
export class Upstream {
  readonly route: HttpRoute;
  private readonly headers: HeaderTranslator;
  private readonly url: URL;
  private readonly place: UpstreamPlace;
  private readonly agent: Agent;

  constructor(resource: string, route: HttpRoute, ca?: string) {
    this.route = route;
    this.url = new URL(route.upstream);
    this.headers = new HeaderTranslator(resource, route);
    this.place = upstreamPlace(this.url.origin, {
      ca,
      trust: route.trust,
      virtualHost: this.headers.virtualHost,
    });
    this.agent = agentFor(this.place);
  }

  /** The upstream's path, with a closing slash. */
  get base(): string {
    return this.headers.base;
  }

  private send(method: string, path: string, headers: string[]): ClientRequest {
    const { host, port } = this.place;
    const [timeout, maxHeaderSize] = [UPSTREAM_SILENCE, LARGEST_REPLY_HEAD];
    return httpRequest({ host, port, agent: this.agent, method, path, headers, timeout, maxHeaderSize });
  }

  /** Asks for its top page, in nobody's name. */
  try(): Promise<Finding> {
    const fixed = this.headers.fixedFor({}).filter(([, value]) => value !== '');
    const headers = [
      'Host',
      this.headers.virtualHost ?? this.url.host,
      'User-Agent',
      'Procura',
      ...fixed.flat(),
    ];
    return tryUpstream(this.route.upstream, async (signal) => {
      const outgoing = this.send('GET', this.url.pathname, headers).on('error', () => undefined);
      signal.addEventListener('abort', () => outgoing.destroy());
      const [reply] = (await once(outgoing.end(), 'response')) as [IncomingMessage];
      return findingOf(this.route.upstream, reply);
    });
  }

  private targetOf({ path, query, localOrigin }: ApplicationRequest): string {
    if (path === '' && !localOrigin) return this.url.pathname + query;
    return (this.base.slice(0, -1) + path || '/') + query;
  }

  private headFor(request: ApplicationRequest, length: number | undefined): string[] {
    const { headers, spellings } = this.headers.forRequest(request);
    // Text can be rewritten only in a coding that the branch can undo.
    const passed = this.route.rewrite
      ? headers.map(([name, value]) => [name, name === 'accept-encoding' ? 'identity' : value] as const)
      : headers;
    return writeRawHeaders({ headers: passed.concat(framingOf(request, length)), spellings });
  }

  private exchange(
    request: ApplicationRequest,
    target: string,
  ): Promise<{ reply: IncomingMessage; socket?: Duplex }> {
    const { method, body, isSocket } = request;
    const length = lengthOf(request);
    return new Promise((resolve, reject) => {
      const outgoing = this.send(method, target, this.headFor(request, length));
      let isAwaited = true;
      request.onClose?.(() => {
        isAwaited = false;
        outgoing.destroy();
      });
      outgoing
        .on('timeout', () => outgoing.destroy(new Error('it fell silent')))
        .on('response', (reply) => {
          isAwaited = false;
          resolve({ reply });
        })
        .on('error', (error: NodeJS.ErrnoException) => {
          // The application closed a kept connection just as it was taken up again.
          const isStale =
            isAwaited &&
            outgoing.reusedSocket &&
            error.code === 'ECONNRESET' &&
            /^(GET|HEAD|OPTIONS|PROPFIND)$/.test(method) &&
            Buffer.isBuffer(body);
          if (isStale) resolve(this.exchange(request, target));
          else reject(error);
        });
      if (isSocket)
        outgoing.on('upgrade', (reply, socket, head) => {
          socket.setTimeout(0).unshift(head);
          resolve({ reply, socket });
        });
      if (isSocket) outgoing.end();
      else if (Buffer.isBuffer(body)) outgoing.end(body.length > 0 ? body : undefined);
      else pipeline(length === undefined ? body : exactly(length, body), outgoing).catch(reject);
    });
  }

  private async replyTo(request: ApplicationRequest): Promise<ApplicationReply> {
    const target = this.targetOf(request);
    const { reply, socket } = await this.exchange(request, target);
    const { headers: sent, spellings } = readRawHeaders(reply.rawHeaders);
    const status = reply.statusCode ?? 502;
    const headers = this.headers.forReply(sent, request, target);
    if (socket) {
      request.onClose?.(() => socket.destroy());
      pipeline(asStream(request.body), socket).catch(() => socket.destroy());
      return { status, headers, spellings, body: socket };
    }
    // The right to open a socket is not the right to read a page.
    if (request.isSocket) return { status, headers: [], body: Buffer.alloc(0) };
    return { status, headers, spellings, body: await bodyOf(reply, request.method) };
  }

  async serve(request: ApplicationRequest): Promise<ApplicationReply> {
    let reply: ApplicationReply;
    try {
      reply = await this.replyTo(request);
    } catch (cause) {
      throw cause instanceof ProcuraError ? cause : notAnswering(this.route.title, cause);
    }
    if (reply.status === 101) return reply;
    if (this.route.rewrite) return rewritten(reply, this.headers.replacementsFor(request));
    return reply.status === 207 ? withOwnHrefs(reply, this.headers.replacementsFor(request)) : reply;
  }
}
