import { unique, uniqueBy } from '../../shared/base/collections.ts';
import { ProcuraError } from '../../shared/base/errors.ts';
import { eventLoopYielder, flatMapInTurns } from '../../shared/base/event-loop.ts';
import { plainText } from '../../shared/base/text.ts';
import { isoTime, LONGEST_DURATION } from '../../shared/base/time.ts';
import { concernsDeputy, continuing, namesIn } from '../../shared/organisation/grants.ts';
import { decisiveMembership, membershipEnd } from '../../shared/organisation/membership.ts';
import { periodFor } from '../../shared/organisation/offers.ts';
import { canonicalText } from '../../shared/sexp/encode.ts';
import type { Grant } from '../../shared/spki/cert.ts';
import { includesRight, type Right, rightTag } from '../../shared/spki/right.ts';
import { writeSubject } from '../../shared/spki/subject.ts';
import type { VerifiedCert } from '../../shared/spki/verify.ts';
import type { GrantRow } from '../../shared/ui/department.ts';
import { lookUpColleagues } from '../office/colleagues.ts';
import { byIdPrefix } from '../office/requests.ts';
import type { CertIssuer, OnlineWallet, WalletCerts } from '../wallet.ts';
import { type Recipient, rightTyped, signGrant, subjectsFor } from './delegate.ts';
import type { Department } from './department.ts';
import { canGiveUntil, latestEnd } from './power.ts';
import { partsOfRow } from './take-back.ts';
import { heldTeamOf, inheritedMemberships, memberships, notAdopted, planMembers } from './teams.ts';
import { isLive } from './tree.ts';

/** So many grants can be signed in one step. */
const MOST_AT_ONCE = 5000;

export interface Gift {
  readonly rights: readonly Right[];
  readonly to: readonly Recipient[];
  readonly duration: number;
  readonly startsAt?: number;
  readonly delegable?: boolean;
}

function requireFew(count: number): void {
  if (count > MOST_AT_ONCE)
    throw new ProcuraError(
      'too-large',
      `That makes ${count} grants, and one step takes ${MOST_AT_ONCE}. Give it to a team instead.`,
    );
}

/** Gives each of the rights to each of the recipients, all or none. */
export async function planGift(wallet: OnlineWallet & CertIssuer, gift: Gift): Promise<VerifiedCert[]> {
  requireFew(gift.rights.length * gift.to.length);
  const subjects = await subjectsFor(wallet, gift.to);
  const rights = uniqueBy(
    gift.rights.map((right) => rightTyped(wallet, right)),
    (right) => JSON.stringify(right),
  );
  const [period, pause] = [periodFor(gift, wallet.now()), eventLoopYielder()];
  const certs: VerifiedCert[] = [];
  for (const subject of uniqueBy(subjects, (each) => canonicalText(writeSubject(each))))
    for (const right of rights) {
      await pause();
      certs.push(await signGrant(wallet, subject, right, period, gift.delegable ?? false));
    }
  return certs;
}

/** Signs a grant of the owner's own. It may outlast their right, and then waits for that to be renewed. */
function signAlone(
  wallet: WalletCerts & CertIssuer,
  row: GrantRow,
  grant: Omit<Grant, 'kind' | 'tag'>,
): VerifiedCert {
  const end = latestEnd(wallet, row, { at: Math.max(wallet.now(), grant.period.notBefore) });
  if (end === undefined)
    throw new ProcuraError(
      'not-allowed',
      `You cannot give access to ${row.title} by yourself. Leave it out, and have it asked for.`,
    );
  const period = { ...grant.period, notAfter: Math.min(grant.period.notAfter, end) };
  return wallet.sign({ ...grant, kind: 'auth', tag: rightTag(row), period });
}

/** The owner's own team, where that is how a row comes about. */
function membershipOf(wallet: WalletCerts, id: string): ReturnType<typeof memberships>[number] | undefined {
  const { naming } = partsOfRow(id);
  return naming ? memberships(wallet).find(({ signed }) => signed.cert.hash === naming) : undefined;
}

/** Refuses a renewal that would give nobody a moment more, because every row ends with the owner's own right. */
function requireGain(wallet: WalletCerts, rows: readonly GrantRow[], now: number): void {
  const ends: number[] = [];
  for (const row of rows) {
    const own = canGiveUntil(wallet, row, { at: Math.max(now, row.since ?? now) });
    if (!isLive(row) || own === undefined || own > (row.until ?? Infinity)) return;
    ends.push(own);
  }
  if (ends.length > 0)
    throw new ProcuraError(
      'conflict',
      `Renewing would add nothing: that already ends with your own access, at ${isoTime(Math.min(...ends))}. Have yours extended first.`,
    );
}

/** Adds time to rows of a head's tables. Through a team, it is the membership that is renewed if that ends first, and else the team's grant. */
export async function planRenewal(
  wallet: OnlineWallet & CertIssuer,
  { grants, at }: Department,
  ids: readonly string[],
  duration: number,
): Promise<VerifiedCert[]> {
  const rowOf = new Map(grants.map((grant) => [grant.id, grant]));
  const [renewed, members] = [new Set<GrantRow>(), [] as { team: string; person: string; until: number }[]];
  for (const id of ids) {
    const { grant } = partsOfRow(id);
    const row = rowOf.get(grant) ?? byIdPrefix(grants, grant, 'grant of yours');
    // Signing a held team's grant again would adopt it without its members.
    const held = heldTeamOf(wallet.store.get(row.id)?.cert);
    if (held !== undefined && isLive(row)) throw notAdopted(held);
    const membership = membershipOf(wallet, id);
    if (!membership && partsOfRow(id).naming && row.to.kind === 'team')
      throw new ProcuraError(
        'not-allowed',
        `That place in ${row.to.name} has ended, or the team is not yours. Ask its head, or give the person access of their own.`,
      );
    const end = (membership && membershipEnd(membership.signed)) ?? Infinity;
    if (membership && end < (row.until ?? Infinity))
      members.push({
        team: membership.team,
        person: wallet.people().handleOf(membership.handle),
        until: end + duration,
      });
    else renewed.add(row);
  }
  const certs = await flatMapInTurns([...renewed], (row) => {
    const cert = wallet.store.get(row.id)?.cert;
    if (!cert || concernsDeputy(cert))
      throw new ProcuraError(
        'not-allowed',
        'A deputyship is not renewed. Leave it out, and name your deputy again.',
      );
    const [holder = '', team] = namesIn(cert.subject);
    if (team === undefined && wallet.people().person(holder)?.status === 'gone')
      throw new ProcuraError(
        'conflict',
        `${row.to.name} has left your office, so their access to ${row.title} cannot be renewed. Leave it out.`,
      );
    if (row.status === 'revoked' || row.status === 'handed-over' || heldTeamOf(cert) !== undefined)
      throw new ProcuraError(
        'conflict',
        `The access of ${row.to.name} to ${row.title} was ended for good. Give it anew.`,
      );
    const startsAt = Math.max(at, cert.period.notBefore);
    const end = Math.max(at, cert.period.notAfter) + duration;
    return [
      signAlone(wallet, row, {
        subject: cert.subject,
        propagate: row.delegable,
        // It keeps its start while it lasts, so that how long it has gone unused is not forgotten.
        period: {
          ...periodFor({ startsAt, duration: end - startsAt }, at),
          ...(isLive(row) && { notBefore: cert.period.notBefore }),
        },
        comment: continuing(cert.hash),
      }),
    ];
  });
  if (members.length === 0) requireGain(wallet, [...renewed], at);
  return [...certs, ...(members.length > 0 ? await planMembers(wallet, members) : [])];
}

export interface Likeness {
  /** The id of the person whose access is copied. */
  readonly from: string;
  readonly to: readonly string[];
  /** Only these rows of theirs. */
  readonly only?: readonly string[];
  /** Left out, each ends when the original does. */
  readonly duration?: number;
}

/** Gives others what one person has: the same teams, and grants of their own for the rest. A deputyship and the right to pass on are not copied. */
export async function planCopy(
  wallet: OnlineWallet & CertIssuer,
  department: Department,
  { from, to, only, duration }: Likeness,
): Promise<VerifiedCert[]> {
  const now = wallet.now();
  const names = await lookUpColleagues(wallet, to);
  const recipients = unique(to.map((typed) => names.requirePerson(typed))).filter((id) => id !== from);
  const rows = (department.byPerson.get(from) ?? []).filter(
    ({ id, through }) => through?.kind !== 'deputy' && (only?.includes(id) ?? true),
  );
  const isCopied = ({ handle, signed }: ReturnType<typeof memberships>[number]): boolean =>
    handle === from && (!only || rows.some(({ id }) => partsOfRow(id).naming === signed.cert.hash));
  const waiting = inheritedMemberships(wallet).find(isCopied);
  if (waiting) throw notAdopted(waiting.team);
  const teams = memberships(wallet).filter(isCopied);
  const loose = rows.filter(
    ({ id }) => !teams.some(({ signed }) => signed.cert.hash === partsOfRow(id).naming),
  );
  if (recipients.length === 0)
    throw new ProcuraError('bad-input', 'That is the same person. Choose someone else.');
  if (loose.length + teams.length === 0)
    throw new ProcuraError(
      'not-found',
      `${names.person(from).name} has nothing through you to copy. Choose someone else.`,
    );
  requireFew(loose.length * recipients.length);

  const grants = await flatMapInTurns(recipients, (id) =>
    loose.flatMap((row) => {
      const startsAt = duration === undefined ? Math.max(now, row.since ?? now) : now;
      const period = periodFor(
        { startsAt, duration: duration ?? (row.until ?? now + LONGEST_DURATION) - startsAt },
        now,
      );
      const hasIt = department.byPerson
        .get(id)
        ?.some(
          (own) =>
            own.status === 'active' && includesRight(own, row) && (own.until ?? Infinity) >= period.notAfter,
        );
      return hasIt
        ? []
        : [signAlone(wallet, row, { subject: wallet.people().term(id), propagate: false, period })];
    }),
  );
  // A place that was renewed has several ends, of which one counts.
  const places = teams.filter(
    ({ team, signed }) =>
      signed === decisiveMembership(teams.filter((each) => each.team === team).map((each) => each.signed)),
  );
  const additions = recipients.flatMap((id) =>
    places
      .filter(({ team }) => !department.teams.get(plainText(team))?.includes(id))
      .map(({ team, signed }) => ({
        team,
        person: wallet.people().handleOf(id),
        until: duration === undefined ? membershipEnd(signed) : now + duration,
      })),
  );
  return [...grants, ...(await planMembers(wallet, additions))];
}
