import { existsSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { organisationSchema, peerSchema } from '../../shared/api/peers.ts';
import { ProcuraError } from '../../shared/base/errors.ts';
import { foldName, listInWords } from '../../shared/base/text.ts';
import { handleSchema, hashSchema } from '../../shared/organisation/fields.ts';
import { type KeyId, shortId } from '../../shared/spki/key.ts';
import { readValue, writeValue } from '../../shared/storage/values.ts';
import { DATABASE_FILE, type WalletDatabase, withWalletDatabase } from '../database.ts';

export const profileSchema = z.object({
  key: hashSchema,
  custody: z.enum(['keychain', 'passphrase', 'throwaway']),
  organisation: organisationSchema,
  office: peerSchema,
  /** `handle` is their id at the office. What they are called now is in the office's records. */
  person: z.object({ handle: handleSchema, name: z.string() }),
  /** A key that has been replaced, and is still to be unbound. */
  retiring: hashSchema.optional(),
});

/** One person on one device in one organisation. It holds nothing secret. */
export type Profile = z.infer<typeof profileSchema>;

export function readProfile(db: WalletDatabase): Promise<Profile | undefined> {
  return readValue(db, 'profile', profileSchema);
}

export function writeProfile(db: WalletDatabase, profile: Profile): Promise<void> {
  return writeValue(db, 'profile', profile);
}

export interface ProfileEntry {
  readonly directory: string;
  readonly profile: Profile;
}

/** A home's first organisation lives in the home itself, and each further one in a folder of its own. */
export async function profilesIn(home: string): Promise<ProfileEntry[]> {
  const further = join(home, 'organisations');
  const directories = [home, ...(await readdir(further).catch(() => [])).map((name) => join(further, name))];
  const entries: ProfileEntry[] = [];
  for (const directory of directories.filter((candidate) => existsSync(join(candidate, DATABASE_FILE)))) {
    const profile = await withWalletDatabase(directory, readProfile);
    if (profile) entries.push({ directory, profile });
  }
  return entries;
}

export async function directoryFor(home: string, organisation: KeyId): Promise<string> {
  const entries = await profilesIn(home);
  const known = entries.find(({ profile }) => profile.organisation.key === organisation);
  return (
    known?.directory ?? (entries.length === 0 ? home : join(home, 'organisations', shortId(organisation)))
  );
}

export function notJoined(home: string): ProcuraError {
  return new ProcuraError(
    'not-joined',
    `There is no wallet in ${home} yet. Join with an invitation from your office.`,
  );
}

/** The folder of the organisation that part of a name, or the start of a key, picks. With neither, the first. */
export async function profileDirectory(home: string, organisation = ''): Promise<string> {
  const entries = await profilesIn(home);
  const wanted = foldName(organisation);
  const matching = entries.filter(
    ({ profile }) =>
      foldName(profile.organisation.name).includes(wanted) || profile.organisation.key.startsWith(wanted),
  );
  if (matching[0] && (matching.length === 1 || wanted === '')) return matching[0].directory;
  if (entries.length === 0) throw notJoined(home);
  throw new ProcuraError(
    'bad-input',
    `--organisation must pick one of ${listInWords(entries.map(({ profile }) => profile.organisation.name))}.`,
  );
}
