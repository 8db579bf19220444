import { append, unique } from '../../shared/base/collections.ts';
import { eventLoopYielder } from '../../shared/base/event-loop.ts';
import { plainText } from '../../shared/base/text.ts';
import { CLOCK_TOLERANCE, DAY } from '../../shared/base/time.ts';
import { grantsBelow, rightsOf } from '../../shared/organisation/downstream.ts';
import { jointGrantsOf } from '../../shared/organisation/endings.ts';
import {
  accessId,
  claimedPredecessor,
  concernsDeputy,
  continuing,
  givenBy,
  isApproval,
  isDeputyName,
  isStanding,
  namesIn,
  teamHeldIn,
} from '../../shared/organisation/grants.ts';
import { isDated } from '../../shared/organisation/membership.ts';
import { NAMES } from '../../shared/organisation/name-space.ts';
import { periodFor } from '../../shared/organisation/offers.ts';
import { statementOf } from '../../shared/organisation/renewal.ts';
import type { AccessRequest } from '../../shared/organisation/request.ts';
import { atom } from '../../shared/sexp/sexp.ts';
import type { SignedCert } from '../../shared/spki/bundle.ts';
import type { AuthCert, Cert } from '../../shared/spki/cert.ts';
import { covers } from '../../shared/spki/intersect.ts';
import { wholeSeconds } from '../../shared/spki/period.ts';
import { certsLeadingTo } from '../../shared/spki/prove.ts';
import type { VerifiedCert, VerifiedCrl } from '../../shared/spki/verify.ts';
import type { Reissue } from '../../shared/ui/views.ts';
import { decidedRequests } from '../office/state.ts';
import { publish } from '../office/sync.ts';
import { Presenter } from '../presenter.ts';
import type { CertIssuer, OnlineWallet, StoredWallet, Wallet, WalletCerts } from '../wallet.ts';
import { declinedProposals, proposalId } from './declined.ts';
import { canGiveUntil, latestEnd } from './power.ts';
import { signLists } from './revoke.ts';
import { findTeam, heldTeamOf, teamTerm } from './teams.ts';
import { byIdPrefixes, signedByOwner } from './tree.ts';

/** How much longer a grant is given where it was cut short and nobody said how long it should have been. */
const EXTENSION = 30 * DAY;

function teamShownFor(name: string): string {
  return isDeputyName(name) ? NAMES.deputy : (teamHeldIn(name) ?? name);
}

/** When a grant was meant to end: later than it says, if it was cut to fit its giver's own right. */
function intendedEnd(
  wallet: Pick<Wallet, 'store'>,
  cert: AuthCert,
  requests: readonly AccessRequest[],
): number {
  const { notBefore, notAfter } = cert.period;
  const isSource = ({ cert: above }: SignedCert): boolean =>
    above.hash !== cert.hash && above.kind === 'auth' && above.propagate && covers(above.tag, cert.tag);
  const wasCutShort = certsLeadingTo(wallet.store, cert.issuer).some(
    (above) => isSource(above) && above.cert.period.notAfter === notAfter,
  );
  if (!wasCutShort) return notAfter;
  const request = requests.find(({ approvals }) => approvals.some((approval) => approval.cert === cert.hash));
  return request
    ? wholeSeconds(
        (request.startsAt ?? Math.max(notBefore + CLOCK_TOLERANCE, request.extendsFrom ?? 0)) +
          request.duration,
      )
    : notAfter + EXTENSION;
}

function sources(wallet: WalletCerts): [Reissue['cause'], SignedCert][] {
  const { profile, store } = wallet;
  const own = signedByOwner(wallet);
  const isForDeputy = ({ cert }: SignedCert): boolean => cert.kind === 'auth' && concernsDeputy(cert);
  // The office holds a predecessor's part of a joint grant to its end: the heir may have signed another part already.
  const inherited = givenBy(wallet.people(), profile.person.handle).filter(
    // A grant of the owner's own to a held team must move with its members, or it would reach nobody.
    ({ cert }) => (cert.issuer === profile.office.key || heldTeamOf(cert) !== undefined) && !isApproval(cert),
  );
  const inUse = wallet
    .nameSpace()
    .keysOf(profile.person.handle)
    .filter((key) => key !== profile.retiring);
  const byDeputy = own.filter(isForDeputy).flatMap((signed) => {
    const { notBefore, notAfter } = signed.cert.period;
    const madeMeanwhile = ({ cert }: SignedCert): boolean =>
      cert.period.notBefore >= notBefore - CLOCK_TOLERANCE && cert.period.notAfter <= notAfter;
    return grantsBelow(store, signed).filter(madeMeanwhile);
  });
  return [
    ...inherited.map((signed): [Reissue['cause'], SignedCert] => ['hand-over', signed]),
    ...own
      .filter(({ cert }) => !inUse.includes(cert.issuer))
      .map((signed): [Reissue['cause'], SignedCert] => ['old-device', signed]),
    ...byDeputy.map((signed): [Reissue['cause'], SignedCert] => ['deputy', signed]),
    ...own
      .filter((signed) => signed.cert.kind === 'auth' && !isForDeputy(signed))
      .map((signed): [Reissue['cause'], SignedCert] => ['renewed', signed]),
  ];
}

/** One for each cert that can be signed again. */
async function candidates(wallet: StoredWallet): Promise<Reissue[]> {
  const presenter = await Presenter.of(wallet);
  const people = wallet.people();
  const { nameSpace } = people;
  const [decided, declined] = [await decidedRequests(wallet), await declinedProposals(wallet)];
  // The latest end that this device has signed for each statement. A revoked one counts, so that it stays revoked.
  const signedUntil = new Map<string, number>();
  for (const { cert } of wallet.store.issuedBy(wallet.key)) {
    signedUntil.set(
      statementOf(cert),
      Math.max(signedUntil.get(statementOf(cert)) ?? 0, cert.period.notAfter),
    );
  }

  const continued = new Set(wallet.store.issuedBy(wallet.key).map(({ cert }) => claimedPredecessor(cert)));
  const [found, pause] = [new Map<string, Reissue>(), eventLoopYielder()];
  for (const [cause, signed] of sources(wallet)) {
    const { cert } = signed;
    await pause();
    if (declined.has(proposalId({ id: cert.hash, cause }))) continue;
    const isRevoked =
      nameSpace.isWithdrawn(signed) || wallet.store.revocations.revokersOf(cert).includes(wallet.root);
    const isOver = cause === 'hand-over' && (continued.has(cert.hash) || cert.period.notAfter < people.at);
    if (found.has(cert.hash) || isRevoked || isOver) continue;
    const [right] = rightsOf(cert);
    const giver = {
      at: Math.max(nameSpace.at, cert.period.notBefore),
      jointly: cause === 'old-device' || isApproval(cert),
    };
    const intended =
      cert.kind === 'auth' && (cause === 'deputy' || cause === 'renewed')
        ? intendedEnd(wallet, cert, decided)
        : (people.records.get('terms', cert.hash)?.handOver?.meantUntil ?? cert.period.notAfter);
    // What was cut short before is offered only once the owner's own right lasts longer.
    const limit =
      right && (cause === 'renewed' || cause === 'deputy' ? canGiveUntil : latestEnd)(wallet, right, giver);
    const [joint] = jointGrantsOf(people, signed);
    const until = Math.min(
      intended,
      joint?.cert.period.notAfter ?? Infinity,
      cert.kind === 'name' ? Infinity : (limit ?? 0),
    );
    if (
      until <= nameSpace.at ||
      (cause !== 'hand-over' && until <= (signedUntil.get(statementOf(cert)) ?? 0)) ||
      (cause === 'renewed' && (until <= cert.period.notAfter || isApproval(cert)))
    )
      continue;
    const [shown] = rightsOf((joint ?? signed).cert);
    const what =
      cert.kind === 'name'
        ? {
            team: plainText(teamShownFor(cert.name.bytes.toString())),
            ...(!isDated(cert) && !concernsDeputy(cert) && { isOpenEnded: true }),
          }
        : { right: shown && presenter.right(shown) };
    found.set(cert.hash, { id: cert.hash, cause, to: presenter.names.subject(cert.subject), until, ...what });
  }
  return [...found.values()];
}

/** Whether one cert of an access gives, from `at` on, all that another does. */
function outdoes(one: Cert, other: Cert, at: number): boolean {
  return (
    one.period.notAfter >= other.period.notAfter &&
    one.period.notBefore <= Math.max(at, other.period.notBefore) &&
    (one.kind === 'name' ||
      (other.kind === 'auth' && covers(one.tag, other.tag) && (one.propagate || !other.propagate)))
  );
}

/** Each proposal that is shown, with those that share its fate: itself, and what it has renewed or outdone. */
async function proposals(wallet: StoredWallet): Promise<Map<Reissue, Reissue[]>> {
  const all = await candidates(wallet);
  const certState = wallet.certState();
  const { people } = certState;
  const accesses = new Map<string, { item: Reissue; signed: SignedCert }[]>();
  for (const item of all) {
    const signed = wallet.store.get(item.id);
    if (signed)
      append(accesses, `${item.cause} ${signed.cert.issuer} ${accessId(people, signed)}`, { item, signed });
  }
  // Renewing an inherited grant adopts it. Declining what that one had renewed would end both.
  const adopted = new Map<string, Cert[]>();
  for (const own of wallet.store.issuedBy(wallet.key)) {
    const isInherited = people.records.get('terms', claimedPredecessor(own.cert) ?? '')?.handOver;
    if (isInherited && heldTeamOf(own.cert) === undefined && isStanding(certState, own))
      append(adopted, accessId(people, own), own.cert);
  }
  const shown = new Map<Reissue, Reissue[]>();
  for (const same of accesses.values()) {
    same.sort(
      (a, b) => b.item.until - a.item.until || b.signed.cert.period.notAfter - a.signed.cert.period.notAfter,
    );
    for (const { item, signed } of same) {
      const isAdopted =
        item.cause === 'hand-over' &&
        adopted.get(accessId(people, signed))?.some((own) => outdoes(own, signed.cert, people.at));
      if (isAdopted) continue;
      const over = same.find(
        (other) => shown.has(other.item) && outdoes(other.signed.cert, signed.cert, people.at),
      );
      append(shown, over?.item ?? item, item);
    }
  }
  return new Map(all.filter((item) => shown.has(item)).map((item) => [item, shown.get(item) ?? []]));
}

/** What the owner can sign again in one step: a predecessor's grants, a deputy's, a former device's, and those cut short by a right since renewed. */
export async function reissuable(wallet: StoredWallet): Promise<Reissue[]> {
  return [...(await proposals(wallet)).keys()];
}

/** A predecessor's team never merges with one of the owner's, whose members would each gain what the others have. */
function freeTeamName(wallet: WalletCerts, held: string, taken: readonly string[]): string {
  const name = teamHeldIn(held) ?? held;
  for (let count = 1; ; count++) {
    const candidate = count === 1 ? name : `${name} ${count}`;
    if (!findTeam(wallet, candidate) && !taken.includes(candidate)) return candidate;
  }
}

function chosenAmong(shown: Map<Reissue, Reissue[]>, idPrefixes: readonly string[]): Reissue[] {
  return byIdPrefixes([...shown.keys()], idPrefixes, 'grant to re-issue').flatMap(
    (item) => shown.get(item) ?? [],
  );
}

/** The teams that these certs adopt under another name, because the owner has one of that name. */
export function renamedTeams(
  wallet: WalletCerts,
  certs: readonly SignedCert[],
): { was: string; is: string }[] {
  const renamed = new Map<string, string>();
  for (const { cert } of certs) {
    const was = teamHeldIn(heldTeamOf(wallet.store.get(claimedPredecessor(cert) ?? '')?.cert) ?? '');
    const is = cert.kind === 'name' ? cert.name.bytes.toString() : namesIn(cert.subject)[1];
    if (was !== undefined && is !== undefined && was !== is) renamed.set(is, was);
  }
  return [...renamed].map(([is, was]) => ({ was, is }));
}

/** Signs the chosen ones again with this device's key. A predecessor's team comes whole, with its grants. */
export async function planReissue(
  wallet: StoredWallet & CertIssuer,
  idPrefixes: readonly string[],
): Promise<VerifiedCert[]> {
  const shown = await proposals(wallet);
  const offered = [...shown.values()].flat();
  const certOf = ({ id }: Reissue): Cert | undefined => wallet.store.get(id)?.cert;
  const chosen = chosenAmong(shown, idPrefixes);
  const teams = new Map<string | undefined, string>();
  for (const held of unique(chosen.flatMap((item) => heldTeamOf(certOf(item)) ?? [])))
    teams.set(held, freeTeamName(wallet, held, [...teams.values()]));
  return unique([...chosen, ...offered.filter((item) => teams.has(heldTeamOf(certOf(item))))]).flatMap(
    (item) => {
      const cert = certOf(item);
      if (!cert) return [];
      const startsAt = Math.max(cert.period.notBefore, wallet.now());
      const again = {
        period: periodFor({ startsAt, duration: item.until - startsAt }, wallet.now()),
        comment: continuing(cert.hash),
      };
      const team = teams.get(heldTeamOf(cert));
      if (team === undefined) return [wallet.sign({ ...cert, ...again })];
      return [
        wallet.sign(
          cert.kind === 'name'
            ? { ...cert, ...again, name: atom(team) }
            : { ...cert, ...again, subject: teamTerm(wallet, team) },
        ),
      ];
    },
  );
}

/** Doing it twice adds nothing. Returns how many it signed. */
export async function reissue(
  wallet: OnlineWallet & CertIssuer,
  idPrefixes: readonly string[],
): Promise<number> {
  const certs = await planReissue(wallet, idPrefixes);
  await publish(wallet, { certs });
  return certs.length;
}

/**
 * Turns proposals down. What a predecessor gave works until it is adopted, so declining takes it back: `crls` does that,
 * and is for the caller to publish. The rest is only no longer proposed, and ends as it would have.
 */
export async function planDeclining(
  wallet: OnlineWallet,
  idPrefixes: readonly string[],
): Promise<{ declined: Reissue[]; crls: VerifiedCrl[] }> {
  const declined = chosenAmong(await proposals(wallet), idPrefixes);
  const inherited = declined.filter(({ cause }) => cause === 'hand-over').map(({ id }) => id);
  return { declined, crls: signLists(wallet, inherited, 'not taken over by the successor') };
}
