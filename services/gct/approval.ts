import { ProcuraError } from '../../shared/errors.ts';
import { rightsOf } from '../../shared/office/downstream.ts';
import { periodFor } from '../../shared/office/offers.ts';
import type { RequestDecision } from '../../shared/office/operations.ts';
import type { AccessRequest, Held } from '../../shared/office/request.ts';
import { type Binding, NAMES, type Roster } from '../../shared/office/roster.ts';
import { bundleFromBytes } from '../../shared/spki/bundle.ts';
import { certsLeadingTo, findProof } from '../../shared/spki/prove.ts';
import { includesRight, rightTag } from '../../shared/spki/right.ts';
import { CertStore } from '../../shared/spki/store.ts';
import { term, termId } from '../../shared/spki/subject.ts';
import { type VerifiedCert, verifyBundle } from '../../shared/spki/verify.ts';
import { CLOCK_TOLERANCE } from '../../shared/time.ts';
import type { Alongside, Authority } from './authority.ts';
import { requestEvent } from './events.ts';
import { readRequests, writeRequest } from './request-log.ts';

type Approval = Extract<RequestDecision, { decision: 'approve' }>;

/** Whether a request is in this person's inbox: they or someone they stand in for is an approver, and it is not theirs. */
export function awaits(roster: Roster, request: AccessRequest, { handle, key }: Binding): boolean {
  if (
    request.status !== 'waiting' ||
    request.requester === handle ||
    request.approvals.some(({ by }) => by === handle)
  )
    return false;
  // A deputy takes no part in a threshold, where one person could otherwise fill two places.
  return request.approvers.some(
    (name) =>
      roster.includes(key, name) || (request.needed === 1 && roster.includes(key, name, NAMES.deputy)),
  );
}

function readApproval(
  { host }: Authority,
  request: AccessRequest,
  approver: Binding,
  bundle: string,
): Held & { signed: VerifiedCert } {
  const [signed, extra] = verifyBundle(bundleFromBytes(Buffer.from(bundle, 'base64'))).certs;
  const cert = signed?.cert;
  const [right, more] = cert ? rightsOf(cert) : [];
  const isForRequester =
    cert?.subject.kind === 'term' && termId(cert.subject) === termId(term(host.key, request.requester));
  if (
    !signed ||
    extra ||
    !right ||
    more ||
    !isForRequester ||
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

/** What the approvals together really give the requester, judged from the certs as a branch would. */
function outcomeOf(
  authority: Authority,
  request: AccessRequest,
  approvals: readonly VerifiedCert[],
  at: number,
): Held | undefined {
  const { store, host, config } = authority;
  const [subject] = authority.roster().keysOf(request.requester);
  const [resource] = request.approvals
    .map((approval) => approval.resource)
    .sort((a, b) => b.length - a.length);
  if (!subject || !resource) return undefined;
  const names = certsLeadingTo(store, subject).filter(({ cert }) => cert.kind === 'name');
  const upstream = approvals.flatMap(({ cert }) => certsLeadingTo(store, cert.issuer));
  const evidence = new CertStore({ certs: [...approvals, ...names, ...upstream] }, store.revocations);
  const query = { root: host.root, subject, at, allowLegacy: config.allowLegacy };
  const agreed = request.actions.filter((action) =>
    request.approvals.every(({ actions }) => actions.includes(action)),
  );
  const proved = agreed.flatMap((action) => {
    const proof = findProof(evidence, { ...query, tag: rightTag({ resource, actions: [action] }) });
    return proof ? [{ action, until: proof.period.notAfter }] : [];
  });
  if (proved.length === 0) return undefined;
  const until = Math.min(...[...proved, ...request.approvals].map((item) => item.until));
  return { resource, actions: proved.map(({ action }) => action), until };
}

async function earlyApprovals({ host }: Authority, request: string): Promise<VerifiedCert[]> {
  const rows = await host.db
    .selectFrom('early_approvals')
    .select('bundle')
    .where('request', '=', request)
    .execute();
  return rows.flatMap(({ bundle }) => verifyBundle(bundleFromBytes(Buffer.from(bundle, 'base64'))).certs);
}

async function approve(
  authority: Authority,
  request: AccessRequest,
  approver: Binding,
  { bundle, duration }: Approval,
): Promise<AccessRequest> {
  const now = authority.host.now();
  const { signed, ...approval } = readApproval(authority, request, approver, bundle);
  const approvals = [
    ...request.approvals,
    { ...approval, duration, by: approver.handle, cert: signed.cert.hash },
  ];
  const standsInFor = request.approvers.filter((name) =>
    authority.roster().includes(approver.key, name, NAMES.deputy),
  );
  const deciders = [approver.handle, ...standsInFor];

  if (approvals.length < request.needed) {
    // It is held back until there are enough. A requester who is an approver too could otherwise supply the rest.
    const waiting = { ...request, approvals };
    const alongside: Alongside = async (transaction) => {
      await transaction.insertInto('early_approvals').values({ request: request.id, bundle }).execute();
      await writeRequest(transaction, waiting, deciders);
    };
    await authority.keep({}, { alongside, events: [requestEvent(waiting, approver.handle)] });
    return waiting;
  }

  const agreed = {
    startsAt: request.startsAt,
    duration: Math.min(request.duration, ...approvals.map((each) => each.duration)),
  };
  if (approval.until > periodFor(agreed, now).notAfter + CLOCK_TOLERANCE) {
    throw new ProcuraError(
      'conflict',
      'This approval lasts longer than was asked or agreed. Someone else may just have approved: look again.',
    );
  }
  const certs = [...(await earlyApprovals(authority, request.id)), signed];
  const granted = outcomeOf(
    authority,
    { ...request, approvals },
    certs,
    Math.max(now, signed.cert.period.notBefore),
  );
  if (!granted) {
    throw new ProcuraError(
      'not-allowed',
      'This approval would give the requester nothing that a branch accepts. Check that you still hold the right, and that all approvers agree on it.',
    );
  }
  const done: AccessRequest = { ...request, approvals, status: 'granted', decidedAt: now, granted };
  await authority.keep(
    { certs },
    {
      reason: `approved: ${request.reason}`,
      events: [requestEvent(done, approver.handle)],
      alongside: (transaction) => writeRequest(transaction, done, deciders),
    },
  );
  return done;
}

async function close(
  authority: Authority,
  request: AccessRequest,
  ending: Partial<AccessRequest>,
  deciders?: string[],
): Promise<AccessRequest> {
  const next = { decidedAt: authority.host.now(), ...request, ...ending };
  await authority.keep(
    {},
    {
      events: [requestEvent(next, next.status === 'withdrawn' ? next.requester : deciders?.[0])],
      alongside: (transaction) => writeRequest(transaction, next, deciders),
    },
  );
  return next;
}

/** Records lapses, and takes back early approvals, which were signed to outlast the wait, once their grant is over. */
export function sweepRequests(authority: Authority): Promise<void> {
  const { db } = authority.host;
  return authority.turns.take(async () => {
    const now = authority.host.now();
    for (const request of await readRequests(db, { status: 'waiting' }, now)) {
      if (request.status === 'lapsed') await close(authority, request, {});
    }
    for (const { request: id } of await db
      .selectFrom('early_approvals')
      .select('request')
      .distinct()
      .execute()) {
      const [request] = await readRequests(db, { id }, now);
      if (request?.status === 'waiting' || (request?.granted?.until ?? 0) >= now) continue;
      const outlasting = (await earlyApprovals(authority, id)).filter(
        ({ cert }) => request?.granted && cert.period.notAfter >= now,
      );
      await authority.keep(
        {
          crls: authority.signRevocation(
            outlasting.map(({ cert }) => cert.hash),
            'the approved time is over',
          ),
        },
        {
          alongside: (transaction) =>
            transaction.deleteFrom('early_approvals').where('request', '=', id).execute(),
        },
      );
    }
  });
}

/** Approves, refuses or withdraws. Saying the same thing twice changes nothing. */
export function decide(
  authority: Authority,
  person: Binding,
  decision: RequestDecision,
): Promise<AccessRequest> {
  return authority.turns.take(async () => {
    const { handle } = person;
    const [request] = await readRequests(authority.host.db, { id: decision.id }, authority.host.now());
    if (!request) throw new ProcuraError('not-found', 'There is no such request. Look at the list again.');
    const tooLate = new ProcuraError('conflict', `That request is already ${request.status}.`);

    if (decision.decision === 'withdraw') {
      if (request.requester !== handle)
        throw new ProcuraError('not-allowed', 'Only the person who asked can withdraw a request.');
      if (request.status === 'withdrawn') return request;
      if (request.status !== 'waiting') throw tooLate;
      return close(authority, request, { status: 'withdrawn' });
    }
    const isRepeat =
      decision.decision === 'approve'
        ? request.approvals.some(({ by }) => by === handle)
        : request.refusal?.by === handle;
    if (isRepeat) return request;
    if (request.status !== 'waiting') throw tooLate;
    if (!awaits(authority.roster(), request, person)) {
      throw new ProcuraError(
        'not-allowed',
        request.requester === handle
          ? 'Nobody decides their own request.'
          : 'That request is not yours to decide.',
      );
    }
    if (decision.decision === 'approve') return approve(authority, request, person, decision);
    return close(
      authority,
      request,
      { status: 'refused', refusal: { by: handle, reason: decision.reason } },
      [handle],
    );
  });
}
