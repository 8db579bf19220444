import { z } from 'zod';
import { ProcuraError } from '../../shared/base/errors.ts';
import { parseVersionedJson } from '../../shared/base/json.ts';
import { decodeLeniently } from '../../shared/base/text.ts';
import { fromPkcs8, seal, toPkcs8, unseal } from '../../shared/keys/sealed.ts';
import { bundleFromBytes, bundleToBytes } from '../../shared/spki/bundle.ts';
import { CertRepository } from '../../shared/storage/certs.ts';
import { writeValue } from '../../shared/storage/values.ts';
import type { Custody } from '../../shared/ui/views.ts';
import { withWalletDatabase } from '../database.ts';
import { noteRestore } from '../office/notice-baseline.ts';
import { forgetCursor } from '../office/state.ts';
import { requirePresetOrganisation } from '../presets.ts';
import { Wallet, type WalletEnvironment } from '../wallet.ts';
import { loadKey, storeKey } from './custody.ts';
import { directoryFor, profileSchema, readProfile, writeProfile } from './profile.ts';

const VERSION = 1;
export const LARGEST_BACKUP = 64 * 1024 * 1024;

const text = z.string();
const optionalText = text.nullable();

const backupSchema = z.object({
  version: z.literal(VERSION),
  pkcs8: z.base64(),
  profile: profileSchema,
  objects: z.array(z.base64()),
  values: z.array(z.object({ name: text, value: text })),
  outbox: z.array(z.object({ id: text, errand: text, problem: optionalText })),
  visits: z.array(
    z.object({
      time: z.number(),
      resource: text,
      action: text,
      decided_by: optionalText,
      refused_as: optionalText,
    }),
  ),
  reviews: z.array(z.object({ cert: text, time: z.number() })),
  notices: z.array(z.object({ id: text })),
});

/** The key and everything that the wallet holds, encrypted under a passphrase. */
export async function makeBackup(wallet: Wallet, passphrase: string): Promise<string> {
  const { db, store, vault, profile } = wallet;
  await wallet.certs.refresh();
  const bundles = [
    ...store.all().map((signed) => ({ certs: [signed] })),
    ...store.revocations.all().map((list) => ({ crls: [list] })),
  ];
  const backup: z.infer<typeof backupSchema> = {
    version: VERSION,
    pkcs8: toPkcs8(await loadKey(vault, wallet.key)).toString('base64'),
    profile,
    objects: bundles.map((bundle) => bundleToBytes(bundle).toString('base64')),
    values: await db.selectFrom('stored_values').selectAll().execute(),
    outbox: await db.selectFrom('outbox').selectAll().orderBy('sequence').execute(),
    visits: await db.selectFrom('visits').selectAll().orderBy('sequence').execute(),
    reviews: await db.selectFrom('reviews').selectAll().execute(),
    notices: await db.selectFrom('notices').selectAll().execute(),
  };
  return seal('backup', Buffer.from(JSON.stringify(backup)), passphrase);
}

/** Restores into an empty home, or gives the same wallet its key back and leaves its newer data alone. */
export async function restoreBackup(
  home: string,
  file: Buffer,
  passphrase: string,
  environment: WalletEnvironment,
  custody: Custody = 'keychain',
): Promise<Wallet> {
  const plain = await unseal('backup', decodeLeniently(file), passphrase);
  const backup = parseVersionedJson(backupSchema, VERSION, plain.toString(), 'The backup');
  const directory = await directoryFor(home, backup.profile.organisation.key);
  await withWalletDatabase(directory, async (db) => {
    const existing = await readProfile(db);
    if (!existing) requirePresetOrganisation(await environment.presets?.(), backup.profile.organisation.key);
    if (existing && existing.key !== backup.profile.key) {
      throw new ProcuraError(
        'conflict',
        `This wallet has joined ${existing.organisation.name} with another key. Restore into an empty one.`,
      );
    }
    await storeKey(
      { ...environment, home: directory, custody },
      fromPkcs8(Buffer.from(backup.pkcs8, 'base64')),
    );
    if (existing) return writeProfile(db, { ...existing, custody });

    const bundles = backup.objects.map((object) => bundleFromBytes(Buffer.from(object, 'base64')));
    const repository = new CertRepository(db, { root: backup.profile.organisation.key });
    await repository.add(
      repository.store.succession.accept(
        { certs: bundles.flatMap(({ certs }) => certs), crls: bundles.flatMap(({ crls }) => crls) },
        { history: true },
      ),
      {
        extraWrites: async (transaction) => {
          for (const { name, value } of backup.values) await writeValue(transaction, name, JSON.parse(value));
          await forgetCursor(transaction);
          await noteRestore(transaction);
          for (const table of ['outbox', 'visits', 'reviews', 'notices'] as const) {
            for (const row of backup[table]) await transaction.insertInto(table).values(row).execute();
          }
          await writeProfile(transaction, { ...backup.profile, custody });
        },
      },
    );
  });
  return Wallet.open(directory, environment);
}
