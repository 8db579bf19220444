import { ProcuraError } from '../../shared/base/errors.ts';
import { plainText } from '../../shared/base/text.ts';
import { bestOffer } from '../../shared/organisation/offers.ts';
import { banAmong } from '../../shared/organisation/way.ts';
import { describeMiss } from '../../shared/spki/describe.ts';
import { includesRight, requestTag } from '../../shared/spki/right.ts';
import type { Refusal } from '../../shared/ui/views.ts';
import { isOpen, ownRequests } from '../office/requests.ts';
import { officeState } from '../office/state.ts';
import { Presenter } from '../presenter.ts';
import type { StoredWallet } from '../wallet.ts';
import { explainMiss } from './ending.ts';
import { policiesOnOwner } from './holdings.ts';

/** The wallet has no proof to show. `refusal` says why, and who can help. */
export class Refused extends ProcuraError {
  readonly refusal: Refusal;

  constructor(refusal: Refusal) {
    super('no-access', `You don't have access to ${refusal.action} ${refusal.title}.`);
    this.refusal = refusal;
  }
}

/** Whoever uses an application needs the whole of it, and not the one path that happened to fail. Other errors stay as they are. */
export function forWholeOffer(error: unknown): unknown {
  if (!(error instanceof Refused)) return error;
  const { refusal } = error;
  if (refusal.offer) {
    const { resource, title, within, under, category } = refusal.offer;
    return new Refused({ ...refusal, resource, title, within, under, category });
  }
  const whole = { title: refusal.within ?? refusal.title, within: undefined, under: undefined };
  return refusal.cause === 'other-actions' ? new Refused({ ...refusal, ...whole }) : error;
}

/** "Why not?" */
export async function explainRefusal(
  wallet: StoredWallet,
  resource: string,
  action: string,
): Promise<Refusal> {
  const presenter = await Presenter.of(wallet);
  const right = { resource, actions: [action] };
  const { miss, ending: ended } = explainMiss(
    wallet,
    presenter,
    wallet.store,
    wallet.query(requestTag(resource, action)),
  );
  const isBanned = banAmong(await policiesOnOwner(wallet), resource, action) !== undefined;
  const ending = isBanned ? { kind: 'banned' as const } : ended;
  const offer = isBanned ? undefined : bestOffer((await officeState(wallet)).offers, right);
  const waiting = (await ownRequests(wallet)).some(
    (request) => isOpen(request) && includesRight(request, right),
  );
  const causes: [Refusal['cause'], unknown][] = [
    ['needs-more-approvals', waiting && miss.reason === 'threshold-unmet'],
    ['other-actions', action !== 'read' && wallet.prove({ resource, actions: ['read'] })],
  ];
  const cause = ending?.kind ?? causes.find(([, applies]) => applies)?.[0] ?? 'none';
  return {
    ...presenter.place(resource),
    action,
    cause,
    ending,
    waiting,
    offer: offer && presenter.offer(offer),
    details: plainText(describeMiss(miss)),
  };
}

/** The address is quoted, because it may hold characters that a shell would act on. */
export function askCommand({ resource, action }: Pick<Refusal, 'resource' | 'action'>): string {
  return `Ask with: procura request "${resource.replaceAll('!', '%21')}"${action === 'read' ? '' : ` --actions ${action}`} --reason "…"`;
}
