import { chunked } from '../../shared/base/collections.ts';
import { hasCode } from '../../shared/base/errors.ts';
import { eventLoopYielder } from '../../shared/base/event-loop.ts';
import { rightsOf } from '../../shared/organisation/downstream.ts';
import type { SignedCert, SignedCrl } from '../../shared/spki/bundle.ts';
import { signCert, signCrl } from '../../shared/spki/issue.ts';
import type { Right } from '../../shared/spki/right.ts';
import type { Contents } from '../../shared/spki/store.ts';
import { termId, termsOf } from '../../shared/spki/subject.ts';
import { writeKeyStatement } from '../../shared/spki/succession-statement.ts';
import { signerOf } from '../../shared/spki/verify.ts';
import { inStoredOrder } from '../../shared/storage/stored-cert.ts';
import type { Authority } from './authority.ts';
import { EVERYONE } from './concerns.ts';

/** How many are signed in one turn, between which other work goes on. */
const BATCH = 200;

/** What a GCT signed with an earlier key. */
export function signedEarlier({ store, host }: Pick<Authority, 'store' | 'host'>): Contents {
  const { principal, publicKey } = host.sender.signer;
  if (!principal) return { certs: [], crls: [] };
  const { succession } = store;
  const { generation } = succession.holderOf(publicKey.id);
  const isEarlier = (signed: SignedCert | SignedCrl): boolean =>
    succession.holderOf(signerOf(signed)).generation < generation;
  return {
    certs: inStoredOrder(
      store.issuedBy(principal).filter((signed) => isEarlier(signed) && !succession.isFinal(signed)),
    ),
    crls: store.revocations.all().filter((list) => list.revoker === principal && isEarlier(list)),
  };
}

/** Returns how many it signed. */
async function signAgain(authority: Authority): Promise<number> {
  const { host, store } = authority;
  const { signer } = host.sender;
  const { certs, crls } = signedEarlier(authority);
  const pause = eventLoopYielder();
  // Revocations go first, so that no follower has a cert without its own.
  const batches: Partial<Contents>[] = [
    ...chunked(crls, BATCH).map((some) => ({ crls: some })),
    ...chunked(certs, BATCH).map((some) => ({ certs: some })),
  ];
  for (const batch of batches) {
    if (host.tasks.signal.aborted) break;
    await authority.mutex.runExclusive(() =>
      host.certs.add(
        {
          // Some may have been cleared away meanwhile.
          certs: batch.certs
            ?.filter(({ cert }) => store.get(cert.hash))
            .map(({ cert }) => signCert(signer, cert)),
          crls: batch.crls?.map(({ crl }) => signCrl(signer, crl)),
        },
        // Offices hold the rights that headquarters gave them, and need the new signatures too.
        {
          announce: ({ cert }) =>
            host.key === host.root && cert.kind === 'auth' && cert.subject.kind !== 'keyholder',
        },
      ),
    );
    host.changes.notify();
    await pause();
  }
  return certs.length + crls.length;
}

/** Returns whether the earlier keys are now ended. They are not while something still has their signature. */
function endEarlierKeys(authority: Authority): Promise<boolean> {
  const { host, store, config } = authority;
  const key = host.sender.signer.publicKey.id;
  return authority.mutex.runExclusive(async () => {
    const { certs, crls } = signedEarlier(authority);
    if (certs.length + crls.length > 0) return false;
    const { principal, generation } = store.succession.holderOf(key);
    const isNews = store.succession.earliestKeyOf(principal) !== key;
    const statement = writeKeyStatement({ kind: 'change-over', principal, generation, key }, host.now());
    const event = {
      kind: 'administration',
      outcome: 'change-over',
      key: principal,
      by: config.name,
      reason: `only the key ${key} signs for it now`,
    } as const;
    await authority.keep(
      { certs: isNews ? [authority.sign(statement)] : [] },
      { announce: true, isRoutine: true, events: isNews ? [event] : [], topics: [EVERYONE] },
    );
    return true;
  });
}

/**
 * After a rotation, signs again all that the earlier keys signed, and then ends them. The same mends a database that is restored
 * from before one. `beforeEnding` passes the new signatures on where the feed does not.
 */
export async function changeOver(authority: Authority, beforeEnding: () => Promise<void>): Promise<void> {
  const { host, store } = authority;
  const { principal, publicKey } = host.sender.signer;
  if (!principal || host.keyProblem()) return;
  do {
    const count = await signAgain(authority);
    if (
      host.tasks.signal.aborted ||
      (count === 0 && store.succession.earliestKeyOf(principal) === publicKey.id)
    )
      return;
    await beforeEnding();
  } while (!(await endEarlierKeys(authority)));
}

/** A right that headquarters has lost track of, in a restore, is not signed again. So the office asks for it anew. */
export function replaceDroppedRights(authority: Authority): void {
  const { host } = authority;
  const owed: Right[] = [];
  const ask = host.tasks.courier('Asking again for rights', async () => {
    for (let right; (right = owed[0]); owed.shift())
      await authority.secure(right, host.now()).catch((error: unknown) => {
        if (!hasCode(error, 'no-rule')) throw error;
      });
  });
  host.certs.onDropped = (certs) => {
    for (const { cert } of certs)
      if (
        cert.issuer === host.root &&
        cert.period.notAfter > host.now() &&
        termsOf(cert.subject).some((each) => termId(each) === host.key)
      )
        owed.push(...rightsOf(cert));
    if (owed.length > 0) void ask();
  };
}
