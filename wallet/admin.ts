import { AdminClient } from '../shared/api/admin/client.ts';
import { areaResource } from '../shared/organisation/administration.ts';
import { trySync } from './office/sync.ts';
import type { OnlineWallet, Wallet } from './wallet.ts';

/** Administers as the wallet's owner, with the chains that they hold. */
export function adminClientOf(wallet: OnlineWallet): AdminClient {
  return new AdminClient({
    sender: wallet.sender,
    root: wallet.root,
    store: wallet.store,
    addressBook: wallet.addressBook,
    refresh: () => trySync(wallet),
  });
}

/** Whether the owner may see who can do what across the organisation. */
export function canOversee(wallet: Pick<Wallet, 'prove'>): boolean {
  return wallet.prove({ resource: areaResource('audit'), actions: ['read'] }) !== undefined;
}
