import { type IncomingMessage, type ServerResponse, STATUS_CODES } from 'node:http';
import type { Socket } from 'node:net';
import { pipeline } from 'node:stream/promises';
import { type CatalogueEntry, RESERVED_PATH } from '../../shared/api/branch/operations.ts';
import {
  type ApplicationReply,
  endToEnd,
  type HeaderList,
  headerListOf,
  rebase,
} from '../../shared/api/branch/relay.ts';
import { httpStatusOf, problemOf, ProcuraError } from '../../shared/base/errors.ts';
import { MINUTE } from '../../shared/base/time.ts';
import { asStream, type ByteStream, gather, readAll } from '../../shared/http/digest.ts';
import { LONGEST_REASON } from '../../shared/organisation/fields.ts';
import { PAGE_POLICY } from '../../shared/ui/html.ts';
import type { Wording } from '../../shared/ui/wording.ts';
import { XML_LIMITS } from '../../shared/xml/parse.ts';
import { refreshCatalogues, storedCatalogues } from '../access/catalogue.ts';
import { relay } from '../access/relay.ts';
import { trySync } from '../office/sync.ts';
import type { OnlineWallet } from '../wallet.ts';
import {
  type AdmittedRequest,
  isFromElsewhere,
  LoopbackListener,
  type RequestHandlers,
} from './loopback-listener.ts';
import { type Page, RefusalPages } from './refusal-page.ts';

/** A body up to this size is held, so that it can be sent again with the answer to a challenge. */
const HELD_BODY = XML_LIMITS.bytes;
/** The sandbox gives the page an origin of its own, out of reach of the application's scripts. */
const REFUSAL_POLICY = `${PAGE_POLICY}; sandbox allow-forms`;

/** The published folder or application that holds a resource. */
export async function applicationOf(wallet: OnlineWallet, resource: string): Promise<CatalogueEntry> {
  await trySync(wallet);
  await refreshCatalogues(wallet);
  const holding = (await storedCatalogues(wallet))
    .flatMap(({ entries }) => entries)
    .filter((entry) => entry.kind === 'folder' && resource.startsWith(entry.resource));
  holding.sort((a, b) => a.resource.length - b.resource.length);
  const entry = holding.findLast(({ base }) => base) ?? holding[0];
  if (!entry)
    throw new ProcuraError(
      'not-found',
      `No branch publishes an application or a folder at ${resource}. "procura resources" lists what there is.`,
    );
  return entry;
}

/** One application at a loopback address, where the wallet signs each request and answers its challenge. */
export class LocalProxy implements RequestHandlers {
  readonly resource: string;
  private readonly wallet: OnlineWallet;
  private readonly base: string;
  private readonly pages: RefusalPages;
  private listener?: LoopbackListener;
  private recordedAt = -Infinity;

  private constructor(wallet: OnlineWallet, { resource, base = '/' }: CatalogueEntry, words: () => Wording) {
    this.wallet = wallet;
    this.resource = resource;
    this.base = base;
    this.pages = new RefusalPages(wallet, words);
  }

  static async open(
    wallet: OnlineWallet,
    application: CatalogueEntry,
    words: () => Wording,
    port?: number,
  ): Promise<LocalProxy> {
    const proxy = new LocalProxy(wallet, application, words);
    proxy.listener = await LoopbackListener.open(wallet.db, application.resource, proxy, port);
    return proxy;
  }

  /** Where an address within the application is found on this machine. */
  addressOf(url: string): { url: string; plainUrl: string } {
    const at = (root = ''): string =>
      (this.wallet.resourceAt(url) === this.resource
        ? undefined
        : rebase(
            this.wallet.addressBook.locations.listed(new URL(url).href),
            this.resource,
            root + this.base,
          )) ?? root + this.base;
    return { url: at(this.listener?.root), plainUrl: at(this.listener?.plainRoot) };
  }

  close(): void {
    this.listener?.close();
  }

  /** The application keeps its own paths, so that its absolute links and cookies work unchanged. */
  private async forward(
    request: IncomingMessage,
    entry: AdmittedRequest,
    body: Buffer | ByteStream,
    sink: ServerResponse | Socket,
  ): Promise<ApplicationReply> {
    const local = entry.root + this.base;
    const url = rebase(entry.root + entry.target, local, this.resource);
    if (!url)
      throw new ProcuraError('not-found', `This application lies below ${this.base}. Check the address.`);
    const headers = headerListOf(request.rawHeaders)
      // None may carry the secret on.
      .filter(([name]) => name !== 'host')
      .map(([name, value]): [string, string] => {
        if (name === 'origin') return [name, new URL(this.resource).origin];
        return [name, name === 'referer' ? (rebase(value, local, this.resource) ?? this.resource) : value];
      });
    const closed = new AbortController();
    sink.once('close', () => closed.abort());
    const isQuiet = performance.now() - this.recordedAt < MINUTE;
    const reply = await relay(this.wallet, {
      method: request.method ?? 'GET',
      url,
      headers,
      body,
      isSocket: !('writeHead' in sink),
      isQuiet,
      signal: closed.signal,
    });
    if (!isQuiet) this.recordedAt = performance.now();
    const returned = endToEnd(reply.headers)
      .filter(([name]) => !/^(referrer-policy|access-control-.*|alt-svc)$/.test(name))
      .map(([name, value]): [string, string] => [
        name,
        (/^(content-)?location$/.test(name) && rebase(value, this.resource, local)) || value,
      ]);
    return { ...reply, headers: [...returned, ['referrer-policy', 'same-origin']] };
  }

  request(request: IncomingMessage, response: ServerResponse): void {
    const show = ({ status, type, text, isWayBack }: Page): void => {
      const headers = {
        'content-type': type,
        'content-security-policy': isWayBack ? PAGE_POLICY : REFUSAL_POLICY,
        'cache-control': 'no-store',
        'x-content-type-options': 'nosniff',
        'referrer-policy': 'no-referrer',
      };
      response.writeHead(status, headers).end(text);
      request.resume();
    };
    const serve = async (): Promise<void> => {
      const entry = await this.listener?.admit(request);
      // The wallet's own pages count as another site. Their tokens vouch for them.
      const isOwnPage = entry?.target.startsWith(RESERVED_PATH);
      if (!entry || (!isOwnPage && isFromElsewhere(request, entry)))
        return show({ status: 403, type: 'text/plain', text: 'This address is for its owner only.\n' });
      try {
        const chunks = request.iterator({ destroyOnReturn: false });
        if (isOwnPage)
          return show(await this.pages.follow(entry, await readAll(chunks, 16 * LONGEST_REASON)));
        const { status, headers, body } = await this.forward(
          request,
          entry,
          await gather(chunks, HELD_BODY),
          response,
        );
        response.writeHead(status, headers.flat()).flushHeaders();
        await pipeline(asStream(body), response);
      } catch (error) {
        if (response.headersSent) throw error;
        show(this.pages.explain(error, entry, request.headers['sec-fetch-dest'] === 'document'));
      }
    };
    serve().catch(() => response.destroy());
  }

  upgrade(request: IncomingMessage, socket: Socket, head: Buffer): void {
    const answer = (
      status: number,
      headers: HeaderList = [
        ['connection', 'close'],
        ['content-length', '0'],
      ],
    ): void =>
      void socket.write(
        `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${headers.map(([name, value]) => `${name}: ${value}\r\n`).join('')}\r\n`,
        'latin1',
      );
    const serve = async (): Promise<void> => {
      const entry = await this.listener?.admit(request);
      if (!entry || isFromElsewhere(request, entry)) return answer(403);
      if (request.headers.upgrade?.toLowerCase() !== 'websocket') return answer(400);
      const reply = await this.forward(
        request,
        entry,
        socket.iterator({ destroyOnReturn: false }),
        socket,
      ).catch((error: unknown) => httpStatusOf(problemOf(error).code));
      if (typeof reply === 'number' || reply.status !== 101)
        return answer(typeof reply === 'number' ? reply : reply.status);
      answer(101, [['connection', 'upgrade'], ['upgrade', 'websocket'], ...reply.headers]);
      await pipeline(asStream(reply.body), socket);
    };
    socket.on('error', () => undefined).unshift(head);
    serve().then(
      () => socket.destroySoon(),
      () => socket.destroy(),
    );
  }
}
