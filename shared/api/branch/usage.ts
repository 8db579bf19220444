import { type HashId, hashOf } from '../../spki/hash.ts';
import type { KeyId } from '../../spki/key.ts';

/** Stands for one key's use of a cert that many share, such as a grant to a team. A branch answers only those who stand above it. */
export function useByKey(cert: HashId, key: KeyId): HashId {
  return hashOf(Buffer.from(`${cert} ${key}`));
}
