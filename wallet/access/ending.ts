import { ENDED_BECAUSE } from '../../shared/organisation/endings.ts';
import type { People } from '../../shared/organisation/people.ts';
import type { SignedCert } from '../../shared/spki/bundle.ts';
import { hasEnded, type Miss, nearestMiss } from '../../shared/spki/miss.ts';
import { certsLeadingTo, periodOf } from '../../shared/spki/prove.ts';
import type { Query } from '../../shared/spki/query.ts';
import { CertStore } from '../../shared/spki/store.ts';
import type { VerifiedCrl } from '../../shared/spki/verify.ts';
import type { Ending } from '../../shared/ui/views.ts';
import type { Presenter } from '../presenter.ts';
import type { Wallet } from '../wallet.ts';

/** So many ended ways to one right are compared. */
const MOST_ENDED = 16;

/** How one chain ended. Of several, the one with the highest `rank` is what the owner lost last. */
interface End {
  readonly miss: Miss;
  readonly rank: number;
  readonly isPaused?: boolean;
}

function endOf(people: People, miss: Miss, chain: readonly SignedCert[]): End {
  const isOffices = ({ revoker }: VerifiedCrl): boolean => revoker === people.office;
  const says = (list: VerifiedCrl | undefined, ...reasons: string[]): boolean =>
    list !== undefined && isOffices(list) && reasons.includes(list.crl.comment ?? '');
  const ends = chain.flatMap((signed, index): End[] => {
    const above = chain.slice(0, index + 1).map(({ cert }) => cert.issuer);
    const { notAfter } = signed.cert.period;
    const revoked = people.store.revocations
      .naming(signed.cert)
      .filter((list) => above.includes(list.revoker) && !says(list, ENDED_BECAUSE.suspended))
      .map((revocation): End => ({
        miss: { ...miss, reason: 'revoked', signed, revocation },
        rank: revocation.crl.date ?? 0,
      }));
    const expired: End = {
      miss: { ...miss, reason: 'expired', signed, revocation: undefined },
      rank: notAfter,
    };
    return notAfter < people.at ? [...revoked, expired] : revoked;
  });
  const byOffice = ends.filter((end) => end.miss.revocation && isOffices(end.miss.revocation));
  const [first] = ends.toSorted(
    (a, b) => a.rank - b.rank || Number(byOffice.includes(a)) - Number(byOffice.includes(b)),
  );
  if (!first) {
    // A suspension is the cause only while it lasts, and only where nothing else has ended the access.
    const name = miss.signed?.cert.kind === 'name' ? miss.signed.cert.name.bytes.toString() : '';
    const isPaused = miss.reason === 'revoked' && people.person(name)?.status === 'suspended';
    return { miss, isPaused, rank: isPaused || miss.reason === 'not-yet-valid' ? Infinity : -Infinity };
  }
  // What the office said higher up was meant for the holder there, and it has drawn the consequence below.
  const end = byOffice.includes(first) ? (byOffice.at(-1) ?? first) : first;
  const { adopted, extended, handedOver, rescheduled } = ENDED_BECAUSE;
  // A grant that went on as another ended when that one did.
  const wentOn = says(end.miss.revocation, adopted, extended, handedOver, rescheduled);
  return { miss: end.miss, rank: wentOn ? 0 : first.rank };
}

/** Why there is no proof. Where the owner had several ways in, it is what ended the last. */
export function explainMiss(
  wallet: Pick<Wallet, 'people'>,
  presenter: Presenter,
  store: CertStore,
  query: Query,
): { miss: Miss; ending?: Ending } {
  const people = wallet.people();
  const nearest = nearestMiss(store, query);
  let [best, miss, certs] = [undefined as End | undefined, nearest, certsLeadingTo(store, query.subject)];
  for (let count = 0; count < MOST_ENDED && miss.chain && hasEnded(miss); count++) {
    const end = endOf(people, miss, miss.chain);
    if (!best || end.rank > best.rank) best = end;
    // Chains come with the longest-lasting first.
    if (best.rank >= periodOf(miss.chain).notAfter) break;
    certs = certs.filter((signed) => signed !== end.miss.signed);
    miss = nearestMiss(new CertStore({ certs }, store.revocations), query);
  }
  const found = best?.miss ?? nearest;
  return { miss: found, ending: best?.isPaused ? { kind: 'paused' } : presenter.ending(found) };
}
