import { ProcuraError } from '../../shared/errors.ts';
import { rightsOf } from '../../shared/office/downstream.ts';
import type { RequestDecision } from '../../shared/office/operations.ts';
import type { AccessRequest, Held } from '../../shared/office/request.ts';
import { type Binding, NAMES, type Roster } from '../../shared/office/roster.ts';
import { bundleFromBytes } from '../../shared/spki/bundle.ts';
import { certsLeadingTo, findProof } from '../../shared/spki/prove.ts';
import { includesRight, rightTag } from '../../shared/spki/right.ts';
import { CertStore } from '../../shared/spki/store.ts';
import { term, termId } from '../../shared/spki/subject.ts';
import { type VerifiedCert, verifyBundle } from '../../shared/spki/verify.ts';
import type { Authority } from './authority.ts';
import { readRequests, writeRequest } from './request-log.ts';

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
function outcomeOf(authority: Authority, request: AccessRequest, newest: VerifiedCert): Held | undefined {
  const { store, host, config } = authority;
  const [subject] = authority.roster().keysOf(request.requester);
  const resource = request.approvals
    .map((approval) => approval.resource)
    .sort((a, b) => b.length - a.length)[0];
  if (!subject || !resource) return undefined;
  const approvals = new Set(request.approvals.map(({ cert }) => cert));
  const upstream = [...approvals].flatMap((hash) =>
    certsLeadingTo(store, (store.get(hash) ?? newest).cert.issuer),
  );
  const own = certsLeadingTo(store, subject).filter(
    ({ cert }) => cert.kind === 'name' || approvals.has(cert.hash),
  );
  const evidence = new CertStore({ certs: [newest, ...own, ...upstream] }, store.revocations);
  const query = {
    root: host.root,
    subject,
    at: Math.max(host.now(), newest.cert.period.notBefore),
    allowLegacy: config.allowLegacy,
  };
  const proved = request.actions.flatMap((action) => {
    const proof = findProof(evidence, { ...query, tag: rightTag({ resource, actions: [action] }) });
    return proof?.certs.some(({ cert }) => approvals.has(cert.hash))
      ? [{ action, until: proof.period.notAfter }]
      : [];
  });
  if (proved.length === 0) return undefined;
  return {
    resource,
    actions: proved.map(({ action }) => action),
    until: Math.min(...proved.map(({ until }) => until)),
  };
}

async function approve(
  authority: Authority,
  request: AccessRequest,
  approver: Binding,
  bundle: string,
): Promise<AccessRequest> {
  const { signed, ...approval } = readApproval(authority, request, approver, bundle);
  let next: AccessRequest = {
    ...request,
    approvals: [...request.approvals, { ...approval, by: approver.handle, cert: signed.cert.hash }],
  };
  if (next.approvals.length >= request.needed) {
    const granted = outcomeOf(authority, next, signed);
    if (!granted)
      throw new ProcuraError(
        'not-allowed',
        'This approval would give the requester nothing that a branch accepts. Check that you still hold the right, and that all approvers agree on it.',
      );
    next = { ...next, status: 'granted', decidedAt: authority.host.now(), granted };
  }
  const standsInFor = request.approvers.filter((name) =>
    authority.roster().includes(approver.key, name, NAMES.deputy),
  );
  await authority.keep(
    { certs: [signed] },
    { alongside: (transaction) => writeRequest(transaction, next, [approver.handle, ...standsInFor]) },
  );
  return next;
}

/** Ends a request. Approvals that it had gathered are taken back, so that none can be completed later. */
async function close(
  authority: Authority,
  request: AccessRequest,
  ending: Partial<AccessRequest>,
  deciders?: string[],
): Promise<AccessRequest> {
  const next = { ...request, ...ending, decidedAt: ending.decidedAt ?? authority.host.now() };
  const crls = authority.signRevocation(
    request.approvals.map(({ cert }) => cert),
    `request ${next.status}`,
  );
  await authority.keep({ crls }, { alongside: (transaction) => writeRequest(transaction, next, deciders) });
  return next;
}

export function closeLapsed(authority: Authority): Promise<void> {
  return authority.turns.take(async () => {
    for (const request of await readRequests(
      authority.host.db,
      { status: 'waiting' },
      authority.host.now(),
    )) {
      if (request.status === 'lapsed') await close(authority, request, { decidedAt: request.decidedAt });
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
    if (decision.decision === 'approve') return approve(authority, request, person, decision.bundle);
    return close(
      authority,
      request,
      { status: 'refused', refusal: { by: handle, reason: decision.reason } },
      [handle],
    );
  });
}
