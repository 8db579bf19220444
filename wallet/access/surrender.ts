import { OFFICE_PREVIEW_SURRENDER, OFFICE_SURRENDER } from '../../shared/api/office/operations.ts';
import { ProcuraError } from '../../shared/base/errors.ts';
import type { HashId } from '../../shared/spki/hash.ts';
import type { Holding, Impact } from '../../shared/ui/views.ts';
import { presentImpact } from '../giving/impact.ts';
import { byIdPrefix } from '../office/requests.ts';
import { trySync } from '../office/sync.ts';
import { Presenter } from '../presenter.ts';
import type { OnlineWallet, StoredWallet } from '../wallet.ts';
import { basisOf } from './basis.ts';
import { listAccess } from './holdings.ts';

function whyKept({ title, status, byPolicy, isAppointment, givenBy }: Holding): string {
  if (status === 'ended') return `Your access to ${title} has already ended.`;
  if (byPolicy) return `A company policy lets you into ${title}. Only an administrator can change that.`;
  if (isAppointment)
    return `You were appointed to ${title}. Ask your administrator to end that, or to hand it over.`;
  return `Your access to ${title} is not yours alone to give up. Ask ${givenBy?.name ?? 'your administrator'} to end it.`;
}

async function certToSurrender(wallet: StoredWallet, holdingId: string): Promise<HashId> {
  const holding = byIdPrefix(await listAccess(wallet, { withDetails: false }), holdingId, 'access');
  const certs = holding.certs.flatMap((hash) => wallet.store.get(hash) ?? []);
  const basis = holding.surrender && basisOf(wallet.people(), wallet.profile.person.handle, certs);
  if (!basis) throw new ProcuraError('not-allowed', whyKept(holding));
  return basis.cert.hash;
}

/** Who would lose what: the owner, with all that a team gives, and those to whom they passed it on. */
export async function previewSurrender(wallet: OnlineWallet, holdingId: string): Promise<Impact> {
  const cert = await certToSurrender(wallet, holdingId);
  const { effects } = await wallet.callOffice(OFFICE_PREVIEW_SURRENDER, { cert });
  return presentImpact(await Presenter.of(wallet), effects, true);
}

/** Gives up access for good. Only the office can end it, so this is never queued: it is done, or it fails. */
export async function surrender(wallet: OnlineWallet, holdingId: string): Promise<void> {
  await wallet.callOffice(OFFICE_SURRENDER, { cert: await certToSurrender(wallet, holdingId) });
  await trySync(wallet);
}
