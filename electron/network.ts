import { Readable, type Writable } from 'node:stream';
import { type ClientRequest, net, session } from 'electron';
import { BoundedCache } from '../shared/base/bounded-cache.ts';
import { type Fetch, toWebStream } from '../shared/http/transport.ts';
import { createNetwork, type Network } from '../wallet/network.ts';

type ChunkedBody = Writable & { startReading?: (pipe: unknown) => void };

/**
 * Electron's private stream behind a chunked request throws, uncaught, when the connection is lost: on a failed
 * write, and when Chromium starts the body again on a new connection. Both become the request's failure.
 */
function catchBodyFailures(request: ClientRequest, fail: (error: Error) => void): void {
  const body = (request as unknown as { _body?: ChunkedBody })._body?.on('error', fail);
  const start = body?.startReading?.bind(body);
  if (!body || !start) return;
  body.startReading = (pipe) => {
    // Deferred, because this is called from inside the loader that failing destroys.
    body.startReading = () => void setImmediate(fail, new Error('The connection was lost.'));
    start(pipe);
  };
}

/** `net.fetch` gathers a streamed body in memory before it sends any of it. This sends it as it is read. */
function upload(url: string, init: RequestInit, body: ReadableStream<Uint8Array>): Promise<Response> {
  return new Promise((resolve, reject) => {
    const request = net.request({
      url,
      method: init.method,
      headers: init.headers as Record<string, string>,
      redirect: 'error',
      credentials: 'omit',
    });
    request.chunkedEncoding = true;
    const fail = (error: unknown): void => {
      request.abort();
      reject(error instanceof Error ? error : new Error('The upload was stopped.'));
    };
    init.signal?.addEventListener('abort', fail);
    catchBodyFailures(request, fail);
    request.on('error', fail).on('response', (response) => {
      const headers = Object.entries(response.headers).map(([name, value]): [string, string] => [
        name,
        String(value),
      ]);
      resolve(
        new Response(toWebStream(response as unknown as Readable), {
          status: response.statusCode,
          headers,
        }),
      );
    });
    Readable.from(body)
      .on('error', fail)
      .pipe(request as unknown as Writable);
  });
}

/** Chromium's network stack, which follows the system's proxy and certificate authorities. */
export const chromiumFetch: Fetch = (url, init) =>
  init.body instanceof ReadableStream
    ? upload(url, init, init.body as ReadableStream<Uint8Array>)
    : net.fetch(url, init);

const networks = new BoundedCache<string, Network>(4);

/** Chromium cannot send and receive at once, so WebSockets go through Node, by the proxy that Chromium would take. */
export const systemDuplex: Fetch = async (url, init) => {
  const [, kind, address] =
    /^(PROXY|HTTPS) ([^;]+)/.exec(await session.defaultSession.resolveProxy(url)) ?? [];
  const proxy = address && `${kind === 'HTTPS' ? 'https' : 'http'}://${address}`;
  return networks.obtain(proxy ?? '', () => createNetwork({ proxy })).duplex(url, init);
};
