import { AdminClient } from '../../shared/api/admin/client.ts';
import { signerFrom } from '../../shared/spki/signer.ts';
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
  const signer = signerFrom(await loadServiceKey(config, passphrase));
  const { db } = await openStorage<GctTables>(config, GCT_MIGRATIONS);
  try {
    const certs = new CertRepository(db);
    await certs.refresh();
    return await work(
      new AdminClient({
        sender: { signer, clock, fetch },
        root: config.organisation.key,
        store: certs.store,
        refresh: () => certs.refresh(),
      }),
    );
  } finally {
    await db.destroy();
  }
}
