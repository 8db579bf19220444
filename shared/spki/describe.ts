import { listInWords } from '../base/text.ts';
import { isoTime } from '../base/time.ts';
import { toOneLine } from '../sexp/encode.ts';
import type { Cert } from './cert.ts';
import { type KeyId, shortId } from './key.ts';
import type { Miss } from './miss.ts';
import type { Period } from './period.ts';
import { rightsIn } from './right.ts';
import type { Subject } from './subject.ts';
import { type Tag, writeTag } from './tag.ts';
import { verifyCert } from './verify.ts';

function describeId(id: KeyId): string {
  return `key ${shortId(id)}`;
}

export function describeSubject(subject: Subject): string {
  if (subject.kind === 'keyholder') return `the holder of ${describeSubject(subject.of)}`;
  if (subject.kind === 'threshold')
    return `any ${subject.k} of (${subject.subjects.map(describeSubject).join('; ')})`;
  return [
    describeId(subject.key),
    ...subject.names.map(({ bytes }) => JSON.stringify(bytes.toString())),
  ].join("'s ");
}

/** Says a tag in words where it is a right to resources, and quotes it otherwise. */
export function describeTag(tag: Tag): string {
  if (tag.kind === 'all') return 'do anything';
  const { rights, whole } = rightsIn(tag);
  if (!whole || rights.length === 0) return `do ${toOneLine(writeTag(tag))}`;
  return listInWords(
    rights.map(({ resource, actions }) => `${listInWords(actions)} ${resource} and everything below it`),
  );
}

export function describePeriod({ notBefore, notAfter }: Period): string {
  const end = Number.isFinite(notAfter) ? `until ${isoTime(notAfter)}` : 'with no end date';
  return Number.isFinite(notBefore) ? `from ${isoTime(notBefore)} ${end}` : end;
}

export function describeCert(cert: Cert): string {
  const [issuer, subject, period] = [
    describeId(cert.issuer),
    describeSubject(cert.subject),
    describePeriod(cert.period),
  ];
  if (cert.kind === 'name')
    return `The name ${JSON.stringify(cert.name.bytes.toString())} of ${issuer} includes ${subject}, ${period}.`;
  const delegation = cert.propagate
    ? 'It is delegable: the subject may pass it on.'
    : 'The subject cannot pass it on.';
  return `A right, given by ${issuer} to ${subject}, to ${describeTag(cert.tag)}, ${period}. ${delegation}`;
}

/** One sentence for a security engineer. The wallet has its own words for employees. */
export function describeMiss({ reason, query, signed, revocation, widened }: Miss): string {
  const [root, subject, wanted] = [describeId(query.root), describeId(query.subject), describeTag(query.tag)];
  if (!signed) return `No chain: nothing leads from ${root} to ${subject} with the right to ${wanted}.`;
  const { cert } = signed;
  const link = `cert ${shortId(cert.hash)} (from ${describeId(cert.issuer)} to ${describeSubject(cert.subject)})`;
  switch (reason) {
    case 'expired':
      return `Expired: ${link} ended at ${isoTime(cert.period.notAfter)}, and the clock says ${isoTime(query.at)}. Ask its issuer for a new one.`;
    case 'not-yet-valid':
      return `Not yet valid: ${link} starts at ${isoTime(cert.period.notBefore)}, and the clock says ${isoTime(query.at)}. Wait, or check the clock.`;
    case 'revoked': {
      const when = revocation?.crl.date === undefined ? '' : ` at ${isoTime(revocation.crl.date)}`;
      const why = revocation?.crl.comment ? `: ${JSON.stringify(revocation.crl.comment)}` : '';
      return `Revoked: ${link} was taken back by ${describeId(revocation?.revoker ?? cert.issuer)}${when}${why}. Ask for a new one.`;
    }
    case 'not-delegable':
      return `Not delegable: ${link} has no (propagate), so its subject cannot pass the right on.`;
    case 'too-narrow':
      return `Too narrow: ${link} does not include the right to ${wanted}${widened ? ', and a later link cannot give more than it got' : ''}.`;
    case 'bad-signature':
      return `Bad signature: ${link} is unsigned, was changed after signing, or was not signed by its issuer. Get a fresh copy.`;
    case 'legacy':
      return `Legacy algorithm: ${link} relies on ${listInWords(verifyCert(signed)?.legacy ?? [])}, which must be allowed by name.`;
    case 'unsupported':
      return `Unsupported: ${link} ${cert.unsupported}, so it grants nothing.`;
    case 'threshold-unmet':
      return `Threshold not met: ${link} needs more different subjects to delegate to ${subject}.`;
    case 'not-a-member':
      return `Not a member: ${link} gives the right to a name that does not include ${subject}.`;
    case 'wrong-subject':
      return `Wrong subject: the chain ends with ${link}, and does not reach ${subject}.`;
    case 'unknown-root':
    case 'no-chain':
      return `Unknown root: the chain starts with ${link}, and nothing leads there from ${root}.`;
  }
}
