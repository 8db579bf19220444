import { z } from 'zod';
import { DAY } from '../../shared/base/time.ts';
import { concernsDeputy, continuing, namesIn } from '../../shared/organisation/grants.ts';
import { isDated } from '../../shared/organisation/membership.ts';
import { dueForRenewal, renewed } from '../../shared/organisation/renewal.ts';
import { spentIn } from '../../shared/organisation/spent.ts';
import type { SignedCert } from '../../shared/spki/bundle.ts';
import { issueCert } from '../../shared/spki/issue.ts';
import type { VerifiedCert } from '../../shared/spki/verify.ts';
import { readValue, writeValue } from '../../shared/storage/values.ts';
import type { OnlineWallet, StoredWallet } from '../wallet.ts';
import { queueSigned } from './outbox.ts';

/** A team's memberships are renewed this far ahead, since its owner may not open the wallet for a long time. */
const RENEWAL_LEAD = 2 * 365 * DAY;
/** For so long after it has ended, access still shows in the wallet's lists. */
const HISTORY = 400 * DAY;
const DONE_AT = 'upkeep-at';
/** The change-overs after which the wallet has dropped what was outdated. */
const DROPPED_AFTER = 'dropped-after';

function renewedMemberships(wallet: OnlineWallet): VerifiedCert[] {
  const { store, profile, sender } = wallet;
  const people = wallet.people();
  const memberships = people.nameSpace
    .keysOf(profile.person.handle)
    .flatMap((key) => store.issuedBy(key))
    .filter(({ cert }) => cert.kind === 'name' && !concernsDeputy(cert) && !isDated(cert));
  const isOver = (signed: SignedCert): boolean =>
    people.nameSpace.isWithdrawn(signed) ||
    people.person(namesIn(signed.cert.subject)[0] ?? '')?.status === 'gone';
  return dueForRenewal(memberships, people.at + RENEWAL_LEAD, isOver).map(({ cert }) =>
    issueCert(sender.signer, { ...renewed(cert, people.at), comment: continuing(cert.hash) }),
  );
}

/**
 * Once a day, renews the owner's teams and clears away what ended long ago. It runs right after a sync, when the office has
 * just agreed with this clock. Returns whether there is something to deliver.
 */
export async function keepUp(wallet: OnlineWallet): Promise<boolean> {
  const now = wallet.now();
  if (Math.abs(now - ((await readValue(wallet.db, DONE_AT, z.number())) ?? 0)) < DAY) return false;
  const certs = renewedMemberships(wallet);
  await queueSigned(wallet, { certs });
  await wallet.certs.remove(spentIn(wallet.store, now - HISTORY, { keepsLeavers: true }));
  await writeValue(wallet.db, DONE_AT, now);
  return certs.length > 0;
}

/** After a change-over, drops what was not signed again and would only be refused. What has ended, and colleagues' names, stay as history. */
export async function dropOutdated(wallet: StoredWallet): Promise<void> {
  const { store, root } = wallet;
  if (!store.succession.hasReplacedKeys) return;
  const changeOvers = store.succession
    .statements('change-over')
    .map(({ cert }) => cert.hash)
    .sort()
    .join();
  if (changeOvers === (await readValue(wallet.db, DROPPED_AFTER, z.string()))) return;
  const isInForce = ({ cert }: SignedCert): boolean =>
    (cert.issuer === root || (cert.kind === 'auth' && cert.subject.kind !== 'keyholder')) &&
    cert.period.notAfter >= wallet.now() &&
    !store.revocations.names(cert.hash);
  const certs = store.all().filter((signed) => store.succession.isOutdated(signed) && isInForce(signed));
  await wallet.certs.remove({ certs, crls: [] });
  await writeValue(wallet.db, DROPPED_AFTER, changeOvers);
}
