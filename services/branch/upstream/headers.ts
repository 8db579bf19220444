import type { HttpRoute } from '../../../shared/api/admin/routes.ts';
import { endToEnd, type HeaderList, isHopByHop, rebase, valueIn } from '../../../shared/api/branch/relay.ts';
import { unique } from '../../../shared/base/collections.ts';
import type { ApplicationRequest } from './request.ts';

/** What speaks for a proxy: who calls, from where, and for which address. */
const FORGEABLE =
  /^(procura-.*|(x-)?forwarded(-.*)?|(x-)?remote-.*|x-(webauth|auth-request)-.*|x-real-ip|(x-|true-|x-cluster-)?client-ip|cf-connecting-ip|x-original-(url|uri|method|host|for|forwarded-for)|x-rewrite-url|proxy)$/;

/** Many servers read every mark in a name as "-". */
export function bareName(name: string): string {
  return name.replace(/[^a-z0-9-]/g, '-');
}

/** Turns the headers of a route's requests into the upstream's, and those of its replies back. */
export class HeaderTranslator {
  /** The upstream's path, with a closing slash. It stands where the route's resource does. */
  readonly base: string;
  /** The name that the route gives its upstream, in place of the one in its URL. */
  readonly virtualHost?: string;
  private readonly resource: string;
  private readonly publishedOrigin: string;
  private readonly url: URL;
  private readonly keepsHost: boolean;
  private readonly fixed: HeaderList;
  private readonly fixedNames: ReadonlySet<string>;
  private readonly fixedSpellings: readonly string[];
  /** Every origin by which the application may mean itself. */
  private readonly ownOrigins: readonly string[];

  constructor(resource: string, { upstream, headers, keepHost = false, rewrite = [] }: HttpRoute) {
    this.resource = resource;
    this.publishedOrigin = new URL(resource).origin;
    this.url = new URL(upstream);
    this.base = this.url.pathname.replace(/\/?$/, '/');
    const given = Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value] as const);
    this.virtualHost = valueIn(given, 'host');
    this.keepsHost = keepHost && this.virtualHost === undefined;
    this.fixed = given.filter(([name]) => name !== 'host');
    this.fixedNames = new Set(given.map(([name]) => bareName(name)));
    this.fixedSpellings = ['Host', ...Object.keys(headers)];
    const { origin, protocol, port } = this.url;
    // nginx joins the name that it was called by to the port that it listens on.
    const name = this.keepsHost ? '127.0.0.1' : this.virtualHost?.replace(/:\d+$/, '');
    const named = this.virtualHost ? [`http://${this.virtualHost}`, `https://${this.virtualHost}`] : [];
    this.ownOrigins = unique([
      origin,
      ...named,
      ...(name && port ? [`${protocol}//${name}:${port}`] : []),
      ...rewrite,
    ]);
  }

  /** The origin that goes with the Host that the application gets. */
  private shownOrigin({ localOrigin }: Pick<ApplicationRequest, 'localOrigin'>): string {
    return (this.keepsHost && localOrigin) || `${this.url.protocol}//${this.virtualHost ?? this.url.host}`;
  }

  /** What is set on every request. */
  fixedFor({ person, token = '' }: Pick<ApplicationRequest, 'person' | 'token'>): HeaderList {
    return this.fixed.map(([name, value]) => [
      name,
      value.replace(/\{(user|token)\}/g, (_, what) => (what === 'user' ? (person?.handle ?? '') : token)),
    ]);
  }

  private aboutCaller({ key, person, token = '', address }: ApplicationRequest): HeaderList {
    const from = address ? [['x-forwarded-for', address.replace(/^::ffff:/, '')] as const] : [];
    if (!person) return [...from, ['procura-key', key]];
    return [
      ...from,
      ['procura-key', key],
      ['procura-user', person.handle],
      ['procura-name', encodeURIComponent(person.name)],
      ['procura-office', person.office],
      ['procura-groups', person.groups.map(encodeURIComponent).join(',')],
      ['procura-token', token],
    ];
  }

  /** A wallet names the application's addresses as they are published. The application gets them under its Host. */
  private translated(name: string, value: string, request: ApplicationRequest, origin: string): string {
    const moved = (url: string): string => rebase(url, this.resource, origin + this.base) ?? url;
    if (name === 'origin') return value === this.publishedOrigin ? origin : value;
    if (name === 'referer') return moved(value);
    if (name === 'if') return value.replace(/<([^>]*)>/g, (_, url: string) => `<${moved(url)}>`);
    if (name !== 'destination' || request.destination === undefined) return value;
    return (value.startsWith('/') ? '' : origin) + (this.base.slice(0, -1) + request.destination || '/');
  }

  /** All but the headers that frame the body. */
  forRequest(request: ApplicationRequest): { headers: HeaderList; spellings: readonly string[] } {
    const { localOrigin } = request;
    const origin = this.shownOrigin(request);
    const headers: (readonly [string, string])[] = [['host', origin.slice(origin.indexOf('//') + 2)]];
    for (const [name, value] of endToEnd(request.headers)) {
      const bare = bareName(name);
      if (FORGEABLE.test(bare) || this.fixedNames.has(bare) || isHopByHop(bare) || bare === 'content-length')
        continue;
      headers.push([name, this.translated(name, value, request, origin)]);
    }
    // Some applications compare an Origin with the Host, and others with the forwarded host. Neither may find a difference.
    const wouldDiffer = origin !== localOrigin && valueIn(request.headers, 'origin') === this.publishedOrigin;
    const forwarded: HeaderList =
      localOrigin && !wouldDiffer
        ? [
            ['x-forwarded-host', localOrigin.slice('http://'.length)],
            ['x-forwarded-proto', 'http'],
            ['x-forwarded-port', /:(\d+)$/.exec(localOrigin)?.[1] ?? '80'],
          ]
        : [];
    for (const header of [...forwarded, ...this.aboutCaller(request)])
      if (!this.fixedNames.has(header[0])) headers.push(header);
    return {
      headers: headers.concat(this.fixedFor(request)),
      spellings: this.fixedSpellings.concat(request.spellings ?? []),
    };
  }

  /** Each way of writing the application's own address, with what the client must be given in its place. */
  replacementsFor({ localOrigin }: Pick<ApplicationRequest, 'localOrigin'>): [string, string][] {
    return this.ownOrigins.map((own) =>
      localOrigin ? [own, localOrigin] : [own + this.base.slice(0, -1), this.resource.slice(0, -1)],
    );
  }

  /** `target` is what the upstream was asked for. */
  private relocated(value: string, request: ApplicationRequest, target: string): string {
    const { origin } = this.url;
    // At a local origin the application's own paths hold, so a relative address is right as it is.
    const isKept = request.localOrigin !== undefined && !value.startsWith('//');
    const url = isKept || !URL.canParse(value, origin) ? value : new URL(value, origin + target).href;
    for (const [from, to] of this.replacementsFor(request)) {
      const moved = rebase(url, `${from}/`, `${to}/`);
      if (moved !== undefined) return moved;
    }
    return value;
  }

  forReply(headers: HeaderList, request: ApplicationRequest, target: string): HeaderList {
    return endToEnd(headers).map((header) => {
      const [name, value] = header;
      if (name === 'set-cookie') return [name, value.replace(/;\s*domain\s*=[^;]*/gi, '')];
      const isAddress = name === 'location' || name === 'content-location';
      return isAddress ? [name, this.relocated(value, request, target)] : header;
    });
  }
}
