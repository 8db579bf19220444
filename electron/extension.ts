import { ProcuraError } from '../shared/base/errors.ts';
import { banAmong } from '../shared/organisation/way.ts';
import type { Input } from '../shared/ui/contract.ts';
import type { OfferView } from '../shared/ui/views.ts';
import { extensionTerms, policiesOnOwner } from '../wallet/access/holdings.ts';
import { officeState } from '../wallet/office/state.ts';
import { Presenter } from '../wallet/presenter.ts';
import type { StoredWallet } from '../wallet/wallet.ts';

/** The rule that an extension would go by, so that its form offers no more time than that allows. */
export async function extensionOffer(
  wallet: StoredWallet,
  { delegable, isAppointment, ...right }: Input<'extensionOffer'>,
): Promise<OfferView> {
  const [{ offers }, policies] = [await officeState(wallet), await policiesOnOwner(wallet)];
  if (right.actions.every((action) => banAmong(policies, right.resource, action)))
    throw new ProcuraError('denied-by-policy', `A policy forbids you ${right.resource}.`);
  const { offer } = extensionTerms(offers, {
    ...right,
    isAppointment,
    delegableUntil: delegable ? Infinity : undefined,
  });
  if (!offer) throw new ProcuraError('no-rule', `No rule lets you ask for ${right.resource}.`);
  return (await Presenter.of(wallet)).offer(offer);
}
