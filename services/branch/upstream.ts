import { Agent, type ClientRequest, type IncomingMessage, request as httpRequest } from 'node:http';
import { Agent as TlsAgent } from 'node:https';
import type { Duplex } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { HttpRoute } from '../../shared/api/admin/routes.ts';
import {
  type ApplicationReply,
  endToEnd,
  type HeaderList,
  headerListOf,
  rebase,
  valueIn,
} from '../../shared/api/branch/relay.ts';
import { messageOf, ProcuraError } from '../../shared/base/errors.ts';
import { MINUTE, SECOND } from '../../shared/base/time.ts';
import { asStream, type ByteStream, readAll } from '../../shared/http/digest.ts';
import type { KeyId } from '../../shared/spki/key.ts';
import type { KeyOwner } from '../host/known-names.ts';
import { placeOf } from '../host/serving/server.ts';

/** A request that the PEP has let through. */
export interface ApplicationRequest {
  readonly method: string;
  /** The normalised resource that was checked, and what of the target it leaves out. */
  readonly resource: string;
  readonly endsInSlash: boolean;
  readonly query: string;
  readonly headers: HeaderList;
  readonly body: Buffer | ByteStream;
  readonly isSocket: boolean;
  readonly key: KeyId;
  readonly person?: KeyOwner;
  readonly onClose?: (listener: () => void) => void;
}

/** A reply up to this size gets one signature. A larger one flows. */
export const SMALL_BODY = 64 * 1024;
const UPSTREAM_SILENCE = 10 * MINUTE;

/**
 * What would tell an application of another caller, address, path or method than the PEP checked. Many servers
 * read "_" as "-", so a name with one is dropped too.
 */
const FORGEABLE =
  /^(procura-.*|x-forwarded-.*|forwarded|x-real-ip|(x-)?remote-.*|x-original-.*|x-rewrite-url|x-(http-)?method(-override)?|proxy|content-length)$|[_.]/;

function callerHeaders({ key, person }: ApplicationRequest): HeaderList {
  if (!person) return [['procura-key', key]];
  return [
    ['procura-key', key],
    ['procura-user', person.handle],
    ['procura-name', encodeURIComponent(person.name)],
    ['procura-office', person.office],
    ['procura-groups', person.groups.map(encodeURIComponent).join(',')],
  ];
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

/** An HTTP application behind the PEP. */
export class Upstream {
  /** The upstream's URL with a closing slash. It stands where the route's resource does. */
  readonly base: string;
  private readonly resource: string;
  private readonly route: HttpRoute;
  private readonly url: URL;
  private readonly agent: Agent;

  constructor(resource: string, route: HttpRoute, ca?: string) {
    this.resource = resource;
    this.route = route;
    this.url = new URL(route.upstream);
    this.base = this.url.href.replace(/\/?$/, '/');
    const reuse = { keepAlive: true, timeout: 4 * SECOND };
    this.agent = this.url.protocol === 'https:' ? new TlsAgent({ ...reuse, ca }) : new Agent(reuse);
  }

  /** Built from the resource that was checked, never from the target that was sent. */
  private pathOf({ resource, endsInSlash, query }: ApplicationRequest): string {
    if (resource === this.resource && !endsInSlash) return this.url.pathname + query;
    const path = this.base.slice(this.url.origin.length) + resource.slice(this.resource.length);
    return (endsInSlash ? path : path.slice(0, -1)) + query;
  }

  private headersFor(request: ApplicationRequest, length: number | undefined): string[] {
    const user = request.person?.handle ?? '';
    const fixed = Object.entries(this.route.headers).map(
      ([name, value]) => [name.toLowerCase(), value.replaceAll('{user}', user)] as const,
    );
    const passed = endToEnd(request.headers)
      .filter(([name]) => !FORGEABLE.test(name) && valueIn(fixed, name) === undefined)
      .map(([name, value]) => {
        if (name === 'origin' && this.resource.startsWith(`${value}/`)) return [name, this.url.origin];
        return [name, (name === 'referer' && rebase(value, this.resource, this.base)) || value];
      });
    const framing = request.isSocket
      ? ['connection', 'upgrade', 'upgrade', 'websocket']
      : length === undefined
        ? ['transfer-encoding', 'chunked']
        : length > 0 || !/^(GET|HEAD)$/.test(request.method)
          ? ['content-length', String(length)]
          : [];
    const host = valueIn(fixed, 'host') === undefined ? ['host', this.url.host] : [];
    return [...host, ...framing, ...[...passed, ...fixed, ...callerHeaders(request)].flat()];
  }

  private replyHeaders({ rawHeaders }: IncomingMessage, path: string): HeaderList {
    return endToEnd(headerListOf(rawHeaders)).map(([name, value]) => {
      if (name === 'set-cookie') return [name, value.replace(/;\s*domain\s*=[^;]*/gi, '')];
      const isAddress =
        (name === 'location' || name === 'content-location') && URL.canParse(value, this.base);
      return [
        name,
        (isAddress && rebase(new URL(value, this.url.origin + path).href, this.base, this.resource)) || value,
      ];
    });
  }

  private exchange(
    request: ApplicationRequest,
    path: string,
  ): Promise<{ reply: IncomingMessage; socket?: Duplex }> {
    const { method, body, isSocket } = request;
    const declared = /^\d{1,15}$/.exec(valueIn(request.headers, 'content-length') ?? '')?.[0];
    const length = Buffer.isBuffer(body)
      ? body.length
      : declared === undefined
        ? undefined
        : Number(declared);
    return new Promise((resolve, reject) => {
      const outgoing: ClientRequest = httpRequest({
        ...placeOf(this.url.origin),
        protocol: this.url.protocol,
        agent: this.agent,
        timeout: UPSTREAM_SILENCE,
        method,
        path,
        headers: this.headersFor(request, length),
      });
      let isAnswered = false;
      request.onClose?.(() => outgoing.destroy());
      outgoing
        .on('timeout', () => outgoing.destroy(new Error('it fell silent')))
        .on('response', (reply) => {
          isAnswered = true;
          resolve({ reply });
        })
        .on('error', (error: NodeJS.ErrnoException) => {
          // The application closed a kept connection just as it was taken up again.
          const isStale =
            !isAnswered &&
            outgoing.reusedSocket &&
            error.code === 'ECONNRESET' &&
            /^(GET|HEAD)$/.test(method) &&
            length === 0;
          if (isStale) resolve(this.exchange(request, path));
          else reject(error);
        });
      if (isSocket)
        outgoing.on('upgrade', (reply, socket, head) => {
          socket.setTimeout(0).unshift(head);
          resolve({ reply, socket });
        });
      if (isSocket) outgoing.end();
      else if (Buffer.isBuffer(body)) outgoing.end(body);
      else pipeline(length === undefined ? body : exactly(length, body), outgoing).catch(reject);
    });
  }

  async serve(request: ApplicationRequest): Promise<ApplicationReply> {
    if (valueIn(request.headers, 'destination') !== undefined)
      throw new ProcuraError(
        'not-allowed',
        'A Destination header names a second address, which the branch has not checked. Upload the file there instead.',
      );
    const path = this.pathOf(request);
    try {
      const { reply, socket } = await this.exchange(request, path);
      const head = { status: reply.statusCode ?? 502, headers: this.replyHeaders(reply, path) };
      if (socket) {
        request.onClose?.(() => socket.destroy());
        pipeline(asStream(request.body), socket).catch(() => socket.destroy());
        return { ...head, body: socket };
      }
      // The right to open a socket is not the right to read a page.
      if (request.isSocket) return { status: head.status, headers: [], body: Buffer.alloc(0) };
      const isSmall =
        Number(reply.headers['content-length']) <= SMALL_BODY ||
        request.method === 'HEAD' ||
        head.status === 204 ||
        head.status === 304;
      return { ...head, body: isSmall ? await readAll(reply, SMALL_BODY) : reply };
    } catch (cause) {
      if (cause instanceof ProcuraError) throw cause;
      const why = (cause as NodeJS.ErrnoException).code ?? messageOf(cause);
      throw new ProcuraError(
        'application-error',
        `You have access to ${this.route.title}, but it does not answer (${why}). Try again, or tell your administrator.`,
        { cause },
      );
    }
  }
}
