import { realpath, stat } from 'node:fs/promises';
import { join, resolve, sep } from 'node:path';
import { z } from 'zod';
import { type Route, routeSchema } from '../../shared/admin/routes.ts';
import { type CatalogueEntry, RESERVED_PATH } from '../../shared/branch/operations.ts';
import { RELAY_PATH } from '../../shared/branch/relay.ts';
import { uniqueBy } from '../../shared/collections.ts';
import { orFault, ProcuraError } from '../../shared/errors.ts';
import { isNormalResource, normaliseResource } from '../../shared/spki/resource.ts';
import { listInWords } from '../../shared/text.ts';
import { flowingEndpoint, signedEndpoint } from '../host/endpoints.ts';
import type { Host } from '../host/host.ts';
import { readConfigured } from '../host/keys.ts';
import type { FlowingHandler, Handler } from '../host/server.ts';
import { Setting } from '../host/setting.ts';
import { type Application, guardDirect, guardRelay } from './application-binding.ts';
import { type BranchConfig, DEFAULT_FOLDERS } from './config.ts';
import { serveFolder } from './folder-pages.ts';
import { Folder } from './folder.ts';
import { guardFolders } from './http-binding.ts';
import type { Pep } from './pep.ts';
import { guardService } from './soap-binding.ts';
import { Upstream } from './upstream.ts';

interface Served {
  readonly resource: string;
  readonly route: Route;
  readonly application?: Application;
  readonly folder?: Folder;
  readonly base?: string;
}

/** What a branch serves: the routes in its file, and those that administrators have published. */
export class Site {
  private readonly host: Host;
  private readonly config: BranchConfig;
  private readonly pep: Pep;
  private readonly published: Setting<Route[]>;
  private readonly ca?: string;
  private built?: { from: Route[]; served: Served[]; soap: Map<string, Handler>; folders: Handler };

  private constructor(host: Host, config: BranchConfig, pep: Pep, published: Setting<Route[]>, ca?: string) {
    this.host = host;
    this.config = config;
    this.pep = pep;
    this.published = published;
    this.ca = ca;
  }

  static async open(host: Host, config: BranchConfig, pep: Pep): Promise<Site> {
    const published = await Setting.open(host, 'routes', z.array(routeSchema), []);
    const site = new Site(
      host,
      config,
      pep,
      published,
      config.ca && (await readConfigured(config, 'ca', config.ca)),
    );
    site.table();
    return site;
  }

  private resourceOf({ path }: Route): string {
    return normaliseResource(this.config.url + path);
  }

  private serve(route: Route): Served {
    const resource = this.resourceOf(route);
    if (route.kind === 'soap') return { resource, route };
    if (route.kind === 'folder') {
      const folder = new Folder(resolve(this.config.directory, route.directory));
      return {
        resource,
        route,
        folder,
        application: { serve: (request) => serveFolder(folder, resource, route.title, request) },
      };
    }
    const upstream = new Upstream(resource, route, this.ca);
    return {
      resource,
      route,
      base: new URL(upstream.base).pathname,
      application: { route, serve: (request) => upstream.serve(request) },
    };
  }

  private soapHandlersOf({ resource, route }: Served): [string, Handler][] {
    if (route.kind !== 'soap') return [];
    return this.host.soapHandlers(
      new URL(resource).pathname,
      guardService(this.pep, this.host.party, resource, route),
      route.security,
    );
  }

  private table(): NonNullable<Site['built']> {
    const from = this.published.current;
    if (this.built?.from === from) return this.built;
    const served = uniqueBy(
      [...this.config.routes, ...from].map((route) => this.serve(route)),
      ({ resource }) => resource,
    );
    const mounts = served.flatMap(({ resource, folder }) => (folder ? [{ resource, folder }] : []));
    const soap = new Map(served.flatMap((each) => this.soapHandlersOf(each)));
    return (this.built = {
      from,
      served,
      soap,
      folders: signedEndpoint(this.host, guardFolders(this.pep, mounts)),
    });
  }

  all(): readonly Served[] {
    return this.table().served;
  }

  /** The deepest route that holds a resource. */
  at(resource: string): Served | undefined {
    let deepest: Served | undefined;
    for (const each of this.all())
      if (resource.startsWith(each.resource) && each.resource.length > (deepest?.resource.length ?? 0))
        deepest = each;
    return deepest;
  }

  handler(): FlowingHandler {
    const guard = {
      host: this.host,
      pep: this.pep,
      applicationAt: (resource: string) => this.at(resource)?.application,
    };
    const [relay, direct] = [
      flowingEndpoint(this.host, guardRelay(guard)),
      signedEndpoint(this.host, guardDirect(guard)),
    ];
    return (request) => {
      if (request.target === RELAY_PATH) return relay(request);
      const { soap, folders } = this.table();
      const resource = orFault(() => normaliseResource(request.url));
      const isApplication = typeof resource === 'string' && this.at(resource)?.route.kind === 'http';
      return (soap.get(`${request.method} ${request.target}`) ?? (isApplication ? direct : folders))(request);
    };
  }

  async catalogue(): Promise<CatalogueEntry[]> {
    const entries = this.all().map(async ({ resource, route, folder, base }): Promise<CatalogueEntry[]> => {
      const { title } = route;
      if (route.kind === 'soap')
        return [
          { resource, title, kind: 'service', namespace: route.namespace, operations: route.operations },
        ];
      if (route.kind === 'http') return [{ resource, title, kind: 'folder', base }];
      // One folder that has gone missing must not hide the others.
      const listed = (route.listed && (await folder?.list().catch(() => undefined))) || { entries: [] };
      const inside = listed.entries.map(({ name, kind }) => ({
        resource: `${resource}${encodeURIComponent(name)}/`,
        title: name,
        kind,
      }));
      return [
        { resource, title, kind: 'folder' },
        ...inside.filter((entry) => isNormalResource(entry.resource)),
      ];
    });
    return (await Promise.all(entries)).flat();
  }

  /** A remote administrator must not be able to publish the branch's own keys, or the rest of its disk. */
  private async requireShareable(directory: string): Promise<void> {
    const { folders = DEFAULT_FOLDERS, directory: home, name } = this.config;
    const real = (path: string): Promise<string | undefined> =>
      realpath(resolve(home, path)).then(
        (found) => join(found, sep),
        () => undefined,
      );
    const [wanted, ...roots] = await Promise.all([directory, ...folders].map(real));
    if (
      wanted &&
      roots.some((root) => root && wanted.startsWith(root)) &&
      (await stat(wanted).catch(() => undefined))?.isDirectory()
    )
      return;
    throw new ProcuraError(
      'not-allowed',
      `${name} publishes only folders that exist under ${listInWords(folders, 'disjunction')}, beside its configuration. Create it there, or add its place to "folders" in that file.`,
    );
  }

  private requireChangeable(resource: string): void {
    if (this.config.routes.some((route) => this.resourceOf(route) === resource))
      throw new ProcuraError(
        'conflict',
        `${resource} is in the configuration file of ${this.config.name}. Change it there.`,
      );
  }

  /** Adds a route, or replaces the one at its path. */
  async publish(route: Route): Promise<void> {
    const resource = this.resourceOf(route);
    if (resource.startsWith(this.config.url + RESERVED_PATH))
      throw new ProcuraError('bad-path', `${RESERVED_PATH} is Procura's own. Choose another path.`);
    this.requireChangeable(resource);
    if (route.kind === 'folder') await this.requireShareable(route.directory);
    this.soapHandlersOf({ resource, route });
    await this.published.change((routes) => [
      ...routes.filter((other) => this.resourceOf(other) !== resource),
      route,
    ]);
  }

  async unpublish(resource: string): Promise<void> {
    this.requireChangeable(resource);
    if (!this.all().some((each) => each.resource === resource))
      throw new ProcuraError('not-found', `Nothing is published at ${resource}. Check the address.`);
    await this.published.change((routes) => routes.filter((route) => this.resourceOf(route) !== resource));
  }
}
