import { placeTyped } from '../shared/organisation/spelling.ts';
import type { VerifiedBundle, VerifiedCrl } from '../shared/spki/verify.ts';
import type { Input, Output } from '../shared/ui/contract.ts';
import type { Impact } from '../shared/ui/views.ts';
import { lookUp } from '../wallet/access/catalogue.ts';
import { previewSurrender, surrender } from '../wallet/access/surrender.ts';
import { rememberDeclined } from '../wallet/giving/declined.ts';
import { idOfColleague } from '../wallet/giving/department.ts';
import { planDismissal } from '../wallet/giving/deputy.ts';
import { previewChange } from '../wallet/giving/impact.ts';
import { planDeclining } from '../wallet/giving/reissue.ts';
import { signLists } from '../wallet/giving/revoke.ts';
import { planGift } from '../wallet/giving/several.ts';
import { planTakingBack, planTakingBackAll } from '../wallet/giving/take-back.ts';
import { membershipCerts } from '../wallet/giving/teams.ts';
import { previewRemoval, removeDevice } from '../wallet/identity/devices.ts';
import { atAgreedTime } from '../wallet/office/agreed-time.ts';
import { approve, checkNarrowing, decideSeveral, previewApproval } from '../wallet/office/inbox.ts';
import { publish } from '../wallet/office/sync.ts';
import { Presenter } from '../wallet/presenter.ts';
import type { CertIssuer, OnlineWallet, Wallet } from '../wallet/wallet.ts';
import type { Lists } from './lists.ts';

type Ending = Input<'impact'>;

async function revocationsFor(
  wallet: OnlineWallet,
  lists: Lists,
  what: Exclude<Ending, { device: string } | { holding: string }>,
  reason: string,
): Promise<VerifiedCrl[]> {
  if ('rows' in what) return planTakingBack(wallet, what.rows, reason);
  if ('deputy' in what) return [await planDismissal(wallet, what.deputy)];
  if ('proposals' in what) return (await planDeclining(wallet, what.proposals)).crls;
  if ('team' in what) {
    const then = await atAgreedTime(wallet);
    return signLists(
      wallet,
      what.people.flatMap((person) => membershipCerts(then, what.team, person)),
      reason,
    );
  }
  return planTakingBackAll(wallet, await lists.department(), idOfColleague(wallet, what.person), reason);
}

/** Who would lose what, for a confirmation. */
export async function impactOfEnding(wallet: OnlineWallet, lists: Lists, what: Ending): Promise<Impact> {
  if ('device' in what) return previewRemoval(wallet, what.device);
  if ('holding' in what) return previewSurrender(wallet, what.holding);
  return previewChange(wallet, { crls: await revocationsFor(wallet, lists, what, '') });
}

/** Returns whether the office has it yet. */
export async function end(wallet: Wallet, lists: Lists, { what, reason }: Input<'end'>): Promise<boolean> {
  if ('device' in what) return removeDevice(wallet, what.device, reason).then(() => true);
  if ('holding' in what) return surrender(wallet, what.holding).then(() => true);
  if ('proposals' in what) {
    const { declined, crls } = await planDeclining(wallet, what.proposals);
    const isDelivered = await publish(wallet, { crls });
    await rememberDeclined(wallet, declined);
    lists.forget();
    return isDelivered || crls.length === 0;
  }
  return publish(wallet, { crls: await revocationsFor(wallet, lists, what, reason) });
}

/** Gains are told afterwards: a preview takes a signed grant, and none leaves the wallet before its owner confirms. */
export async function publishWithImpact(
  wallet: OnlineWallet,
  bundle: Partial<VerifiedBundle>,
): Promise<Impact> {
  const impact = await previewChange(wallet, bundle);
  await publish(wallet, bundle);
  return impact;
}

export async function giveWithImpact(
  wallet: OnlineWallet & CertIssuer,
  gift: Input<'give'>,
): Promise<Output<'give'>> {
  const presenter = await Presenter.of(wallet);
  const found = await Promise.all(
    gift.rights.map(({ resource }) => lookUp(wallet, wallet.resourceAt(placeTyped(resource)))),
  );
  const rights = gift.rights.map((right, index) => ({
    ...right,
    resource: found[index]?.resource ?? right.resource,
  }));
  return {
    ...(await publishWithImpact(wallet, { certs: await planGift(wallet, { ...gift, rights }) })),
    missing: found.flatMap((each) => (each?.exists === false ? [presenter.place(each.resource)] : [])),
  };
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
