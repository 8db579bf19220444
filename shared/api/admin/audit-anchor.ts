import { z } from 'zod';
import { hashSchema } from '../../organisation/fields.ts';
import { toCanonical } from '../../sexp/encode.ts';
import { list } from '../../sexp/sexp.ts';
import type { KeyId } from '../../spki/key.ts';
import type { Signer } from '../../spki/signer.ts';
import { isSealedBy, sealOver } from './audit.ts';

/** The last entry of a log that has left a database for the archive. What is still there continues from it. */
export const anchorSchema = z.object({
  version: z.literal(1),
  sequence: z.number().int().min(1),
  hash: hashSchema,
  time: z.number().int(),
  /** Signed, so that deleting the oldest entries cannot pass for archiving them. */
  seal: z.base64(),
});
export type Anchor = z.infer<typeof anchorSchema>;

type AnchoredEntry = Pick<Anchor, 'sequence' | 'hash' | 'time'>;

function anchorBytes(log: string, { sequence, hash, time }: AnchoredEntry): Buffer {
  return toCanonical(list('procura-audit-archived', log, String(sequence), hash, String(time)));
}

export function signAnchor(signer: Signer, log: string, { sequence, hash, time }: AnchoredEntry): Anchor {
  const entry = { sequence, hash, time };
  return { version: 1, ...entry, seal: sealOver(signer, anchorBytes(log, entry)) };
}

export function isAnchorBy(keys: readonly KeyId[], log: string, anchor: Anchor): boolean {
  return isSealedBy(keys, anchor.seal, anchorBytes(log, anchor));
}
