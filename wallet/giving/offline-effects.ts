import { effectsBetween } from '../../shared/organisation/effects.ts';
import { flowFrom } from '../../shared/organisation/grants.ts';
import { People } from '../../shared/organisation/people.ts';
import { PolicyStore } from '../../shared/organisation/policy-store.ts';
import type { AccessEffect } from '../../shared/organisation/rows.ts';
import { OverlayStore } from '../../shared/spki/overlay-store.ts';
import type { VerifiedBundle } from '../../shared/spki/verify.ts';
import type { WalletCerts } from '../wallet.ts';

/** What the wallet can tell by itself: it knows neither the bans nor what others have given. */
export function effectsHere(
  wallet: WalletCerts,
  { certs = [], crls = [] }: Partial<VerifiedBundle>,
): AccessEffect[] {
  const { store, root, profile } = wallet;
  const overlay = new OverlayStore(store, { certs, crls });
  const revoked = crls.flatMap(({ crl }) => crl.canceled);
  for (const hash of revoked) overlay.revocations.suppose(hash, profile.office.key);
  const [before, after] = [store, overlay].map((each) => new People(each, profile.office.key, wallet.now()));
  if (!before || !after) return [];
  const { persons } = flowFrom(after, [...certs, ...revoked.flatMap((hash) => store.get(hash) ?? [])]);
  const rest = { root, rules: [], policies: new PolicyStore() };
  return effectsBetween({ ...rest, people: before }, { ...rest, people: after }, persons, (giver) =>
    before.handleOf(giver),
  );
}
