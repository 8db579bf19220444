import { DAY } from '../base/time.ts';
import { canonicalText } from '../sexp/encode.ts';
import type { SignedCert } from '../spki/bundle.ts';
import type { Cert, Grant, Naming } from '../spki/cert.ts';
import { wholeSeconds } from '../spki/period.ts';
import { writeSubject } from '../spki/subject.ts';
import { writeTag } from '../spki/tag.ts';

/** How long the name of a person, a group or a service lasts, and a membership of a team. */
export const NAME_LIFETIME = 5 * 365 * DAY;

/** What a cert says, apart from who says it and for how long. */
export function statementOf(cert: Cert): string {
  return canonicalText([writeSubject(cert.subject), cert.kind === 'auth' ? writeTag(cert.tag) : cert.name]);
}

/**
 * Those of one issuer's certs that end before `horizon`, or have ended, and that nothing has renewed. Only the one that ends last
 * speaks for a statement, so what was taken back is not renewed from an earlier cert.
 */
export function dueForRenewal(
  certs: readonly SignedCert[],
  horizon: number,
  isTakenBack: (signed: SignedCert) => boolean,
): SignedCert[] {
  if (certs.every(({ cert }) => cert.period.notAfter >= horizon)) return [];
  const latest = new Map<string, SignedCert>();
  for (const signed of certs) {
    const id = statementOf(signed.cert);
    const other = latest.get(id);
    const lead = signed.cert.period.notAfter - (other?.cert.period.notAfter ?? -Infinity);
    if (lead > 0 || (lead === 0 && !isTakenBack(signed))) latest.set(id, signed);
  }
  return [...latest.values()].filter(
    (signed) => signed.cert.period.notAfter < horizon && !isTakenBack(signed),
  );
}

/** A cert's statement with a later end. It keeps its start, so that one which was signed under a wrong clock still holds. */
export function renewed(cert: Cert, now: number): Grant | Naming {
  return { ...cert, period: { ...cert.period, notAfter: wholeSeconds(now + NAME_LIFETIME) } };
}
