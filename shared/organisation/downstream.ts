import type { z } from 'zod';
import type { SignedCert } from '../spki/bundle.ts';
import type { Cert } from '../spki/cert.ts';
import type { HashId } from '../spki/hash.ts';
import { intersect } from '../spki/intersect.ts';
import type { KeyId } from '../spki/key.ts';
import { certsLeadingTo, findProof } from '../spki/prove.ts';
import { keysOf } from '../spki/resolve.ts';
import { includesRight, type Right, rightsIn, rightTag } from '../spki/right.ts';
import type { CertStore } from '../spki/store.ts';
import { isNothing, type Tag } from '../spki/tag.ts';
import { handleSchema, rightSchema } from './fields.ts';
import type { NameSpace } from './name-space.ts';

/** Stored certs share their tags, so each is read once. */
const RIGHTS = new WeakMap<Tag, Right[]>();

export function rightsOf(cert: Cert): Right[] {
  if (cert.kind !== 'auth' || cert.subject.kind === 'keyholder') return [];
  const rights = RIGHTS.get(cert.tag) ?? rightsIn(cert.tag).rights;
  RIGHTS.set(cert.tag, rights);
  return rights;
}

/** The grants that were made, now or earlier, out of what one cert passes on, by those whose name cert `counts`. */
export function grantsBelow(
  store: CertStore,
  { cert }: SignedCert,
  counts: (naming: SignedCert) => boolean = () => true,
): SignedCert[] {
  if (cert.kind !== 'auth' || !cert.propagate) return [];
  return keysOf(store, cert.subject, counts)
    .flatMap((key) => store.issuedBy(key))
    .filter((below) => below.cert.kind === 'auth' && !isNothing(intersect(cert.tag, below.cert.tag)));
}

/** Certs and everything that flows from them. */
export function downstreamOf(store: CertStore, tops: readonly SignedCert[]): SignedCert[] {
  const found = new Set(tops);
  for (const signed of found) for (const below of grantsBelow(store, signed)) found.add(below);
  return [...found];
}

/** The name certs, current or not, that say who the subjects of these certs are. */
export function namesBehind(store: CertStore, certs: readonly SignedCert[]): SignedCert[] {
  const names = new Set<SignedCert>();
  const collect = (signed: SignedCert): boolean => Boolean(names.add(signed));
  for (const { cert } of certs) keysOf(store, cert.subject, collect);
  return [...names];
}

/** Each resource that the certs name, with every action that they name on it. */
export function rightsNamedIn(certs: readonly SignedCert[]): Right[] {
  const actions = new Map<string, Set<string>>();
  for (const right of certs.flatMap(({ cert }) => rightsOf(cert))) {
    actions.set(right.resource, new Set([...(actions.get(right.resource) ?? []), ...right.actions]));
  }
  return [...actions].map(([resource, names]) => ({ resource, actions: [...names].sort() }));
}

/** Who would lose what if `revokers` took these certs back. Access that has another proof is no loss. */
export function lossesFrom(
  nameSpace: NameSpace,
  root: KeyId,
  certs: readonly HashId[],
  revokers: readonly KeyId[],
): Loss[] {
  const { store } = nameSpace;
  const revocations = store.revocations.supposing(certs, revokers);
  return nameSpace.everyoneEver().flatMap((handle) => {
    const [key] = nameSpace.keysOf(handle);
    if (!key) return [];
    const leading = certsLeadingTo(store, key).filter(({ cert }) => cert.period.notAfter >= nameSpace.at);
    if (!leading.some(({ cert }) => certs.includes(cert.hash))) return [];
    // Access that has yet to start is looked at on its first day.
    const moments = [...new Set(leading.map(({ cert }) => Math.max(cert.period.notBefore, nameSpace.at)))];
    const isLost = (right: Right): boolean =>
      moments.some((at) => {
        const query = { root, subject: key, at, tag: rightTag(right) };
        return findProof(store, query) && !findProof(store, { ...query, revocations });
      });
    const lost = rightsNamedIn(leading)
      .map(({ resource, actions }) => ({
        person: handle,
        resource,
        actions: actions.filter((action) => isLost({ resource, actions: [action] })),
      }))
      .filter(({ actions }) => actions.length > 0);
    return lost.filter((loss) => !lost.some((other) => other !== loss && includesRight(other, loss)));
  });
}

export const lossSchema = rightSchema.extend({ person: handleSchema });
export type Loss = z.infer<typeof lossSchema>;
