import type { Route } from '../../shared/api/admin/routes.ts';
import { ancestorsOrSelf } from '../../shared/spki/resource.ts';
import type { Folder } from './folder.ts';
import type { Upstream } from './upstream/http.ts';
import type { TcpUpstream } from './upstream/tcp.ts';

/** A route, with what stands behind it. */
export interface Served {
  readonly resource: string;
  readonly route: Route;
  readonly folder?: Folder;
  readonly upstream?: Upstream;
  readonly tcp?: TcpUpstream;
}

/** A target, split where its route's path ends. Nothing in `path` or `query` has been decoded. */
export interface Located {
  readonly served: Served;
  readonly path: string;
  readonly query: string;
}

function normalName(segment: string): string | undefined {
  try {
    return encodeURIComponent(decodeURIComponent(segment));
  } catch {
    return undefined;
  }
}

/** Finds the deepest route for an address. */
export class RouteTable {
  readonly all: readonly Served[];
  private readonly root: string;
  private readonly byResource: ReadonlyMap<string, Served>;
  private readonly leadingToRoutes: ReadonlySet<string>;

  constructor(origin: string, all: readonly Served[]) {
    this.all = all;
    this.root = `${origin}/`;
    this.byResource = new Map(all.map((served) => [served.resource, served]));
    this.leadingToRoutes = new Set(all.flatMap(({ resource }) => ancestorsOrSelf(resource)));
  }

  at(resource: string): Served | undefined {
    return ancestorsOrSelf(resource)
      .map((ancestor) => this.byResource.get(ancestor))
      .findLast(Boolean);
  }

  locate(target: string): Located | undefined {
    const [whole = ''] = target.split('?', 1);
    let resource = this.root;
    let [served, end] = [this.byResource.get(resource), 0];
    for (const { 0: segment, index } of whole.matchAll(/[^/]+/g)) {
      const name = normalName(segment);
      if (name === undefined || !this.leadingToRoutes.has((resource += `${name}/`))) break;
      if (this.byResource.has(resource))
        [served, end] = [this.byResource.get(resource), index + segment.length];
    }
    return served && { served, path: whole.slice(end), query: target.slice(whole.length) };
  }
}
