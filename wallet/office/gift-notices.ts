import { plainText } from '../../shared/base/text.ts';
import { CLOCK_TOLERANCE } from '../../shared/base/time.ts';
import { rightsOf } from '../../shared/organisation/downstream.ts';
import { claimedPredecessor, concernsDeputy, giverOf, isStanding } from '../../shared/organisation/grants.ts';
import { membershipEnd, teamJoinedBy } from '../../shared/organisation/membership.ts';
import type { People } from '../../shared/organisation/people.ts';
import { grantsTo } from '../../shared/organisation/power.ts';
import { sameAtom } from '../../shared/sexp/sexp.ts';
import type { SignedCert } from '../../shared/spki/bundle.ts';
import type { Cert } from '../../shared/spki/cert.ts';
import { includesRight } from '../../shared/spki/right.ts';
import { termId } from '../../shared/spki/subject.ts';
import type { Holding, Notice, RequestView } from '../../shared/ui/views.ts';
import { Names } from '../names.ts';
import type { WalletCerts } from '../wallet.ts';
import { type NoticeEvent, placeOf } from './notice-event.ts';

function keyOf({ cert }: SignedCert): string {
  return `given ${cert.hash}`;
}

function subjectId({ cert }: SignedCert): string {
  return cert.subject.kind === 'term' ? termId(cert.subject) : '';
}

/** The certs that put the owner, or a group of theirs, into a team or a deputyship. */
function ownPlaces(wallet: WalletCerts): SignedCert[] {
  const certState = wallet.certState();
  const { people } = certState;
  const owner = wallet.profile.person.handle;
  return [owner, ...people.groupsOf(owner)]
    .flatMap((id) => people.store.about(termId(people.term(id))))
    .filter(
      (signed) =>
        signed.cert.kind === 'name' &&
        people.nameSpace.ownerOf(signed.cert.issuer) &&
        isStanding(certState, signed),
    );
}

/** The id of the term by which grants name what a cert puts someone into. */
function termJoinedBy(people: People, signed: SignedCert): string {
  const { cert } = signed;
  return cert.kind === 'name' ? termId(people.term(giverOf(people, signed), cert.name.bytes.toString())) : '';
}

function saysAsMuch(earlier: Cert, cert: Cert): boolean {
  if (cert.kind === 'name') return earlier.kind === 'name' && sameAtom(earlier.name, cert.name);
  return (
    earlier.kind === 'auth' &&
    (earlier.propagate || !cert.propagate) &&
    rightsOf(cert).every((right) => rightsOf(earlier).some((held) => includesRight(held, right)))
  );
}

/** The certs that this one only carries on: those that it says it continues, and the same giver's that still held when it began. */
function carriedOn(people: People, signed: SignedCert): (SignedCert | undefined)[] {
  const { cert } = signed;
  const named = people.records.get('terms', cert.hash)?.continues ?? claimedPredecessor(cert);
  const overlapping = people.store
    .aboutPlace(subjectId(signed), rightsOf(cert)[0]?.resource ?? '')
    .filter(
      (other) =>
        other !== signed &&
        other.cert.period.notBefore <= cert.period.notBefore &&
        other.cert.period.notAfter >= cert.period.notBefore + CLOCK_TOLERANCE &&
        saysAsMuch(other.cert, cert) &&
        giverOf(people, other) === giverOf(people, signed) &&
        !people.nameSpace.isWithdrawn(other),
    );
  return named === undefined ? overlapping : [people.store.get(named), ...overlapping];
}

/** What the owner was given unasked: access, a place in a team, or a deputyship. Each cert is looked at once, when it is new. */
export function giftEvents(
  wallet: WalletCerts,
  holdings: readonly Holding[],
  requests: readonly RequestView[],
  told: ReadonlySet<string>,
): NoticeEvent[] {
  const certState = wallet.certState();
  const { people } = certState;
  const unseen = new Set(
    [...ownPlaces(wallet), ...grantsTo(certState, wallet.key)].filter((signed) => !told.has(keyOf(signed))),
  );
  if (unseen.size === 0) return [];
  const names = new Names(wallet);
  const live = holdings.filter(({ status }) => status !== 'ended');
  const byGrant = new Map(live.toReversed().map((holding) => [holding.grant, holding]));
  const earlier = new Map([...unseen].map((signed) => [signed, carriedOn(people, signed)]));
  const isFirst = (signed: SignedCert): boolean =>
    (earlier.get(signed) ?? []).every((other) => other && unseen.has(other));
  const newlyJoined = new Set([...unseen].filter(isFirst).map((signed) => termJoinedBy(people, signed)));
  // An administrator answers a head's request with an appointment, which does not name the request.
  const answers = new Set(requests.map(({ granted }) => granted && `${granted.resource} ${granted.until}`));

  const wasAsked = ({ cert }: SignedCert): boolean => {
    const { request, under, handOver } = people.records.get('terms', cert.hash) ?? {};
    const answer = `${rightsOf(cert)[0]?.resource} ${cert.period.notAfter}`;
    return Boolean(request ?? under ?? handOver) || answers.has(answer);
  };
  const noticeOf = (signed: SignedCert): Omit<Notice, 'id'> | undefined => {
    const { cert } = signed;
    const who = names.giver(signed);
    if (
      who.isMe ||
      !isFirst(signed) ||
      [signed, ...(earlier.get(signed) ?? [])].some((each) => each && wasAsked(each))
    )
      return undefined;
    if (cert.kind === 'name') {
      const holding = live.find(({ certs }) => certs.includes(cert.hash));
      const about = holding && ({ list: 'access', id: holding.id } as const);
      const team = teamJoinedBy(people, signed);
      return team === undefined
        ? { kind: 'deputy', who, until: cert.period.notAfter, about }
        : { kind: 'joined', who, team: plainText(team), until: membershipEnd(signed), about };
    }
    const holding = byGrant.get(cert.hash);
    if (!holding || concernsDeputy(cert) || newlyJoined.has(subjectId(signed))) return undefined;
    const { id, until } = holding;
    return { kind: 'given', who, place: placeOf(holding), until, about: { list: 'access', id } };
  };

  const events = [...unseen].map((signed): NoticeEvent => {
    const notice = noticeOf(signed);
    const start = signed.cert.period.notBefore;
    const same = notice ? (earlier.get(signed) ?? []).flatMap((other) => (other ? [keyOf(other)] : [])) : [];
    return {
      keys: [keyOf(signed), ...same],
      notice,
      // A cert that starts later does not say when it was signed.
      at: start > people.at ? undefined : start + CLOCK_TOLERANCE,
    };
  });
  // Of several certs for one thing, the latest speaks, and none that is silent gets there first.
  return events.sort((a, b) => Number(!a.notice) - Number(!b.notice) || b.keys.length - a.keys.length);
}
