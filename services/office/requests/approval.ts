import type { RequestDecision } from '../../../shared/api/office/operations.ts';
import { ProcuraError } from '../../../shared/base/errors.ts';
import { MINUTE } from '../../../shared/base/time.ts';
import { rightsOf } from '../../../shared/organisation/downstream.ts';
import { isStanding, requestName } from '../../../shared/organisation/grants.ts';
import type { KeyBinding } from '../../../shared/organisation/name-space.ts';
import { powerOf } from '../../../shared/organisation/power.ts';
import { type AccessRequest, agreedRight, type Held } from '../../../shared/organisation/request.ts';
import { deputiesOf, namedApprovers, Router } from '../../../shared/organisation/routing.ts';
import type { Rule } from '../../../shared/organisation/rules.ts';
import { bundleFromBytes } from '../../../shared/spki/bundle.ts';
import { includesRight } from '../../../shared/spki/right.ts';
import { termId } from '../../../shared/spki/subject.ts';
import { type VerifiedCert, verifyBundle } from '../../../shared/spki/verify.ts';
import type { Authority } from '../../gct/authority.ts';
import { change } from '../changes/change.ts';
import type { Draft } from '../changes/draft.ts';
import { approveJoining } from '../teams/joining.ts';
import { grantApproved, heldApprovals } from './granting.ts';
import { readRequests } from './table.ts';

type Approval = Extract<RequestDecision, { decision: 'approve' }>;

function readApproval(
  { people }: Draft,
  request: AccessRequest,
  approver: KeyBinding,
  bundle: string,
): Held & { signed: VerifiedCert } {
  const [signed, extra] = verifyBundle(bundleFromBytes(Buffer.from(bundle, 'base64'))).certs;
  const cert = signed?.cert;
  const [right, more] = cert ? rightsOf(cert) : [];
  const isFor = (name: string): boolean =>
    cert?.subject.kind === 'term' && termId(cert.subject) === termId(people.term(name));
  if (
    !signed ||
    extra ||
    !right ||
    more ||
    cert?.kind !== 'auth' ||
    !(isFor(requestName(request.id))
      ? cert.propagate
      : isFor(request.requester) && (request.delegable || !cert.propagate)) ||
    cert.issuer !== approver.key ||
    !includesRight(request, right) ||
    !Number.isFinite(cert.period.notAfter)
  ) {
    throw new ProcuraError(
      'bad-input',
      'An approval is one expiring grant, signed by you, to the requester, of no more than they asked for.',
    );
  }
  return { signed, resource: right.resource, actions: [...right.actions], until: cert.period.notAfter };
}

async function approve(
  draft: Draft,
  request: AccessRequest,
  rule: Rule,
  approver: KeyBinding,
  { bundle, duration }: Approval,
): Promise<AccessRequest> {
  const { people, certState } = draft;
  const { person, key } = approver;
  const { signed, ...approval } = readApproval(draft, request, approver, bundle);
  const next = {
    ...request,
    approvals: [...request.approvals, { ...approval, duration, by: person, key, cert: signed.cert.hash }],
  };
  const query = {
    at: Math.max(draft.now, signed.cert.period.notBefore),
    jointly: request.needed > 1,
    allowLegacy: certState.allowLegacy,
  };
  if (!powerOf(draft.store, certState.root, key, approval, query))
    throw new ProcuraError(
      'not-allowed',
      'You do not hold all of this with the right to pass it on. Narrow it, or ask your administrator.',
    );
  if (!agreedRight(next))
    throw new ProcuraError(
      'not-allowed',
      'This has nothing in common with what the others approved. Approve the same part, or refuse the request.',
    );
  const heads = namedApprovers(people, { ...rule, needed: 0 }).filter((head) =>
    deputiesOf(people, head).includes(person),
  );
  const deciders = [person, ...heads];
  if (next.approvals.length >= request.needed)
    return grantApproved(draft, next, rule, [...(await heldApprovals(draft.authority, request)), signed], {
      person,
      deciders,
    });
  draft.write((transaction) =>
    transaction.insertInto('early_approvals').values({ request: request.id, bundle }).execute(),
  );
  return draft.file(next, { by: person, deciders });
}

/** Records lapses and what time has done to approvers `since` the last sweep, and takes back early approvals, which were signed to outlast the wait, once their grant is over. */
function sweepRequests(authority: Authority, since = -Infinity): Promise<void> {
  const { db } = authority.host;
  return change(authority, async (draft) => {
    const { now } = draft;
    draft.reroutes = true;
    for (const signed of authority.store.grants) {
      const { cert } = signed;
      if (
        cert.kind === 'auth' &&
        cert.propagate &&
        cert.period.notAfter >= since &&
        cert.period.notAfter < now &&
        cert.issuer !== authority.host.root
      )
        draft.touch(signed);
    }
    for (const request of await readRequests(db, { status: 'waiting' }, now))
      if (request.status === 'lapsed') draft.file(request);
    for (const { request: id } of await db
      .selectFrom('early_approvals')
      .select('request')
      .distinct()
      .execute()) {
      const [request] = await readRequests(db, { id }, now);
      if (request?.status === 'waiting' || (request?.granted?.until ?? 0) >= now) continue;
      const approvals = request?.granted
        ? request.approvals.flatMap(({ cert }) => draft.store.get(cert) ?? [])
        : [];
      draft.revoke(
        approvals.filter((signed) => isStanding(draft.certState, signed)),
        'the approved time is over',
      );
      draft.write((transaction) =>
        transaction.deleteFrom('early_approvals').where('request', '=', id).execute(),
      );
    }
  });
}

/** Approves, refuses or withdraws. Saying the same thing twice changes nothing. */
export async function decide(
  draft: Draft,
  caller: KeyBinding,
  decision: RequestDecision,
): Promise<AccessRequest> {
  const { person } = caller;
  const [stored] = await readRequests(draft.authority.host.db, { id: decision.id }, draft.now);
  if (!stored) throw new ProcuraError('not-found', 'There is no such request. Look at the list again.');
  const { request, rule, waitsFor } = new Router(draft.before).route(stored);
  const why =
    request.refusal && !request.refusal.by
      ? ` The office ended it, and told the requester: “${request.refusal.reason}”`
      : '';
  const tooLate = new ProcuraError('conflict', `That request is already ${request.status}.${why}`);
  const ended = { ...request, stuck: undefined, decidedAt: draft.now };

  if (decision.decision === 'withdraw') {
    if (request.requester !== person)
      throw new ProcuraError('not-allowed', 'Only the person who asked can withdraw a request.');
    if (request.status === 'withdrawn') return request;
    if (request.status !== 'waiting') throw tooLate;
    return draft.file({ ...ended, status: 'withdrawn' }, { by: person });
  }

  const isRepeat =
    decision.decision === 'approve'
      ? request.approvals.some(({ by }) => by === person)
      : request.refusal?.by === person;
  if (isRepeat) return request;
  if (request.status !== 'waiting') throw tooLate;
  const notYours = new ProcuraError(
    'not-allowed',
    request.requester === person
      ? 'Nobody decides their own request.'
      : 'That request is not yours to decide.',
  );
  if (!waitsFor.includes(person)) throw notYours;
  if (decision.decision === 'refuse')
    return draft.file(
      { ...ended, status: 'refused', refusal: { by: person, reason: decision.reason } },
      { by: person, deciders: [person] },
    );
  if (request.team) return approveJoining(draft, request, request.team, caller, decision);
  if (!rule) throw notYours;
  return approve(draft, request, rule, caller, decision);
}

/** Each sweep goes on from the last, and one that would come right after it is left out. */
export function requestSweeper(authority: Authority): () => Promise<void> {
  let sweptAt = -Infinity;
  return async () => {
    const now = authority.host.now();
    if (Math.abs(now - sweptAt) < MINUTE / 2) return;
    await sweepRequests(authority, sweptAt);
    sweptAt = now;
  };
}
