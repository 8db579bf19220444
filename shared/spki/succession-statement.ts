import { END_OF_TIME } from '../base/time.ts';
import type { SignedCert } from './bundle.ts';
import type { Grant } from './cert.ts';
import type { KeyId } from './key.ts';
import { periodFrom } from './period.ts';
import { term } from './subject.ts';
import { listTag, stringTag } from './tag.ts';

/**
 * `successor`: from the root, "this key also signs for the principal".
 * `change-over`: from that key, "the keys before me no longer do".
 */
const KINDS = ['successor', 'change-over'] as const;

export interface KeyStatement {
  readonly kind: (typeof KINDS)[number];
  readonly principal: KeyId;
  /** A principal's own key is generation 0. */
  readonly generation: number;
  readonly key: KeyId;
}

/** Its subject is a keyholder, so it grants nothing. */
export function writeKeyStatement({ kind, principal, generation, key }: KeyStatement, now: number): Grant {
  return {
    kind: 'auth',
    subject: { kind: 'keyholder', of: term(principal) },
    tag: listTag([kind, String(generation), key].map(stringTag)),
    propagate: false,
    period: { ...periodFrom(now, 0), notAfter: END_OF_TIME },
  };
}

/** What a cert claims about a key. Reading proves nothing. */
export function readKeyStatement({ cert }: SignedCert): KeyStatement | undefined {
  const { subject } = cert;
  if (cert.kind !== 'auth' || subject.kind !== 'keyholder' || subject.of.kind !== 'term') return undefined;
  const { tag } = cert;
  if (tag.kind !== 'list' || tag.items.length !== 3) return undefined;
  const [word, count = '', key] = tag.items.map((item) =>
    item.kind === 'string' ? item.value.bytes.toString() : '',
  );
  const kind = KINDS.find((known) => known === word);
  return kind && key && /^[1-9]\d{0,8}$/.test(count)
    ? { kind, principal: subject.of.key, generation: Number(count), key }
    : undefined;
}
