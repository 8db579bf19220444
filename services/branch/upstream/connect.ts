import { X509Certificate } from 'node:crypto';
import { Agent } from 'node:http';
import { connect as connectTcp, isIP, type Socket } from 'node:net';
import { checkServerIdentity, connect as connectTls, type TLSSocket } from 'node:tls';
import { ProcuraError } from '../../../shared/base/errors.ts';
import { SECOND } from '../../../shared/base/time.ts';
import { placeOf } from '../../host/serving/server.ts';

const CONNECT_TIMEOUT = 10 * SECOND;
/** Shorter than most servers keep an idle connection. */
const KEEP_ALIVE = 4 * SECOND;
const PEM = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;

export interface UpstreamPlace {
  readonly host: string;
  readonly port: number;
  /** `ca` is the branch's own, and `trust` the route's. `names` are those that its certificate may have. */
  readonly tls?: { readonly ca?: string; readonly trust?: string; readonly names: readonly string[] };
}

/** The upstream showed a certificate that the branch does not accept. */
export class UntrustedUpstream extends Error {
  readonly code: string;
  readonly certificate?: X509Certificate;

  constructor(code: string, certificate?: X509Certificate) {
    super(code);
    this.code = code;
    this.certificate = certificate;
  }
}

export function upstreamPlace(
  upstream: string,
  { ca, trust, virtualHost }: { ca?: string; trust?: string; virtualHost?: string },
): UpstreamPlace {
  const place = placeOf(upstream);
  const names = [place.host, ...(virtualHost ? [virtualHost.replace(/:\d+$/, '')] : [])];
  if (trust !== undefined && pinnedIn(trust).length === 0)
    throw new ProcuraError('bad-input', 'What a route trusts must be one or more certificates, in PEM.');
  return upstream.startsWith('https:') ? { ...place, tls: { ca, trust, names } } : place;
}

function pinnedIn(trust: string): X509Certificate[] {
  try {
    return (trust.match(PEM) ?? []).map((pem) => new X509Certificate(pem));
  } catch {
    return [];
  }
}

/** An appliance's own certificate seldom has the right name or dates, so a pinned one is judged by its bytes alone. */
function requireTrusted(socket: TLSSocket, trust = ''): void {
  if (socket.authorized) return;
  const shown = socket.getPeerX509Certificate();
  if (!shown || !pinnedIn(trust).some(({ raw }) => raw.equals(shown.raw)))
    throw new UntrustedUpstream(String(socket.authorizationError), shown);
}

/** Resolves once the upstream is known to be the right one, so nothing is written to another. */
export function connectTo(
  { host, port, tls }: UpstreamPlace,
  { allowHalfOpen = false } = {},
): Promise<Socket> {
  return new Promise<Socket>((resolve, reject) => {
    const options = tls && {
      host,
      port,
      ca: tls.trust ?? tls.ca,
      allowPartialTrustChain: tls.trust !== undefined,
      servername: tls.names.findLast((name) => !isIP(name)),
      rejectUnauthorized: false,
    };
    const socket = options
      ? connectTls({
          ...options,
          checkServerIdentity(_, certificate) {
            const faults = tls.names.map((name) => checkServerIdentity(name, certificate));
            return faults.every(Boolean) ? faults[0] : undefined;
          },
        })
      : connectTcp({ host, port, allowHalfOpen });
    const timer = setTimeout(
      () => socket.destroy(Object.assign(new Error('no answer'), { code: 'ETIMEDOUT' })),
      CONNECT_TIMEOUT,
    ).unref();
    socket.setNoDelay().on('error', reject);
    socket.once(tls ? 'secureConnect' : 'connect', () => {
      clearTimeout(timer);
      try {
        if (tls) requireTrusted(socket as TLSSocket, tls.trust);
        resolve(socket);
      } catch (error) {
        socket.destroy(error as Error);
      }
    });
  });
}

/** A server that refuses an upload may answer and hang up at once. Node would drop that answer at the first failed write. */
function readOnAfterFailedWrites(socket: Socket): Socket {
  const [write, writev] = [socket._write.bind(socket), socket._writev?.bind(socket)];
  const excusing =
    (done: (error?: Error | null) => void) =>
    (error?: NodeJS.ErrnoException | null): void =>
      done(error?.code === 'EPIPE' || error?.code === 'ECONNRESET' ? undefined : error);
  socket._write = (chunk, encoding, done) => write(chunk, encoding, excusing(done));
  if (writev) socket._writev = (chunks, done) => writev(chunks, excusing(done));
  return socket;
}

/** Keeps connections to one upstream, with or without TLS. */
export function agentFor(place: UpstreamPlace): Agent {
  return Object.assign(new Agent({ keepAlive: true, timeout: KEEP_ALIVE }), {
    createConnection(_: unknown, done: (error: unknown, socket?: Socket) => void): undefined {
      connectTo(place).then((socket) => done(null, readOnAfterFailedWrites(socket)), done);
    },
  });
}
