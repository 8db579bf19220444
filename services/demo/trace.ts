import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { FORWARD_LOG } from '../../shared/api/admin/operations/audit.ts';
import { Mutex } from '../../shared/base/mutex.ts';
import type { Fetch } from '../../shared/http/transport.ts';

export interface TracedMessage {
  readonly head: string;
  readonly body: Buffer;
}

/** One request that reached a socket, and its reply once there is one. */
export interface Exchange {
  readonly from: string;
  readonly url: string;
  readonly request: TracedMessage;
  reply?: TracedMessage;
}

function headOf(firstLine: string, headers: Headers): string {
  return [firstLine, ...[...headers].map(([name, value]) => `${name}: ${value}`)].join('\n');
}

/** Records what parties send one another. With a directory, it writes each message to a file of its own. */
export class Trace {
  readonly exchanges: Exchange[] = [];
  private readonly directory?: string;
  private readonly forwarding = new Mutex();
  private count = 0;

  constructor(directory?: string) {
    this.directory = directory;
    if (directory) mkdirSync(directory, { recursive: true });
  }

  private save(stem: string, { head, body }: TracedMessage): void {
    if (!this.directory) return;
    // An XML file stays a valid document: its HTTP head follows in a comment, which cannot hold "--".
    const isXml = /^content-type: .*xml/m.test(head);
    const parts = isXml ? [body, `\n<!--\n${head.replace(/-(?=-)/g, '-\\')}\n-->\n`] : [`${head}\n\n`, body];
    writeFileSync(
      join(this.directory, `${stem}.${isXml ? 'xml' : 'http'}`),
      Buffer.concat(parts.map((part) => Buffer.from(part))),
    );
  }

  /** All that is sent while `work` runs. Services forward their logs on a timer, so those messages wait until it ends. */
  during(work: () => Promise<void>): Promise<Exchange[]> {
    return this.forwarding.runExclusive(async () => {
      const before = this.exchanges.length;
      await work();
      return this.exchanges.slice(before);
    });
  }

  /** Wraps one sender's `fetch`. It holds whole bodies in memory, so it suits demos and tests only. */
  fetchFor(from: string, fetch: Fetch): Fetch {
    const traced: Fetch = async (url, init) => {
      const { host, pathname } = new URL(url);
      const stem = `${String(++this.count).padStart(4, '0')}-${from}-${pathname
        .replace(/[^A-Za-z0-9]+/g, '-')
        .replace(/^-|-$/g, '')
        .slice(0, 60)}`;
      const body = Buffer.from(await new Response(init.body).arrayBuffer());
      const headers = new Headers({ host, ...(init.headers as Record<string, string>) });
      const exchange: Exchange = {
        from,
        url,
        request: { head: headOf(`${init.method} ${pathname} HTTP/1.1`, headers), body },
      };
      const record = (): void => {
        this.exchanges.push(exchange);
        this.save(`${stem}-request`, exchange.request);
      };
      const response = await fetch(url, { ...init, body: body.length > 0 ? body : undefined }).catch(
        (error: unknown) => {
          // A refused connection carried nothing. Any other failure came after the request had gone out.
          if ((error as { cause?: { code?: string } }).cause?.code !== 'ECONNREFUSED') record();
          throw error;
        },
      );
      record();
      const replyBody = Buffer.from(await response.arrayBuffer());
      exchange.reply = { head: headOf(`HTTP/1.1 ${response.status}`, response.headers), body: replyBody };
      this.save(`${stem}-reply`, exchange.reply);
      return new Response(replyBody, response);
    };
    return (url, init) =>
      new URL(url).pathname === FORWARD_LOG.path
        ? this.forwarding.runExclusive(() => traced(url, init))
        : traced(url, init);
  }
}
