import { unique } from '../base/collections.ts';
import type { HashId } from './hash.ts';
import type { KeyId } from './key.ts';
import type { Proof } from './prove.ts';
import type { Dependency } from './revocations.ts';
import type { CertStore } from './store.ts';
import { linksOf } from './trail.ts';
import { signerOf } from './verify.ts';

/** In place of a cert's hash: a key that signed for the one revoker. With none listed, an issuer signed with its first key. */
const KEY = 'key:';

function signingKeysIn({ certs }: Proof): Dependency[] {
  const succeeded = certs.filter((signed) => signerOf(signed) !== signed.cert.issuer);
  return unique(succeeded.map(({ cert }) => cert.issuer)).flatMap((issuer) =>
    unique(certs.filter(({ cert }) => cert.issuer === issuer).map(signerOf)).map((key) => ({
      cert: KEY + key,
      revokers: [issuer],
    })),
  );
}

/** Every cert that a proof rests on, name certs included, and who can end the proof by revoking it. */
export function dependenciesOf(proof: Proof): Dependency[] {
  const revokers = new Map<HashId, Set<KeyId>>();
  for (const { signed, above } of proof.chains.flatMap(({ trail }) => linksOf(trail))) {
    revokers.set(signed.cert.hash, new Set([...(revokers.get(signed.cert.hash) ?? []), ...above]));
  }
  return [...[...revokers].map(([cert, keys]) => ({ cert, revokers: [...keys] })), ...signingKeysIn(proof)];
}

export function certsAmong(dependencies: readonly Dependency[]): HashId[] {
  return dependencies.map(({ cert }) => cert).filter((cert) => !cert.startsWith(KEY));
}

/** Whether a cert among them was taken back, or a key that signed one has been replaced. */
export function hasLapsed(
  { revocations, succession }: Pick<CertStore, 'revocations' | 'succession'>,
  dependencies: readonly Dependency[],
): boolean {
  if (revocations.ending(dependencies)) return true;
  if (!succession.hasReplacedKeys) return false;
  const keys = dependencies.filter(({ cert }) => cert.startsWith(KEY));
  const stillSigns = (issuer: KeyId): boolean => {
    const used = keys
      .filter(({ revokers }) => revokers[0] === issuer)
      .map(({ cert }) => cert.slice(KEY.length));
    return (used.length > 0 ? used : [issuer]).every((key) => succession.principalOf(key) === issuer);
  };
  return !dependencies.every(({ revokers }) => revokers.every(stillSigns));
}
