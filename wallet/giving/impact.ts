import { OFFICE_PREVIEW } from '../../shared/api/office/operations.ts';
import { append, uniqueBy } from '../../shared/base/collections.ts';
import { hasCode } from '../../shared/base/errors.ts';
import { plainText } from '../../shared/base/text.ts';
import { effectsBetween } from '../../shared/organisation/effects.ts';
import { flowFrom } from '../../shared/organisation/grants.ts';
import { People } from '../../shared/organisation/people.ts';
import { PolicyStore } from '../../shared/organisation/policy-store.ts';
import type { AccessEffect } from '../../shared/organisation/rows.ts';
import { bundleToBytes } from '../../shared/spki/bundle.ts';
import { OverlayStore } from '../../shared/spki/overlay-store.ts';
import type { VerifiedBundle } from '../../shared/spki/verify.ts';
import type { Impact } from '../../shared/ui/views.ts';
import { isOutage } from '../office/outbox.ts';
import { Presenter } from '../presenter.ts';
import type { OnlineWallet, WalletCerts } from '../wallet.ts';

export function presentImpact(
  presenter: Presenter,
  effects: readonly AccessEffect[],
  exact: boolean,
): Impact {
  const handles = new Map<string, string[]>();
  for (const { person, name } of uniqueBy(effects, (effect) => effect.person)) append(handles, name, person);
  const nameOf = ({ person, name }: AccessEffect): string => {
    const withHandle = `${plainText(name)} (${person})`;
    const hasNamesake = (handles.get(name)?.length ?? 0) > 1 || presenter.names.called(person) === withHandle;
    return hasNamesake ? withHandle : plainText(name);
  };
  const views = effects.map((effect) => ({
    ...effect,
    ...presenter.place(effect.resource),
    name: nameOf(effect),
    via: effect.via?.map((giver) => presenter.names.called(giver)),
  }));
  const losses = views
    .filter(({ change }) => change === 'loses')
    .map(({ person: handle, name, ...right }) => ({
      ...presenter.right(right),
      person: { kind: 'person' as const, name, handle, verified: true },
    }));
  return { effects: views, losses, exact };
}

/** What the wallet can tell by itself: it knows neither the bans nor what others have given. */
function effectsHere(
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

/** Who would gain and lose what if the wallet published something. Only the office knows all of that. */
export async function previewChange(wallet: OnlineWallet, bundle: Partial<VerifiedBundle>): Promise<Impact> {
  const presenter = await Presenter.of(wallet);
  const bytes = bundleToBytes(bundle);
  const reply = await wallet
    .callOffice(OFFICE_PREVIEW, { bundle: bytes.toString('base64') })
    .catch((error: unknown) => {
      if (hasCode(error, 'stranger') || !(isOutage(error) || hasCode(error, 'too-large', 'not-found')))
        throw error;
    });
  return presentImpact(presenter, reply ? reply.effects : effectsHere(wallet, bundle), Boolean(reply));
}
