import { hashOf } from '../../shared/spki/hash.ts';
import { PASS_HEADER } from './pass.ts';

const COPY = /^(.+)\.procura-([\da-f]{6})=([hs])(.*)$/s;
const LARGEST_COOKIE = 4096;
/** A page's script and its server must see the same value of these, whichever application set it last. */
const FORGERY_TOKEN = /[cx]srf/i;

interface Copy {
  readonly isOwn: boolean;
  /** `h`: hidden from scripts, and so all that there is. `s`: it stands beside the cookie that scripts can see. */
  readonly kind: string;
  readonly name: string;
  readonly pair: string;
}

/**
 * A browser keeps cookies by host and not by port, so every application on 127.0.0.1 would get every other's. Here each
 * cookie is stored under a name that says whose it is, and goes back to that application alone.
 */
export class CookieJar {
  private readonly tag: string;

  constructor(resource: string) {
    this.tag = hashOf(Buffer.from(resource)).slice(0, 6);
  }

  /** What a browser is given for one `Set-Cookie`. */
  toBrowser(header: string): string[] {
    const [, name, value = '', attributes = ''] =
      /^\s*([^=;\s][^=;]*?)\s*=\s*([^;]*)(.*)$/s.exec(header) ?? [];
    const isHidden = /;\s*httponly\s*(;|$)/i.test(attributes);
    const copy = `${name}.procura-${this.tag}=${isHidden ? 'h' : 's'}${value}`;
    // No application may plant a cookie on another, or replace the wallet's.
    if (/\.procura-[\da-f]{6}$/.test(name ?? '') || name?.startsWith(PASS_HEADER)) return [];
    if (name === undefined || copy.length > LARGEST_COOKIE) return [header];
    return isHidden ? [copy + attributes] : [header, `${copy}${attributes}; HttpOnly`];
  }

  private readCopy(pair: string): Copy | undefined {
    const [, name, tag, kind = '', value] = COPY.exec(pair) ?? [];
    return name === undefined ? undefined : { isOwn: tag === this.tag, kind, name, pair: `${name}=${value}` };
  }

  /** What the application is given for a `Cookie`. It is empty where nothing is left. */
  toApplication(header: string): string {
    if (!header.includes('procura-')) return header;
    const pairs = header.split(/;\s*/).filter((pair) => !pair.startsWith(PASS_HEADER));
    const copies = pairs.map((pair) => this.readCopy(pair));
    const kept = pairs.flatMap((pair, index): string[] => {
      const copy = copies[index];
      if (copy) return copy.isOwn && copy.kind === 'h' ? [copy.pair] : [];
      const setters = copies.filter((each) => each?.kind === 's' && each.pair === pair);
      // With no setter, a script has made or changed it.
      if (setters.length === 0 || setters.some((setter) => setter?.isOwn)) return [pair];
      const own = copies.find((each) => each?.isOwn && each.kind === 's' && pair.startsWith(`${each.name}=`));
      return own ? [FORGERY_TOKEN.test(own.name) ? pair : own.pair] : [];
    });
    return kept.join('; ');
  }
}
