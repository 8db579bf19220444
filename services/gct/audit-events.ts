import type { AuditEvent } from '../../shared/api/admin/audit.ts';
import { listInWords } from '../../shared/base/text.ts';
import { END_OF_TIME } from '../../shared/base/time.ts';
import { rightsOf } from '../../shared/organisation/downstream.ts';
import { LONGEST_REASON } from '../../shared/organisation/fields.ts';
import { namesIn } from '../../shared/organisation/grants.ts';
import { isDated } from '../../shared/organisation/membership.ts';
import type { People } from '../../shared/organisation/people.ts';
import type { AccessRequest } from '../../shared/organisation/request.ts';
import type { SignedCert } from '../../shared/spki/bundle.ts';
import type { Cert } from '../../shared/spki/cert.ts';
import { describeSubject } from '../../shared/spki/describe.ts';
import { shortId } from '../../shared/spki/key.ts';
import type { CertStore } from '../../shared/spki/store.ts';
import type { Subject } from '../../shared/spki/subject.ts';
import type { VerifiedCrl } from '../../shared/spki/verify.ts';
import type { Host } from '../host/host.ts';

type Namer = Pick<Host, 'nameOf' | 'key'> & Pick<People, 'handleOf'>;

function subjectName(host: Namer, subject: Subject): string {
  if (subject.kind === 'threshold')
    return `${subject.k} of ${listInWords(subject.subjects.map((inner) => subjectName(host, inner)))}`;
  if (subject.kind !== 'term') return describeSubject(subject);
  return subject.names.length > 0
    ? namesIn(subject)
        .map((name, index) => (index === 0 ? host.handleOf(name) : name))
        .join("'s ")
    : host.nameOf(subject.key);
}

function certFields(host: Namer, cert: Cert): Partial<AuditEvent> {
  const [right] = rightsOf(cert);
  // Only an office or headquarters may say what a key is called.
  const shown =
    cert.issuer === host.key && cert.display && cert.subject.kind === 'term' && !isDated(cert)
      ? `${cert.display} (key ${shortId(cert.subject.key)})`
      : undefined;
  return { to: shown ?? subjectName(host, cert.subject), resource: right?.resource, actions: right?.actions };
}

export function certEvent(host: Namer, { cert }: SignedCert, reason = ''): AuditEvent {
  const shared = {
    key: cert.issuer,
    by: host.nameOf(cert.issuer),
    ...certFields(host, cert),
    until: Math.min(cert.period.notAfter, END_OF_TIME),
    certs: [cert.hash],
  };
  if (cert.kind === 'name')
    return {
      kind: 'name',
      outcome: 'bound',
      ...shared,
      reason: `as ${cert.issuer === host.key ? host.handleOf(cert.name.bytes.toString()) : cert.name.bytes.toString()}`,
    };
  return {
    kind: 'grant',
    outcome: cert.propagate ? 'delegable' : 'given',
    ...shared,
    reason: reason.slice(0, 2 * LONGEST_REASON),
  };
}

/** One event for each cert that a list names, so that a search for a person or a resource finds it. */
export function revocationEvents(
  host: Namer,
  store: CertStore,
  { crl, revoker }: VerifiedCrl,
  why = crl.comment ?? '',
): AuditEvent[] {
  return crl.canceled.map((hash) => {
    const cert = store.get(hash)?.cert;
    const reason = why.slice(0, LONGEST_REASON);
    return {
      kind: 'revocation',
      outcome: 'revoked',
      key: revoker,
      by: host.nameOf(revoker),
      ...(cert && certFields(host, cert)),
      certs: [hash],
      reason,
    };
  });
}

/** A request as it stands after someone filed, approved, refused or withdrew it. One that waits, with no `by`, has too few approvers left. */
export function requestEvent(people: People, request: AccessRequest, by?: string): AuditEvent {
  const { id, status, requester, resource, actions, approvals, granted, refusal, reason } = request;
  const outcome =
    status !== 'waiting' ? status : by === undefined ? 'stuck' : approvals.length > 0 ? 'approved' : 'filed';
  return {
    kind: 'request',
    outcome,
    by: by && people.handleOf(by),
    to: people.handleOf(requester),
    resource,
    actions,
    until: granted?.until,
    request: id,
    reason: refusal?.reason ?? reason,
  };
}
