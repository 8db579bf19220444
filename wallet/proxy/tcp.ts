import type { Socket } from 'node:net';
import type { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { CONNECT } from '../../shared/api/branch/usual-action.ts';
import { ProcuraError } from '../../shared/base/errors.ts';
import { asStream, type ByteStream } from '../../shared/http/digest.ts';
import { explainCut } from '../access/cut.ts';
import { relay } from '../access/relay.ts';
import type { OnlineWallet } from '../wallet.ts';

const LARGEST_HEAD = 64 * 1024;
/** Any other method is preceded by OPTIONS. */
const BROWSER_METHOD = /^(GET|HEAD|POST|OPTIONS) \//;

interface Ends {
  readonly input: ByteStream;
  readonly output: Writable;
  readonly signal?: AbortSignal;
}

/** Carries one connection to a TCP service. It resolves when the service has said its last, and `finished` when the client has. */
export async function connectTcp(
  wallet: OnlineWallet,
  resource: string,
  { input, output, signal }: Ends,
): Promise<{ finished?: Promise<void> }> {
  const request = { method: 'GET', url: resource, headers: [], body: input, opens: 'tcp', signal } as const;
  const { body, finished } = await relay(wallet, request);
  let cut: { error: unknown } | undefined;
  // The output stays open until the reason is known, since ssh ends its ProxyCommand as soon as that closes.
  async function* untilCut(): ByteStream {
    try {
      yield* asStream(body);
    } catch (error) {
      cut = { error };
    }
  }
  await pipeline(untilCut(), output, { end: false });
  if (cut) throw await explainCut(wallet, resource, CONNECT, cut.error);
  output.end();
  return { finished };
}

/** A web page can make the owner's own browser send text to a port, which a service such as Redis would take for commands. */
export async function* withoutBrowsers(socket: Pick<Socket, 'localPort'>, chunks: ByteStream): ByteStream {
  let start: Buffer | undefined = Buffer.alloc(0);
  for await (const chunk of chunks) {
    if (!start) {
      yield chunk;
      continue;
    }
    start = Buffer.concat([start, chunk]);
    const text = start.toString('latin1');
    const isHttp =
      BROWSER_METHOD.test(text) && (!text.includes('\n') || /^[^\n]* HTTP\/1\.\d\r\n/.test(text));
    const [head = '', body] = text.split('\r\n\r\n', 2);
    if (isHttp && body === undefined && text.length <= LARGEST_HEAD) continue;
    const isOwnHost = new RegExp(`^host: *(127\\.0\\.0\\.1|localhost):${socket.localPort}$`, 'im').test(head);
    if (isHttp && (body === undefined || !isOwnHost || /^(origin|sec-fetch-site):/im.test(head)))
      throw new ProcuraError('not-allowed', 'A browser cannot use the port of a TCP service.');
    yield start;
    start = undefined;
  }
}

/** What to type, to reach a TCP service at its local port. */
export function connectionLine(app: string | undefined, port: number): string {
  if (app === 'ssh') return `ssh -p ${port} 127.0.0.1`;
  return app === 'postgresql' ? `psql -h 127.0.0.1 -p ${port}` : `127.0.0.1:${port}`;
}
