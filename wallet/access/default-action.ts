import { CONNECT } from '../../shared/api/branch/usual-action.ts';
import { orFault } from '../../shared/base/errors.ts';
import { rightsNamedIn } from '../../shared/organisation/downstream.ts';
import { certsLeadingTo } from '../../shared/spki/prove.ts';
import { officeState } from '../office/state.ts';
import type { StoredWallet } from '../wallet.ts';
import { storedCatalogues } from './catalogue.ts';

/** What is meant where no action is named: `connect` for a TCP service, and otherwise `read`. */
export async function defaultAction(wallet: StoredWallet, url: string): Promise<string> {
  const resource = orFault(() => wallet.resourceAt(url));
  const isThere = (each: { resource: string }): boolean => each.resource === resource;
  const entry = (await storedCatalogues(wallet)).flatMap(({ entries }) => entries).find(isThere);
  if (entry) return entry.tcp ? CONNECT : 'read';
  // What was only just published is in no catalogue yet.
  const rights = [
    ...(await officeState(wallet)).offers,
    ...rightsNamedIn(certsLeadingTo(wallet.store, wallet.key)),
  ];
  const actions = rights.filter(isThere).flatMap((right) => right.actions);
  return actions.length > 0 && actions.every((action) => action === CONNECT) ? CONNECT : 'read';
}
