import { ENDED_BECAUSE } from '../../shared/organisation/endings.ts';
import type { SignedCert } from '../../shared/spki/bundle.ts';
import { type Miss, nearestMiss } from '../../shared/spki/miss.ts';
import { findProof } from '../../shared/spki/prove.ts';
import type { Query } from '../../shared/spki/query.ts';
import { CertStore } from '../../shared/spki/store.ts';
import type { VerifiedCrl } from '../../shared/spki/verify.ts';
import type { Ending } from '../../shared/ui/views.ts';
import type { Presenter } from '../presenter.ts';
import type { Wallet } from '../wallet.ts';

/** A grant that was extended or adopted went on as another, so it is what ended that one that counts. */
function latestMiss({ profile }: Pick<Wallet, 'profile'>, store: CertStore, query: Query): Miss {
  const isReplacement = ({ revoker, crl }: VerifiedCrl): boolean =>
    revoker === profile.office.key &&
    (crl.comment === ENDED_BECAUSE.adopted || crl.comment === ENDED_BECAUSE.extended);
  const miss = nearestMiss(store, query);
  if (!miss.revocation || !isReplacement(miss.revocation)) return miss;
  const certs = store.all().filter(({ cert }) => !store.revocations.naming(cert).some(isReplacement));
  const later = nearestMiss(new CertStore({ certs }, store.revocations), query);
  return later.reason === 'revoked' || later.reason === 'expired' ? later : miss;
}

/** Why there is no proof. A suspension is the cause only while it lasts, and only where nothing else has ended the access. */
export function explainMiss(
  wallet: Pick<Wallet, 'people' | 'profile'>,
  presenter: Presenter,
  store: CertStore,
  query: Query,
): { miss: Miss; ending?: Ending } {
  const isSuspension = ({ revoker, crl }: VerifiedCrl): boolean =>
    revoker === wallet.profile.office.key && crl.comment === ENDED_BECAUSE.suspended;
  const miss = latestMiss(wallet, store, query);
  if (!miss.revocation || !isSuspension(miss.revocation)) return { miss, ending: presenter.ending(miss) };

  const people = wallet.people();
  const isReplaced = ({ cert }: SignedCert): boolean =>
    cert.kind === 'name' &&
    store.revocations.naming(cert).some(isSuspension) &&
    people.person(cert.name.bytes.toString())?.status !== 'suspended';
  const resumed = new CertStore({
    certs: store.all().filter((signed) => !isReplaced(signed)),
    crls: store.revocations.all().filter((list) => !isSuspension(list)),
  });
  if (findProof(resumed, query)) return { miss, ending: { kind: 'paused' } };
  const other = nearestMiss(resumed, query);
  return { miss: other, ending: presenter.ending(other) };
}
