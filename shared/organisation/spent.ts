import { unique, uniqueBy } from '../base/collections.ts';
import type { SignedCert } from '../spki/bundle.ts';
import type { CertStore, Contents } from '../spki/store.ts';
import { term, termId } from '../spki/subject.ts';
import { listingIn } from './listing.ts';
import { Records, type StoredRecord } from './records.ts';
import { statementOf } from './renewal.ts';

/**
 * What has had no effect since `cutoff`: expired certs, revocations of nothing else, and records that were replaced or are about
 * a cert that has gone. The record of someone who has left stays where `keepsLeavers`.
 */
export function spentIn(
  store: CertStore,
  cutoff: number,
  { keepsLeavers }: { keepsLeavers: boolean },
): Contents {
  // Old entries in the audit log are checked against the keys that services once had.
  const listings = store
    .all()
    .filter(({ cert }) => listingIn(cert))
    .sort((a, b) => b.cert.period.notAfter - a.cert.period.notAfter);
  const kept = new Set(uniqueBy(listings, ({ cert }) => cert.issuer + statementOf(cert)));
  const expired = new Set(
    store.all().filter((signed) => signed.cert.period.notAfter < cutoff && !kept.has(signed)),
  );
  const isGone = (signed: SignedCert | undefined): boolean => !signed || expired.has(signed);
  const records = unique(store.statements.map(({ cert }) => cert.issuer)).flatMap((office) => {
    const all = new Records(store, office);
    const isForgotten = ({ id, content }: StoredRecord<'person'>): boolean =>
      content.status === 'gone' &&
      [...store.defining(termId(term(office, id))), ...store.about(termId(term(office, id)))].every(isGone);
    const needless = [
      ...all.all('terms').filter(({ id }) => isGone(store.get(id))),
      ...(keepsLeavers ? [] : all.all('person').filter(isForgotten)),
    ];
    return [
      ...all.superseded(),
      ...needless.map(({ signed }) => signed).filter(({ cert }) => cert.period.notBefore < cutoff),
    ];
  });
  const crls = store.revocations
    .all()
    .filter(({ crl }) =>
      crl.spentAfter === undefined
        ? crl.canceled.every((hash) => (store.get(hash)?.cert.period.notAfter ?? Infinity) < cutoff)
        : crl.spentAfter < cutoff,
    )
    // A name that stayed without its revocation would be renewed.
    .filter(({ crl }) => crl.canceled.every((hash) => isGone(store.get(hash))));
  return { certs: [...records, ...expired], crls };
}
