import type { IncomingHttpHeaders } from 'node:http';
import { type ApplicationReply, valueIn } from '../../shared/api/branch/relay.ts';
import { BoundedCache } from '../../shared/base/bounded-cache.ts';
import { MINUTE } from '../../shared/base/time.ts';
import { decoded } from '../../shared/http/content-coding.ts';
import type { ByteStream } from '../../shared/http/digest.ts';

const LIFETIME = 2 * MINUTE;
const MOST = { addresses: 5000, bytesRead: 2 * 1024 * 1024, addressLength: 1000 };
/** Whatever stands between quotes, brackets or spaces, and has a dot or a slash in it, may be an address. */
const WORD = /[^\s"'`()<>\\,]+/g;

/**
 * A sandboxed page has no origin, so to the browser what it loads comes from another site, and says nothing more.
 * The one thing that tells it apart is that the application has just named it. So each address in a document that may
 * be sandboxed, and in the styles and scripts that this loads, can be read once by a page with no origin.
 */
export class SandboxedFrames {
  private readonly named = new BoundedCache<string, { uses: number; until: number }>(MOST.addresses);

  /** Spends one mention of an address. */
  takes(url: string): boolean {
    const mention = this.named.take(url);
    if (!mention || performance.now() > mention.until) return false;
    if (--mention.uses > 0) this.named.obtain(url, () => mention);
    return true;
  }

  private note(text: string, page: URL, seen: Set<string>): void {
    for (const [word] of text.matchAll(WORD)) {
      const written = word.replace(/^(src|href|data|poster)=/i, '').replaceAll('&amp;', '&');
      if (!/[./]/.test(written) || written.length > MOST.addressLength || !URL.canParse(written, page.href))
        continue;
      const { origin, pathname, search } = new URL(written, page);
      const url = origin + pathname + search;
      if (origin !== page.origin || seen.has(url)) continue;
      seen.add(url);
      const earlier = this.named.take(url);
      const uses = earlier && performance.now() < earlier.until ? earlier.uses + 1 : 1;
      this.named.obtain(url, () => ({ uses, until: performance.now() + LIFETIME }));
    }
  }

  private async *noting(body: ByteStream, page: URL): ByteStream {
    const [decoder, seen] = [new TextDecoder(), new Set<string>()];
    let [rest, read] = ['', 0];
    for await (const chunk of body) {
      if (read < MOST.bytesRead) {
        // An address may go on in the next chunk.
        const text = rest + decoder.decode(chunk, { stream: true });
        this.note(text, page, seen);
        rest = text.slice(-MOST.addressLength);
      }
      read += chunk.length;
      yield chunk;
    }
  }

  /** Passes a reply on, and notes what it names if it may be such a document. `isLoadedByOne` where `takes` let its request in. */
  watch(
    reply: ApplicationReply,
    url: string,
    request: IncomingHttpHeaders,
    isLoadedByOne: boolean,
  ): ApplicationReply {
    const destination = request['sec-fetch-dest'];
    if (!isLoadedByOne && destination !== 'iframe' && destination !== 'document') return reply;
    const { headers, status } = reply;
    const isSandboxed =
      isLoadedByOne ||
      destination === 'iframe' ||
      headers.some(([name, value]) => name === 'content-security-policy' && /(^|;)\s*sandbox/i.test(value));
    const isText = /html|css|javascript|svg/i.test(valueIn(headers, 'content-type') ?? '');
    const coding = valueIn(headers, 'content-encoding');
    const plain = isSandboxed && isText && status === 200 && decoded(reply.body, coding);
    if (!plain) return reply;
    // A copy from the browser's cache would name things that nobody here has seen named.
    const dropped = coding ? /^(cache-control|content-(encoding|length))$/ : /^cache-control$/;
    return {
      ...reply,
      headers: [...headers.filter(([name]) => !dropped.test(name)), ['cache-control', 'no-store']],
      body: this.noting(plain, new URL(url)),
    };
  }
}
