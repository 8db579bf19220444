import { lastGrant, namesIn } from '../../shared/organisation/grants.ts';
import type { People } from '../../shared/organisation/people.ts';
import type { SignedCert } from '../../shared/spki/bundle.ts';
import { termId } from '../../shared/spki/subject.ts';

/** The cert in a chain that makes it one person's: the last grant, or their place in what that grant is to. */
export function basisOf(
  people: People,
  person: string,
  certs: readonly SignedCert[],
): SignedCert | undefined {
  const grant = lastGrant(certs);
  const name = grant && namesIn(grant.cert.subject).at(-1);
  const self = termId(people.term(person));
  const place = certs.findLast(
    ({ cert }) =>
      cert.kind === 'name' &&
      cert.name.bytes.toString() === name &&
      cert.subject.kind === 'term' &&
      termId(cert.subject) === self,
  );
  return place ?? grant;
}
