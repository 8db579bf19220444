import { unique } from '../../../shared/base/collections.ts';
import { ProcuraError } from '../../../shared/base/errors.ts';
import { accessOf } from '../../../shared/organisation/access.ts';
import { grantsBelow } from '../../../shared/organisation/downstream.ts';
import { rowOf } from '../../../shared/organisation/effects.ts';
import { ENDED_BECAUSE } from '../../../shared/organisation/endings.ts';
import {
  accessId,
  claimedPredecessor,
  concernsDeputy,
  givenBy,
  giverOf,
  isStanding,
  lineOf,
  wholeAccess,
  withPredecessors,
} from '../../../shared/organisation/grants.ts';
import { membershipEnd } from '../../../shared/organisation/membership.ts';
import type { KeyBinding } from '../../../shared/organisation/name-space.ts';
import { mergedRows } from '../../../shared/organisation/rows.ts';
import { bundleFromBytes, type SignedCert } from '../../../shared/spki/bundle.ts';
import type { HashId } from '../../../shared/spki/hash.ts';
import { verifyBundle } from '../../../shared/spki/verify.ts';
import type { Draft } from '../changes/draft.ts';

/** The cert that a person says they sign in place of, if it is theirs to replace. */
function predecessorOf(
  { people, store }: Draft,
  person: string,
  { cert }: SignedCert,
): SignedCert | undefined {
  const old = store.get(claimedPredecessor(cert) ?? '');
  if (!old || old.cert.kind !== cert.kind) return undefined;
  const isDeputys = (): boolean =>
    givenBy(people, person).some(
      (signed) => concernsDeputy(signed.cert) && grantsBelow(store, signed).includes(old),
    );
  return giverOf(people, old) === person || isDeputys() ? old : undefined;
}

/**
 * A head changes the end of a membership by signing it again. The office takes back what would outlast that or be renewed, in the
 * same change, so there is no gap. Her own revocation would end the whole membership.
 */
function reschedule(draft: Draft, signed: SignedCert, old: SignedCert): void {
  const { people, certState } = draft;
  const end = membershipEnd(signed);
  const isSameMembership = accessId(people, signed) === accessId(people, old);
  if (end === undefined || end === membershipEnd(old) || !isSameMembership) return;
  draft.revoke(
    wholeAccess(people, old).filter(
      (other) => isStanding(certState, other) && (membershipEnd(other) ?? Infinity) > end,
    ),
    ENDED_BECAUSE.rescheduled,
  );
}

/** A cert that is signed again keeps its terms, so that it still ends when its holder leaves the rule's group. */
function carryOver(draft: Draft, signed: SignedCert, old: SignedCert): void {
  const { people, certState } = draft;
  const { handOver, ...terms } = people.records.get('terms', old.cert.hash) ?? {};
  const wasTakenBack =
    old.cert.period.notAfter >= draft.now && !lineOf(people, old).some((each) => isStanding(certState, each));
  draft.record('terms', signed.cert.hash, { ...terms, continues: old.cert.hash });
  // The wallet was offline, and signed what had been taken back meanwhile.
  if (wasTakenBack) draft.revoke([signed], 'what it continues was taken back');
  else if (handOver) draft.revoke([old], ENDED_BECAUSE.adopted);
  else reschedule(draft, signed, old);
}

/** A head who has handed over changes only her own team. This names what its members keep through her successor's. */
function noteHandedOver(draft: Draft, person: string, { cert }: SignedCert): void {
  const { people, after, authority } = draft;
  const isHers = (hash: HashId): boolean => {
    const { from, team } = people.records.get('terms', hash)?.handOver ?? {};
    return from === person && cert.kind === 'name' && team === cert.name.bytes.toString();
  };
  const kept = people
    .within(cert.subject)
    .flatMap((id) => people.person(id) ?? [])
    .flatMap((member) =>
      accessOf(after, member)
        .filter(({ grant }) => grant && withPredecessors(people, grant).some(isHers))
        .map((way) => ({
          ...rowOf(member, way, (giver) => authority.nameOf(giver)),
          change: 'keeps' as const,
        })),
    );
  draft.notes.push(...mergedRows(kept));
}

/** Takes in certs and revocations that a wallet has signed. */
export function takeFromWallet(draft: Draft, { person, key }: KeyBinding, bytes: Buffer): void {
  const { people, store, certState } = draft;
  const { certs, crls } = verifyBundle(bundleFromBytes(bytes));
  if (certs.some(({ cert }) => cert.issuer !== key) || crls.some(({ revoker }) => revoker !== key))
    throw new ProcuraError('not-allowed', 'A wallet can publish only what it signed itself.');

  for (const signed of certs.filter(({ cert }) => !store.get(cert.hash))) {
    const old = predecessorOf(draft, person, signed);
    draft.add(signed, { reason: 'delegated unasked' });
    if (old) carryOver(draft, signed, old);
  }
  for (const list of crls.filter((each) => !store.revocations.has(each))) {
    const theirs = list.crl.canceled
      .flatMap((hash) => store.get(hash) ?? [])
      .filter((signed) => giverOf(people, signed) === person);
    const whole = unique(
      theirs.flatMap((signed) => (concernsDeputy(signed.cert) ? [signed] : wholeAccess(people, signed))),
    );
    const rest = whole.filter(
      (signed) =>
        isStanding(certState, signed) &&
        !(signed.cert.issuer === key && list.crl.canceled.includes(signed.cert.hash)),
    );
    draft.addRevocation(list);
    // The office stands above all of a person's devices, so its signature carries their word across them.
    draft.revoke(rest, list.crl.comment ?? '');
    for (const signed of theirs) if (signed.cert.kind === 'name') noteHandedOver(draft, person, signed);
  }
}
