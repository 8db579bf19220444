import { plainText } from '../../shared/base/text.ts';
import { type AccessRequest, agreedRight, type TeamRef } from '../../shared/organisation/request.ts';
import { givenToTeam } from '../../shared/organisation/team-offers.ts';
import { includesRight, type Right } from '../../shared/spki/right.ts';
import type { RequestView, RightView, Who } from '../../shared/ui/views.ts';
import { Presenter } from '../presenter.ts';
import type { StoredWallet } from '../wallet.ts';
import { officeState } from './state.ts';

/** Makes views of requests. What many of them share is worked out once. */
export class RequestPresenter {
  readonly presenter: Presenter;
  private readonly wallet: StoredWallet;
  private readonly gives = new Map<string, readonly Right[]>();

  private constructor(wallet: StoredWallet, presenter: Presenter) {
    this.wallet = wallet;
    this.presenter = presenter;
  }

  static async of(wallet: StoredWallet): Promise<RequestPresenter> {
    const made = new RequestPresenter(wallet, await Presenter.of(wallet));
    for (const { id, gives } of (await officeState(wallet)).teams ?? []) made.gives.set(id, gives);
    return made;
  }

  /** Once a team is no longer on offer, only its head and its members know what it gives. */
  private team(team: TeamRef): RequestView['team'] {
    const gives = this.gives.get(team.id) ?? givenToTeam(this.wallet.certState(), team);
    this.gives.set(team.id, gives);
    return {
      id: team.id,
      name: plainText(team.name),
      gives: gives.map((right) => this.presenter.right(right)),
    };
  }

  view(request: AccessRequest): RequestView {
    const { presenter } = this;
    const { id, status, duration, startsAt, createdAt, lapsesAt, decidedAt, needed, delegable } = request;
    const { refusal, granted, team } = request;
    const agreed = status === 'waiting' && request.approvals.length > 0 ? agreedRight(request) : undefined;
    const person = (handle: string): Who => presenter.names.person(handle);
    const shown = (right: Right): RightView =>
      team ? { resource: right.resource, title: plainText(team.name), actions: [] } : presenter.right(right);
    return {
      ...shown(request),
      ...{ id, status, duration, startsAt, createdAt, lapsesAt, decidedAt, needed, delegable },
      stuck: status === 'waiting' ? request.stuck : undefined,
      extendsFrom: request.extendsFrom,
      reason: plainText(request.reason),
      requester: person(request.requester),
      approvers: request.isRenewal
        ? [presenter.office]
        : request.approvers.filter((name) => name !== request.requester).map(person),
      approvedBy:
        request.isRenewal && granted ? [presenter.office] : request.approvals.map(({ by }) => person(by)),
      narrowedTo: agreed && !includesRight(agreed, request) ? presenter.right(agreed) : undefined,
      refusal: refusal && {
        by: refusal.by === undefined ? undefined : person(refusal.by),
        reason: plainText(refusal.reason),
      },
      granted: granted && { ...shown(granted), until: granted.until },
      team: team && this.team(team),
    };
  }
}
