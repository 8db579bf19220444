import type { SignedCert } from './bundle.ts';
import type { LegacyAlgorithm } from './hash.ts';
import { covers } from './intersect.ts';
import type { KeyId } from './key.ts';
import type { RevocationView } from './revocations.ts';
import type { Tag } from './tag.ts';
import { verifyCert } from './verify.ts';

/** When, and under which allowances, certs are judged. */
export interface Circumstances {
  readonly at: number;
  readonly allowLegacy?: readonly LegacyAlgorithm[];
}

/** "Does `root` give `subject` all of `tag`?" */
export interface Query extends Circumstances {
  readonly root: KeyId;
  readonly subject: KeyId;
  readonly tag: Tag;
  /** Asks for the right to pass it on, too. */
  readonly delegable?: boolean;
  /** Stands in for the store's own revocations, to ask "what if". */
  readonly revocations?: RevocationView;
}

/** What can be wrong with one cert, whatever chain it is in. */
export type Flaw = 'too-narrow' | 'expired' | 'not-yet-valid' | 'unsupported' | 'bad-signature' | 'legacy';

/** A cert's flaws, for an explanation. */
export function* flawsOf(
  signed: SignedCert,
  { at, allowLegacy = [] }: Circumstances,
  tag?: Tag,
): Generator<Flaw> {
  const { cert } = signed;
  if (cert.kind === 'auth' && !(tag && covers(cert.tag, tag))) yield 'too-narrow';
  if (at > cert.period.notAfter) yield 'expired';
  if (at < cert.period.notBefore) yield 'not-yet-valid';
  if (cert.unsupported) yield 'unsupported';
  const verified = verifyCert(signed);
  if (!verified) yield 'bad-signature';
  else if (verified.legacy.some((algorithm) => !allowLegacy.includes(algorithm))) yield 'legacy';
}

/** Whether a cert has no flaw, with the signature looked at last. With no tag, only name certs can. */
export function isSound(signed: SignedCert, circumstances: Circumstances, tag?: Tag): boolean {
  const { cert } = signed;
  const { at, allowLegacy } = circumstances;
  if (at > cert.period.notAfter || at < cert.period.notBefore || cert.unsupported) return false;
  if (cert.kind === 'auth' && !(tag && covers(cert.tag, tag))) return false;
  return verifyCert(signed)?.legacy.every((algorithm) => allowLegacy?.includes(algorithm)) ?? false;
}
