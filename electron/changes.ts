import { placeTyped } from '../shared/organisation/spelling.ts';
import type { VerifiedCert } from '../shared/spki/verify.ts';
import type { Input, Output } from '../shared/ui/contract.ts';
import type { Impact } from '../shared/ui/views.ts';
import { lookUp } from '../wallet/access/catalogue.ts';
import { give, planDelegation } from '../wallet/giving/delegate.ts';
import { planDismissal } from '../wallet/giving/deputy.ts';
import { previewChange } from '../wallet/giving/impact.ts';
import { certsBehind, impactOf } from '../wallet/giving/revoke.ts';
import { membershipCerts } from '../wallet/giving/teams.ts';
import { previewRemoval } from '../wallet/identity/devices.ts';
import { approve, checkNarrowing, decideSeveral, previewApproval } from '../wallet/office/inbox.ts';
import { publish } from '../wallet/office/sync.ts';
import type { CertIssuer, OnlineWallet } from '../wallet/wallet.ts';

/** Who would lose what, for a confirmation. */
export async function impactOfEnding(wallet: OnlineWallet, what: Input<'impact'>): Promise<Impact> {
  if ('device' in what) return previewRemoval(wallet, what.device);
  if ('deputy' in what) return previewChange(wallet, { crls: [await planDismissal(wallet, what.deputy)] });
  return impactOf(
    wallet,
    'grant' in what
      ? await certsBehind(wallet, [what.grant])
      : membershipCerts(wallet, what.team, what.person),
  );
}

/** Gains are told afterwards: a preview takes a signed grant, and none leaves the wallet before its owner confirms. */
export async function publishWithImpact(
  wallet: OnlineWallet,
  certs: readonly VerifiedCert[],
): Promise<Impact> {
  const impact = await previewChange(wallet, { certs });
  await publish(wallet, { certs });
  return impact;
}

export async function delegateWithImpact(
  wallet: OnlineWallet & CertIssuer,
  { to, resource, ...terms }: Input<'delegate'>,
): Promise<Output<'delegate'>> {
  const found = await lookUp(wallet, wallet.resourceAt(placeTyped(resource)));
  const signed = await planDelegation(wallet, { ...terms, resource: found?.resource ?? resource, to: [to] });
  const impact = await previewChange(wallet, { certs: [signed] });
  return { grant: await give(wallet, signed), impact, isMissing: found?.exists === false };
}

export async function approveWithImpact(
  wallet: OnlineWallet & CertIssuer,
  { ids, ...typed }: Input<'approve'>,
): Promise<Output<'approve'>> {
  const impacts: Impact[] = [];
  const batch = await decideSeveral(wallet, ids, async (id) => {
    const { narrowing } = await checkNarrowing(wallet, id, typed);
    const { impact } = await previewApproval(wallet, id, narrowing);
    const request = await approve(wallet, id, narrowing);
    impacts.push(impact);
    return request;
  });
  const impact = {
    effects: impacts.flatMap(({ effects }) => effects),
    losses: impacts.flatMap(({ losses }) => losses),
    exact: impacts.every(({ exact }) => exact),
  };
  return { ...batch, impact };
}
