import type { SignedCert } from './bundle.ts';
import type { KeyId } from './key.ts';
import type { RevocationView } from './revocations.ts';

/**
 * How a search came to know a fact: one cert, trails one after another, or the parallel trails of a
 * threshold. Trails share their parts, because the certs behind a linked name can repeat exponentially.
 */
export interface Trail {
  readonly cert?: SignedCert;
  readonly parts: readonly Trail[];
  readonly parallel?: boolean;
  /** The issuers on this trail who have revoked anything. */
  readonly revokers: readonly KeyId[];
  /** Keys that revoked a cert on this trail, and so may not stand above it. */
  readonly barred: readonly KeyId[];
}

/** A cert in a proof, with its issuer and the issuers of every cert before it. */
export interface Link<C extends SignedCert = SignedCert> {
  readonly signed: C;
  readonly above: ReadonlySet<KeyId>;
}

export const EMPTY_TRAIL: Trail = { parts: [], revokers: [], barred: [] };

function union(a: readonly KeyId[], b: readonly KeyId[]): readonly KeyId[] {
  if (a.length === 0) return b;
  return b.length === 0 ? a : [...new Set([...a, ...b])];
}

/** The trail of one cert, or none if its own issuer revoked it. */
export function trailOf(signed: SignedCert, revocations: RevocationView | undefined): Trail | undefined {
  const { issuer } = signed.cert;
  const barred = revocations?.revokersOf(signed.cert) ?? [];
  if (barred.includes(issuer)) return undefined;
  return {
    cert: signed,
    parts: [],
    parallel: false,
    revokers: revocations?.isRevoker(issuer) ? [issuer] : [],
    barred,
  };
}

function join(a: Trail, b: Trail, parallel: boolean): Trail {
  if (a === EMPTY_TRAIL) return b;
  if (b === EMPTY_TRAIL) return a;
  return {
    cert: undefined,
    parts: [a, b],
    parallel,
    revokers: union(a.revokers, b.revokers),
    barred: union(a.barred, b.barred),
  };
}

/** One trail and then another, or none if someone on the first revoked something on the second. */
export function follow(upper: Trail, lower: Trail): Trail | undefined {
  return upper.revokers.some((key) => lower.barred.includes(key)) ? undefined : join(upper, lower, false);
}

export function sideBySide(trails: readonly Trail[]): Trail {
  return trails.reduce((joined, trail) => join(joined, trail, true), EMPTY_TRAIL);
}

/** Whether `a` can stand wherever `b` can. */
export function isAsGood(a: Trail, b: Trail): boolean {
  return (
    a.revokers.every((key) => b.revokers.includes(key)) && a.barred.every((key) => b.barred.includes(key))
  );
}

/** Every trail below `top`, each once and after its parts. Iterative, because chains can be long. */
function partsFirst(top: Trail): Trail[] {
  const done = new Set<Trail>();
  const stack = [top];
  for (let trail = stack.at(-1); trail; trail = stack.at(-1)) {
    const next = trail.parts.find((part) => !done.has(part));
    if (next) stack.push(next);
    else done.add(stack.pop() ?? trail);
  }
  return [...done];
}

/** The certs of a trail, each once, from the root down. */
export function certsOf(top: Trail): SignedCert[] {
  return partsFirst(top)
    .map(({ cert }) => cert)
    .filter((cert) => cert !== undefined);
}

/** The certs of a trail with who stands above each, wherever in the trail it is used. */
export function linksOf(top: Trail): Link[] {
  const trails = partsFirst(top);
  const issuers = new Map<Trail, readonly KeyId[]>();
  for (const trail of trails) {
    const own = trail.cert ? [trail.cert.cert.issuer] : [];
    issuers.set(
      trail,
      trail.parts.reduce<readonly KeyId[]>((keys, part) => union(keys, issuers.get(part) ?? []), own),
    );
  }
  const above = new Map<Trail, readonly KeyId[]>();
  for (const trail of trails.toReversed()) {
    let keys = above.get(trail) ?? [];
    for (const part of trail.parts) {
      above.set(part, union(above.get(part) ?? [], keys));
      if (!trail.parallel) keys = union(keys, issuers.get(part) ?? []);
    }
  }
  return trails.flatMap((trail) =>
    trail.cert
      ? [
          {
            signed: trail.cert,
            above: new Set([...(above.get(trail) ?? []), trail.cert.cert.issuer]),
          },
        ]
      : [],
  );
}
