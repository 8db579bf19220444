import { existsSync } from 'node:fs';
import { readFile, rename, stat, writeFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import type { AdminClient } from '../../shared/api/admin/client.ts';
import { type ListedService, requireRotatable } from '../../shared/api/admin/directory.ts';
import { ADMIN_REKEY } from '../../shared/api/admin/operations/services.ts';
import { ProcuraError } from '../../shared/base/errors.ts';
import { decodeLeniently } from '../../shared/base/text.ts';
import { sealKey, unsealKey } from '../../shared/keys/sealed.ts';
import { type KeyId, publicKeyFrom } from '../../shared/spki/key.ts';
import { generatePrivateKey } from '../../shared/spki/signer.ts';
import { writeValue } from '../../shared/storage/values.ts';
import { OWNERS } from '../host/host.ts';
import { loadServiceKey, passphraseFor } from '../host/keys.ts';
import { type HostTables, openStorage } from '../host/storage/database.ts';
import { configFilesAt, MIGRATIONS_OF, readServiceConfig } from '../launch/service.ts';

/** Configurations beside this one that pin the old key, such as a branch's for its GCT. */
async function repin(directory: string, old: KeyId, next: KeyId): Promise<void> {
  for (const file of await configFilesAt(directory)) {
    const text = decodeLeniently(await readFile(file));
    if (!text.includes(old)) continue;
    await writeFile(`${file}.next`, text.replaceAll(old, next), {
      mode: (await stat(file)).mode,
      flush: true,
    });
    await rename(`${file}.next`, file);
  }
}

/** Replaces a service's key. The new one is on disk before headquarters hears of it, so an interrupted run can be repeated. */
export async function rotateServiceKey(
  client: AdminClient,
  file: string,
  passphrase: string | undefined,
): Promise<ListedService> {
  const config = await readServiceConfig(file);
  const listed = client.services().find(({ url }) => url === config.url);
  if (!listed)
    throw new ProcuraError('not-found', `Headquarters lists no service at ${config.url}. Add it first.`);
  requireRotatable(listed);

  const secret = await passphraseFor(config, passphrase);
  const old = publicKeyFrom(await loadServiceKey(config, secret)).id;
  const path = resolve(config.directory, config.keyFile);
  const nextPath = `${path}.next`;
  if (!existsSync(nextPath))
    await writeFile(nextPath, await sealKey(generatePrivateKey(), secret), { mode: 0o600, flush: true });
  const key = publicKeyFrom(await unsealKey(await readFile(nextPath, 'utf8'), secret)).id;

  const { db } = await openStorage<HostTables>(config, MIGRATIONS_OF[config.role]);
  await writeValue(db, OWNERS, [old, key]).finally(() => db.destroy());
  await client.call(client.service('headquarters'), ADMIN_REKEY, { url: config.url, key });
  await repin(config.directory, old, key);
  await rename(nextPath, path);
  return { ...listed, key };
}
