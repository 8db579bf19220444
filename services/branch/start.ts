import { resolve } from 'node:path';
import {
  BRANCH_CATALOGUE,
  BRANCH_USAGE,
  type CatalogueEntry,
  LPAP_PATH,
} from '../../shared/branch/operations.ts';
import { hasCode, ProcuraError } from '../../shared/errors.ts';
import { NAMES } from '../../shared/office/roster.ts';
import { parseSexps } from '../../shared/sexp/parse.ts';
import type { KeyId } from '../../shared/spki/key.ts';
import { presentedStore } from '../../shared/spki/presented.ts';
import { findMembership } from '../../shared/spki/prove.ts';
import { isNormalResource, normaliseResource } from '../../shared/spki/resource.ts';
import { term } from '../../shared/spki/subject.ts';
import { spmlFailure, spmlOperation } from '../../shared/spml/messages.ts';
import { MINUTE } from '../../shared/time.ts';
import { signedEndpoint } from '../host/endpoints.ts';
import { Follower } from '../host/feed.ts';
import { type Environment, Host, type Service } from '../host/host.ts';
import type { StoredPolicy } from '../host/policies.ts';
import type { SoapHandler } from '../host/soap-endpoint.ts';
import type { BranchConfig } from './config.ts';
import { BRANCH_MIGRATIONS, type BranchTables } from './database.ts';
import { Folder } from './folder.ts';
import { guardFolders } from './http-binding.ts';
import { Lpap } from './lpap.ts';
import { Pep } from './pep.ts';
import { guardService } from './soap-binding.ts';
import { Usage } from './usage.ts';

export interface Branch extends Service {
  /** What the LPAP holds. */
  policies(): StoredPolicy[];
}

/** A start waits this long for a first provisioning that is making progress, then serves what it has. */
const PROVISIONING_PATIENCE = MINUTE;

function requireMember(host: Host<BranchTables>, key: KeyId, membership: string): void {
  const store = presentedStore(parseSexps(Buffer.from(membership, 'base64')), host.certs.store.revocations);
  if (findMembership(store, term(host.root, NAMES.members), key, { at: host.now() })) return;
  throw new ProcuraError(
    'stranger',
    `${host.config.name} shows this only to members of ${host.config.organisation.name}.`,
  );
}

async function catalogueOf(config: BranchConfig): Promise<CatalogueEntry[]> {
  const entries = config.routes.map(async (route): Promise<CatalogueEntry[]> => {
    const [resource, title] = [normaliseResource(config.url + route.path), route.title];
    if (route.kind === 'soap')
      return [{ resource, title, kind: 'service', namespace: route.namespace, operations: route.operations }];
    const listed = route.listed
      ? (await new Folder(resolve(config.directory, route.directory)).list()).entries
      : [];
    const inside = listed.map(({ name, kind }) => ({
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

/** Starts a branch: its PEP, LPDP and LPAP. It starts whether or not corporate is up. */
export function startBranch(config: BranchConfig, environment: Environment): Promise<Branch> {
  return Host.run(config, environment, BRANCH_MIGRATIONS, async (host: Host<BranchTables>) => {
    const address = normaliseResource(config.url);
    const routes = config.routes.map((route) => ({
      route,
      resource: normaliseResource(config.url + route.path),
    }));
    const [lpap, follower, usage] = [
      new Lpap(host, config.corporate),
      new Follower(host),
      new Usage(host.db),
    ];
    const pep = new Pep({ host, config, address, lpap, follower, usage });
    await Promise.all([lpap.load(), usage.load()]);

    // Bans and revocations from while it was down come before the first request.
    const provision = host.tasks.courier('Provisioning', () =>
      lpap.provision(
        address,
        routes.map(({ resource }) => resource),
      ),
    );
    await Promise.all([follower.follow(config.gct), provision(PROVISIONING_PATIENCE)]);

    const receive: SoapHandler = (request) =>
      lpap.receive(request).catch(async (error: unknown) => {
        if (!hasCode(error, 'conflict')) throw error;
        await provision();
        return spmlFailure(request, 'customError', error.message);
      });
    host.soap(
      LPAP_PATH,
      (['add', 'modify', 'delete'] as const).map((name) => [spmlOperation(`spml:${name}`), receive]),
    );
    host.json(BRANCH_CATALOGUE, async ({ membership }, { key }) => {
      requireMember(host, key.id, membership);
      return { entries: await catalogueOf(config) };
    });
    host.json(BRANCH_USAGE, ({ membership, certs }, { key }) => {
      requireMember(host, key.id, membership);
      return { lastUsed: usage.of(certs) };
    });
    const mounts = routes.flatMap(({ route, resource }) =>
      route.kind === 'folder'
        ? [{ resource, folder: new Folder(resolve(config.directory, route.directory)) }]
        : [],
    );
    for (const { route, resource } of routes) {
      if (route.kind === 'soap')
        host.soap(new URL(resource).pathname, guardService(pep, host.party, resource, route), route.security);
    }
    await host.listen(signedEndpoint(host, guardFolders(pep, mounts)));

    const catchUp = async (): Promise<void> =>
      void (await Promise.all([follower.catchUp(), provision(PROVISIONING_PATIENCE)]));
    return { ...host.asService(catchUp), policies: () => lpap.index.all() };
  });
}
