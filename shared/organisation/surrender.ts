import type { SignedCert } from '../spki/bundle.ts';
import { termId } from '../spki/subject.ts';
import { rightsOf } from './downstream.ts';
import { isAppointment } from './grants.ts';
import { teamJoinedBy } from './membership.ts';
import type { CertState } from './state.ts';

/**
 * Whether a cert is one person's to give up: a grant to them alone, or their own place in a head's team. An appointment is a duty,
 * which an administrator ends. The office cannot take back what headquarters signed.
 */
export function canSurrender(certState: CertState, person: string, signed: SignedCert): boolean {
  const { people, root } = certState;
  const { cert } = signed;
  if (cert.subject.kind !== 'term' || cert.issuer === root) return false;
  const subject = termId(cert.subject);
  const isNamed = subject === termId(people.term(person));
  if (cert.kind === 'name') return isNamed && teamJoinedBy(people, signed) !== undefined;
  return (
    (isNamed || people.nameSpace.ownerOf(subject)?.person === person) &&
    rightsOf(cert).length > 0 &&
    !isAppointment(certState, signed)
  );
}
