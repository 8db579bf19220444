import { z } from 'zod';
import type { KeyId } from '../../../shared/spki/key.ts';
import { readValue, removeValue, writeValue } from '../../../shared/storage/values.ts';
import type { AuthorityView } from '../../gct/authority.ts';

const PREFIX = 'outdated-wallet ';

/** Notes whether a device runs a release that can follow neither a rotation nor a move. */
export async function noteRelease(
  { host }: Pick<AuthorityView, 'host'>,
  key: KeyId,
  isOutdated: boolean,
): Promise<void> {
  const wasOutdated = (await readValue(host.db, PREFIX + key, z.boolean())) ?? false;
  if (wasOutdated === isOutdated) return;
  await (isOutdated ? writeValue(host.db, PREFIX + key, true) : removeValue(host.db, PREFIX + key));
}

export async function countOutdatedWallets(authority: AuthorityView): Promise<number> {
  const rows = await authority.host.db
    .selectFrom('stored_values')
    .select('name')
    .where('name', 'like', `${PREFIX}%`)
    .execute();
  const nameSpace = authority.nameSpace();
  return rows.filter(({ name }) => nameSpace.ownerOf(name.slice(PREFIX.length))?.current).length;
}
