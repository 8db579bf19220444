import { z } from 'zod';
import { localPortOf } from '../../shared/api/branch/local-port.ts';
import type { CatalogueEntry } from '../../shared/api/branch/operations.ts';
import { rebase } from '../../shared/api/branch/relay.ts';
import { ProcuraError } from '../../shared/base/errors.ts';
import { rightsNamedIn } from '../../shared/organisation/downstream.ts';
import { foldResource } from '../../shared/organisation/spelling.ts';
import { certsLeadingTo } from '../../shared/spki/prove.ts';
import { ancestorsOrSelf } from '../../shared/spki/resource.ts';
import { readValue, writeValue } from '../../shared/storage/values.ts';
import { knownBranches, refreshCatalogueAt, storedCatalogues } from '../access/catalogue.ts';
import { policiesOnOwner } from '../access/holdings.ts';
import { nearestResource } from '../access/relay.ts';
import { officeState } from '../office/state.ts';
import { trySync } from '../office/sync.ts';
import type { OnlineWallet, StoredWallet } from '../wallet.ts';
import { SECRET_ADDRESS } from './local-request.ts';

const SERVED = 'served-applications';

/** What a local address can stand for: applications, TCP services and folders. */
export async function storedEntries(wallet: StoredWallet): Promise<CatalogueEntry[]> {
  const catalogues = await storedCatalogues(wallet);
  return catalogues.flatMap(({ entries }) => entries).filter(({ kind, tcp }) => kind === 'folder' || tcp);
}

/** The same as its branches last listed it. */
export async function storedApplicationOf(
  wallet: StoredWallet,
  resource: string,
): Promise<CatalogueEntry | undefined> {
  const holding = (await storedEntries(wallet)).filter((entry) => resource.startsWith(entry.resource));
  holding.sort((a, b) => a.resource.length - b.resource.length);
  return holding.findLast(({ base, tcp }) => base ?? tcp) ?? holding[0];
}

/** The published application, TCP service or folder that holds an address. */
export async function applicationOf(wallet: OnlineWallet, url: string): Promise<CatalogueEntry> {
  const find = async (): Promise<CatalogueEntry | undefined> => {
    const resource = nearestResource(wallet, url);
    await refreshCatalogueAt(wallet, resource);
    return storedApplicationOf(wallet, resource);
  };
  const entry = (await find()) ?? (await trySync(wallet).then(find));
  if (entry) return entry;
  const resource = nearestResource(wallet, url);
  const alike = (await storedEntries(wallet)).find((each) =>
    foldResource(resource).startsWith(foldResource(each.resource)),
  );
  throw new ProcuraError(
    'not-found',
    `No branch publishes an application, a TCP service or a folder at ${resource}. ${alike ? `Did you mean ${alike.resource}?` : '"procura resources" lists what there is.'}`,
  );
}

/** The published address behind a local one, which a colleague may have sent. Any other address stays as it is. */
export async function publishedAddressOf(wallet: StoredWallet, url: string): Promise<string> {
  const [origin, port] = /^http:\/\/(?:127\.0\.0\.1|localhost):(\d+)(?=[/?#]|$)/i.exec(url) ?? [];
  if (!origin || knownBranches(wallet).some(({ address }) => address === `${origin}/`)) return url;
  const entry = (await storedEntries(wallet)).find(
    (each) => (each.base ?? each.tcp) && localPortOf(each) === Number(port),
  );
  return entry ? (rebase(url, origin + (entry.base ?? '/'), entry.resource) ?? entry.resource) : url;
}

async function servedBefore({ db }: StoredWallet): Promise<string[]> {
  return (await readValue(db, SERVED, z.array(z.string()))) ?? [];
}

/** An address that was given out is served from then on, so that what was saved with it says why it no longer opens. */
export async function markServed(wallet: StoredWallet, resource: string): Promise<void> {
  const before = await servedBefore(wallet);
  if (!before.includes(resource)) await writeValue(wallet.db, SERVED, [...before, resource]);
}

/** The applications and TCP services of which the owner has or can ask for any part, and whatever they had an address for. */
export async function ownApplications(wallet: StoredWallet): Promise<CatalogueEntry[]> {
  const rights = [
    ...rightsNamedIn(certsLeadingTo(wallet.store, wallet.key)),
    ...(await officeState(wallet)).offers,
    ...(await policiesOnOwner(wallet)),
  ];
  const [named, above] = [
    new Set(rights.map(({ resource }) => resource)),
    new Set(rights.flatMap(({ resource }) => ancestorsOrSelf(resource))),
  ];
  const earlier = await wallet.db
    .selectFrom('stored_values')
    .select('name')
    .where('name', 'like', `${SECRET_ADDRESS}%`)
    .execute();
  const givenOut = new Set([
    ...(await servedBefore(wallet)),
    ...earlier.map(({ name }) => name.slice(SECRET_ADDRESS.length)),
  ]);
  return (await storedEntries(wallet)).filter(
    ({ resource, base, tcp }) =>
      givenOut.has(resource) ||
      ((base ?? tcp) && (above.has(resource) || ancestorsOrSelf(resource).some((each) => named.has(each)))),
  );
}
