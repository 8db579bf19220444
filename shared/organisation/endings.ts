import type { SignedCert } from '../spki/bundle.ts';
import type { HashId } from '../spki/hash.ts';
import { longestLasting, periodOf } from '../spki/prove.ts';
import { isSound } from '../spki/query.ts';
import { keysOf } from '../spki/resolve.ts';
import type { RevocationView } from '../spki/revocations.ts';
import { rightTag } from '../spki/right.ts';
import { Search } from '../spki/search.ts';
import { termId } from '../spki/subject.ts';
import { certsOf } from '../spki/trail.ts';
import { isAdministration } from './administration.ts';
import { rightsOf } from './downstream.ts';
import { concernsDeputy, giverOf, isApproval, isStanding, lineOf } from './grants.ts';
import type { People } from './people.ts';
import type { CertState } from './state.ts';

/** What the office says when it ends a grant that nobody took back by name. Wallets tell these apart from a person's word. */
export const ENDED_BECAUSE = {
  sourceGone: 'the access that it came from was taken back',
  extended: 'replaced by its extension',
  rescheduled: 'replaced by one with another end',
  adopted: 'adopted by a successor',
  handedOver: 'handed over to a successor',
  departed: 'no longer at this office',
  giverLeft: 'whoever gave it has left the office',
  deviceRemoved: 'the device was removed',
  approvalWithdrawn: 'one of its approvals was taken back',
  unpublished: 'it is no longer published',
  ruleRemoved: 'its rule was removed',
  leftGroup: 'no longer in the group',
  jointGrantEnded: 'what it approved has ended',
  givenUp: 'given up by its holder',
  suspended: 'paused by the office',
} as const;

/** Revocations as they stand, less those of the certs that `isOverlooked` picks. */
function overlooking({ store }: People, isOverlooked: (signed: SignedCert) => boolean): RevocationView {
  return {
    isRevoker: (key) => store.revocations.isRevoker(key),
    revokersOf(cert) {
      const revokers = store.revocations.revokersOf(cert);
      const signed = revokers.length > 0 ? store.get(cert.hash) : undefined;
      return signed && isOverlooked(signed) ? [] : revokers;
    },
  };
}

/** Losing a device or being suspended takes nothing back: what rested on the key can come back whole. */
function isInterruption(people: People, signed: SignedCert): boolean {
  const { subject } = signed.cert;
  const owner =
    subject.kind === 'term' && subject.names.length === 0 ? people.ownerOf(subject.key) : undefined;
  return (
    signed.cert.kind === 'name' && signed.cert.issuer === people.office && !!owner && owner.status !== 'gone'
  );
}

function isDismissal(people: People, signed: SignedCert): boolean {
  const head = giverOf(people, signed);
  return (
    concernsDeputy(signed.cert) &&
    people.store.revocations
      .revokersOf(signed.cert)
      .some((key) => people.nameSpace.ownerOf(key)?.person === head)
  );
}

/** The actions of a grant that its giver can pass on, under one view of the revocations. */
function backedActions(
  { people, root, allowLegacy }: CertState,
  signed: SignedCert,
  view: RevocationView,
  jointly: boolean,
): number {
  const { cert } = signed;
  const heir = people.records.get('terms', cert.hash)?.handOver?.heir;
  const at = Math.max(people.at, cert.period.notBefore);
  const barred = view.revokersOf(cert);
  return rightsOf(cert).flatMap(({ resource, actions }) =>
    actions.filter((action) => {
      const tag = rightTag({ resource, actions: [action] });
      return new Search(people.store, heir ? termId(people.term(heir)) : cert.issuer, {
        admits: (above) =>
          above.cert.hash !== cert.hash &&
          !barred.includes(above.cert.issuer) &&
          isSound(above, { at, allowLegacy }, tag),
        resource,
        mustBeDelegable: true,
        overlook: { threshold: jointly },
        revocations: view,
      }).authorityFrom(root);
    }),
  ).length;
}

function backing(
  certState: CertState,
  signed: SignedCert,
  isOverlooked: (signed: SignedCert) => boolean,
  jointly = true,
): number {
  const { people } = certState;
  return backedActions(
    certState,
    signed,
    overlooking(people, (other) => isInterruption(people, other) || isOverlooked(other)),
    jointly,
  );
}

/** When the last source of a grant that nobody took back ran out. */
function lapseOf({ people, root, allowLegacy }: CertState, signed: SignedCert): number {
  const { cert } = signed;
  const [right] = rightsOf(cert);
  const tag = right && rightTag(right);
  const rules = {
    admits: (above: SignedCert) =>
      above !== signed &&
      isSound(above, { at: Math.min(people.at, above.cert.period.notAfter), allowLegacy }, tag),
    resource: right?.resource,
    mustBeDelegable: true,
    overlook: { threshold: true },
    revocations: overlooking(people, (other) => isInterruption(people, other)),
  };
  const found = longestLasting(people.store, cert.issuer, rules, (search) => search.authorityFrom(root));
  const end = found ? periodOf(certsOf(found.trail)).notAfter : Infinity;
  return end < people.at ? end : -Infinity;
}

function isCutOff(
  certState: CertState,
  signed: SignedCert,
  isOverlooked: (signed: SignedCert) => boolean,
): boolean {
  const backed = backing(certState, signed, isOverlooked);
  const named = rightsOf(signed.cert).flatMap(({ actions }) => actions).length;
  if (backed >= named || backed >= backing(certState, signed, () => true)) return false;
  // A grant that outlived what was taken back, on a source that has since run out, waits for that one's renewal.
  const { people } = certState;
  const lapsedAt = lapseOf(certState, signed);
  const isLater = ({ cert }: SignedCert): boolean =>
    people.store.revocations.naming(cert).some(({ crl }) => (crl.date ?? Infinity) >= lapsedAt);
  return backed < backing(certState, signed, (other) => isOverlooked(other) || isLater(other));
}

/**
 * Whether some of what a grant rests on was taken back. Such a grant gives nothing now, but would again as soon as
 * its giver got the right anew. What a dismissed deputy gave is spared, so that the head can adopt it.
 */
export function isOrphan(certState: CertState, signed: SignedCert): boolean {
  return (
    signed.cert.issuer !== certState.root &&
    isCutOff(certState, signed, (other) => isDismissal(certState.people, other))
  );
}

/**
 * Whether a change leaves the giver of a grant that was hers alone with only a place among several. The grant would
 * count as her agreement there, and its holder's own place could supply the rest. A joint grant loses its source in the
 * same way, when its approvals no longer add up to a right.
 */
export function losesSoleSource(before: CertState, after: CertState, signed: SignedCert): boolean {
  const { cert } = signed;
  const isPart =
    isApproval(cert) || after.people.records.get('terms', cert.hash)?.approvals?.includes(cert.hash);
  const alone = (certState: CertState): number =>
    backing(certState, signed, (other) => isDismissal(certState.people, other), false);
  return !isPart && alone(after) < alone(before);
}

/** Whether a change would bring back a grant whose source had been taken back. */
export function wouldRevive(before: CertState, after: CertState, signed: SignedCert): boolean {
  const none = (): boolean => false;
  return (
    signed.cert.issuer !== before.root &&
    before.people.store.get(signed.cert.hash) !== undefined &&
    isCutOff(before, signed, none) &&
    backing(after, signed, none) > backing(before, signed, none)
  );
}

/** Why the terms on which a standing grant was made no longer hold, if they do not. */
export function brokenTerms(certState: CertState, signed: SignedCert): string | undefined {
  const { people } = certState;
  const { cert } = signed;
  const { under, approvals = [] } = people.records.get('terms', cert.hash) ?? {};
  if (under && ![under.person, ...people.groupsOf(under.person)].includes(under.group))
    return ENDED_BECAUSE.leftGroup;
  const isGiven = (hash: HashId): boolean => {
    const approval = people.store.get(hash);
    return !approval || lineOf(people, approval).some((each) => isStanding(certState, each));
  };
  if (!approvals.every(isGiven)) return ENDED_BECAUSE.approvalWithdrawn;
  if (concernsDeputy(cert) && rightsOf(cert).some(({ resource }) => isAdministration(resource)))
    return 'a deputy does not administer';
  // One head approved it alone, and time has left her only a place among several.
  const isSole = under && approvals.length === 0 && people.nameSpace.ownerOf(cert.issuer);
  const backed = (jointly: boolean): number =>
    backing(certState, signed, (other) => isDismissal(people, other), jointly);
  if (isSole && backed(false) === 0 && backed(true) > 0) return ENDED_BECAUSE.sourceGone;
  const joint = jointGrantsOf(people, signed);
  return joint.length > 0 && !joint.some((grant) => isStanding(certState, grant))
    ? ENDED_BECAUSE.jointGrantEnded
    : undefined;
}

/** For an approval: the grant that all of the request's approvals led to. */
export function jointGrantsOf({ store }: People, { cert }: SignedCert): SignedCert[] {
  if (!isApproval(cert)) return [];
  return keysOf(store, cert.subject, () => true).flatMap((key) => store.issuedBy(key));
}
