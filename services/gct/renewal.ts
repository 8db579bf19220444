import { listingsOf } from '../../shared/api/admin/directory.ts';
import { append, chunked, unique } from '../../shared/base/collections.ts';
import { eventLoopYielder } from '../../shared/base/event-loop.ts';
import { DAY } from '../../shared/base/time.ts';
import { guardedAddress } from '../../shared/organisation/branches.ts';
import { isForEveryone, isRequestName } from '../../shared/organisation/grants.ts';
import { isDated } from '../../shared/organisation/membership.ts';
import { dueForRenewal, renewed } from '../../shared/organisation/renewal.ts';
import type { SignedCert } from '../../shared/spki/bundle.ts';
import type { HashId } from '../../shared/spki/hash.ts';
import { termId, termsOf } from '../../shared/spki/subject.ts';
import type { VerifiedCert } from '../../shared/spki/verify.ts';
import type { Authority } from './authority.ts';

/** Names are renewed in their last year, so that a wallet or a branch that is off for months misses nothing. */
const RENEWAL_LEAD = 365 * DAY;
/** How many are signed in one turn, between which other work goes on. */
const BATCH = 500;

/** What only keeps the organisation running: names, and the appointments of branches to their addresses. */
function isMachinery({ cert }: SignedCert): boolean {
  return cert.kind === 'name'
    ? !isRequestName(cert.name.bytes.toString()) && !isDated(cert)
    : cert.subject.kind === 'term' && guardedAddress(cert) !== undefined;
}

/** `among` limits the search to the subjects of some certs. */
function due({ store, host }: Authority, among?: readonly SignedCert[]): SignedCert[] {
  const subjects = among && unique(among.flatMap(({ cert }) => termsOf(cert.subject).map(termId)));
  const certs = subjects?.flatMap((id) => store.about(id)) ?? store.issuedBy(host.key);
  return dueForRenewal(
    certs.filter((signed) => signed.cert.issuer === host.key && isMachinery(signed)),
    host.now() + RENEWAL_LEAD,
    (signed) =>
      store.revocations.revokersOf(signed.cert).some((key) => key === host.key || key === host.root),
  );
}

/** A team that the office holds for a successor stays theirs. */
function heldAgain(
  authority: Authority,
  pairs: readonly (readonly [SignedCert, SignedCert])[],
): VerifiedCert[] {
  const { records, at } = authority.people();
  const inherited = new Map<string, HashId[]>();
  const statements = pairs.flatMap(([old, { cert }]) => {
    const terms = records.get('terms', old.cert.hash);
    if (terms?.handOver) append(inherited, terms.handOver.heir, cert.hash);
    return terms ? [records.statement('terms', cert.hash, terms, at)] : [];
  });
  for (const [heir, certs] of inherited)
    statements.push(
      records.statement(
        'inheritance',
        heir,
        { certs: [...(records.get('inheritance', heir)?.certs ?? []), ...certs] },
        at,
      ),
    );
  return statements.map((statement) => authority.sign(statement));
}

/** Renews what a GCT has named, even where it has ended while the GCT was off. */
export async function renewNames(authority: Authority): Promise<void> {
  const { host, store } = authority;
  const listings = new Set(listingsOf(store, host.key, host.now()).map(({ cert }) => cert));
  const pause = eventLoopYielder();
  for (const batch of chunked(due(authority), BATCH)) {
    await authority.mutex.runExclusive(async () => {
      // A change, or another replica, may have come first.
      const stillDue = new Set(due(authority, batch));
      const pairs = batch
        .filter((old) => stillDue.has(old))
        .map((old) => [old, authority.sign(renewed(old.cert, host.now()))] as const);
      if (pairs.length === 0) return;
      // An earlier release would take a service that is listed twice for two.
      const replaced = pairs.map(([{ cert }]) => cert.hash).filter((hash) => listings.has(hash));
      await authority.keep(
        {
          certs: [...pairs.map(([, next]) => next), ...heldAgain(authority, pairs)],
          crls: authority.signRevocation(replaced, 'renewed'),
        },
        {
          announce: (signed) => !authority.isOffice || isForEveryone(host.key, signed),
          isRoutine: true,
          events: [
            {
              kind: 'name',
              outcome: 'renewed',
              reason: `${pairs.length} in all`,
              key: host.key,
              by: authority.config.name,
            },
          ],
        },
      );
    });
    if (host.tasks.signal.aborted) return;
    await pause();
  }
}
