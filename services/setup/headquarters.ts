import { Directory } from '../../shared/api/address-book.ts';
import { AdminClient } from '../../shared/api/admin/client.ts';
import { CertRepository } from '../../shared/storage/certs.ts';
import { gctConfigSchema } from '../gct/config.ts';
import { GCT_MIGRATIONS, type GctTables } from '../gct/database.ts';
import { readConfig } from '../host/config.ts';
import type { ServiceEnvironment } from '../host/host.ts';
import { loadServiceKey } from '../host/keys.ts';
import { openStorage } from '../host/storage/database.ts';

/** Administers with headquarters' own key, from its files. The directory comes from its database, so it need not be running. */
export async function asHeadquarters<T>(
  file: string,
  { clock, fetch, passphrase }: Omit<ServiceEnvironment, 'log'>,
  work: (client: AdminClient) => Promise<T>,
): Promise<T> {
  const config = await readConfig(gctConfigSchema, file);
  const { signer, succession } = await loadServiceKey(config, passphrase);
  const { db } = await openStorage<GctTables>(config, GCT_MIGRATIONS);
  try {
    const root = config.organisation.key;
    const certs = new CertRepository(db, { root });
    await certs.refresh();
    const addressBook = new Directory(certs, root, { signer, clock, fetch });
    await addressBook.take(succession);
    return await work(
      new AdminClient({
        sender: { signer, clock, fetch, addressBook },
        root,
        store: certs.store,
        addressBook,
        refresh: () => certs.refresh(),
      }),
    );
  } finally {
    await db.destroy();
  }
}
