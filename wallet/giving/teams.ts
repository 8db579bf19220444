import { append, unique } from '../../shared/base/collections.ts';
import { ProcuraError } from '../../shared/base/errors.ts';
import { foldName, plainText } from '../../shared/base/text.ts';
import { LONGEST_DURATION } from '../../shared/base/time.ts';
import { LONGEST_TEAM_NAME } from '../../shared/organisation/fields.ts';
import {
  continuing,
  givenBy,
  isDeputyName,
  isStanding,
  namesIn,
  teamHeldIn,
} from '../../shared/organisation/grants.ts';
import { datedMembership, decisiveMembership, membershipEnd } from '../../shared/organisation/membership.ts';
import { isReservedName } from '../../shared/organisation/name-space.ts';
import { NAME_LIFETIME } from '../../shared/organisation/renewal.ts';
import { atom } from '../../shared/sexp/sexp.ts';
import type { SignedCert } from '../../shared/spki/bundle.ts';
import type { Cert, Naming } from '../../shared/spki/cert.ts';
import { periodFrom, wholeSeconds } from '../../shared/spki/period.ts';
import { type Subject, type Term, term } from '../../shared/spki/subject.ts';
import type { VerifiedBundle, VerifiedCert } from '../../shared/spki/verify.ts';
import type { Team } from '../../shared/ui/views.ts';
import { Names } from '../names.ts';
import { atAgreedTime } from '../office/agreed-time.ts';
import { lookUpColleagues } from '../office/colleagues.ts';
import { ownOffers } from '../office/offers.ts';
import { publish } from '../office/sync.ts';
import type { CertIssuer, OnlineWallet, StoredWallet, Wallet, WalletCerts } from '../wallet.ts';
import { signRevocation } from './revoke.ts';
import { signedByOwner } from './tree.ts';

export interface TeamMember {
  readonly team: string;
  /** The id of a person or a group. */
  readonly handle: string;
}

/** A team as grants name it: through its owner's name, so that it means the same from each of their devices. */
export function teamTerm({ profile }: Pick<Wallet, 'profile'>, team: string): Term {
  return term(profile.office.key, profile.person.handle, team);
}

/** The name as it is stored, or nothing where it cannot name a team. */
export function cleanTeamName(text: string): string | undefined {
  const name = plainText(text).normalize('NFC').replace(/\s+/g, ' ').trim();
  return name &&
    name.length <= LONGEST_TEAM_NAME &&
    !isReservedName(foldName(name)) &&
    !isDeputyName(foldName(name))
    ? name
    : undefined;
}

/** The name certs, from any of the owner's current devices, that put a person under a name and still hold or are yet to. */
export function ownNamings(wallet: WalletCerts): (TeamMember & { signed: SignedCert })[] {
  const nameSpace = wallet.nameSpace();
  const issued = nameSpace.keysOf(wallet.profile.person.handle).flatMap((key) => wallet.store.issuedBy(key));
  return issued.flatMap((signed) => {
    const { cert } = signed;
    if (cert.kind !== 'name' || cert.subject.kind !== 'term' || cert.subject.key !== nameSpace.office)
      return [];
    const [name, more] = cert.subject.names;
    const isLive = cert.period.notAfter >= nameSpace.at && !nameSpace.isWithdrawn(signed);
    return name && !more && isLive
      ? [{ team: cert.name.bytes.toString(), handle: name.bytes.toString(), signed }]
      : [];
  });
}

export function memberships(wallet: WalletCerts): (TeamMember & { signed: SignedCert })[] {
  return ownNamings(wallet).filter(({ team }) => !isDeputyName(team));
}

/** The members of a predecessor's teams, which the office holds until the owner adopts them. */
export function inheritedMemberships(wallet: WalletCerts): (TeamMember & { signed: SignedCert })[] {
  const certState = wallet.certState();
  return givenBy(certState.people, wallet.profile.person.handle).flatMap((signed) => {
    const { cert } = signed;
    const team =
      cert.kind === 'name' && cert.issuer === certState.people.office
        ? teamHeldIn(cert.name.bytes.toString())
        : undefined;
    const [handle] = namesIn(cert.subject);
    return team !== undefined && handle && isStanding(certState, signed) ? [{ team, handle, signed }] : [];
  });
}

/** The name under which the office holds the team that a cert concerns, if it does. */
export function heldTeamOf(cert: Cert | undefined): string | undefined {
  const name = cert?.kind === 'name' ? cert.name.bytes.toString() : cert && namesIn(cert.subject)[0];
  return name !== undefined && teamHeldIn(name) !== undefined ? name : undefined;
}

/** What the owner can do with a predecessor's team is adopt it, decline it, or take from it. */
export function notAdopted(team: string): ProcuraError {
  return new ProcuraError(
    'conflict',
    `The team "${plainText(teamHeldIn(team) ?? team)}" is still your predecessor's. Adopt it first, from the banner in the wallet or with "procura reissue".`,
  );
}

/** Refuses a name that means only a team which waits to be adopted: a new one would take that name from it. */
export function requireAdopted(wallet: WalletCerts, text: string): void {
  if (findTeam(wallet, text)) return;
  const waiting = inheritedMemberships(wallet).find(({ team }) => foldName(team) === foldName(text));
  if (waiting) throw notAdopted(waiting.team);
}

function teamNamedIn({ profile }: Pick<Wallet, 'profile'>, subject: Subject): string | undefined {
  const [owner, team] = namesIn(subject);
  return owner === profile.person.handle ? team : undefined;
}

/** The stored spelling of one of the owner's teams, even one that has emptied since a grant named it. */
export function findTeam(wallet: WalletCerts, text: string): string | undefined {
  const teams = unique(
    signedByOwner(wallet).flatMap(({ cert }) =>
      cert.kind === 'name' ? [cert.name.bytes.toString()] : (teamNamedIn(wallet, cert.subject) ?? []),
    ),
  );
  return teams.find((team) => !isDeputyName(team) && foldName(team) === foldName(text));
}

/** Whether one letter added, left out or changed, or two swapped, make one name of the other. */
function isOneSlipFrom(a: string, b: string): boolean {
  let at = 0;
  while (at < a.length && a[at] === b[at]) at++;
  const restIsSame = (inA: number, inB: number): boolean => a.slice(at + inA) === b.slice(at + inB);
  const isSwap = a[at] === b[at + 1] && a[at + 1] === b[at] && restIsSame(2, 2);
  return isSwap || restIsSame(1, 1) || restIsSame(1, 0) || restIsSame(0, 1);
}

/** The teams, own or inherited, that a name may be a slip for. */
export function teamsLike(wallet: WalletCerts, text: string): string[] {
  const members = [...memberships(wallet), ...inheritedMemberships(wallet)];
  return unique([...members.map(({ team }) => team), ...teamsWithGrants(wallet)]).filter((team) =>
    isOneSlipFrom(foldName(team), foldName(text)),
  );
}

/** For each of the owner's teams and each member, the cert that says when the membership ends. */
function rosters(wallet: WalletCerts): Map<string, Map<string, SignedCert>> {
  const teams = new Map<string, Map<string, SignedCert>>();
  const certs = new Map<string, SignedCert[]>();
  for (const { team, handle, signed } of memberships(wallet)) {
    append(certs, `${handle} ${team}`, signed);
    const decisive = decisiveMembership(certs.get(`${handle} ${team}`) ?? []) ?? signed;
    teams.set(team, (teams.get(team) ?? new Map<string, SignedCert>()).set(handle, decisive));
  }
  return teams;
}

/** The owner's teams that a live grant names, whether or not anyone is in them. */
function teamsWithGrants(wallet: WalletCerts): string[] {
  const certState = wallet.certState();
  return signedByOwner(wallet).flatMap((signed) => {
    const team = teamNamedIn(wallet, signed.cert.subject);
    return team !== undefined && !isDeputyName(team) && isStanding(certState, signed) ? [team] : [];
  });
}

/** Each team that has a member, a live grant or an offer. */
export async function listTeams(wallet: StoredWallet): Promise<Team[]> {
  await wallet.certs.refresh();
  const [names, teams] = [new Names(wallet), rosters(wallet)];
  const offers = await ownOffers(wallet);
  const offerOf = (name: string): Team['offer'] => {
    const offer = offers.get(name);
    return offer && { longest: offer.longest, description: plainText(offer.description) };
  };
  return unique([...teams.keys(), ...teamsWithGrants(wallet), ...offers.keys()])
    .sort((a, b) => a.localeCompare(b))
    .map((name) => ({
      name: plainText(name),
      members: [...(teams.get(name) ?? [])].map(([handle, signed]) => ({
        ...names.person(handle),
        until: membershipEnd(signed),
      })),
      offer: offerOf(name),
    }));
}

export interface Addition {
  readonly team: string;
  readonly person: string;
  /** When the membership ends, or `Infinity` for never. Left out, a new one is open-ended, and one that exists stays as it is. */
  readonly until?: number;
}

/** The end as a cert can say it, or nothing for an open one. */
function endWanted(until: number | undefined, now: number): number | undefined {
  if (until === undefined || until === Infinity) return undefined;
  if (wholeSeconds(until) > now && until <= now + LONGEST_DURATION) return wholeSeconds(until);
  throw new ProcuraError(
    'bad-input',
    'A membership must end in the future, and within ten years. Choose another date, or remove the member to end it now.',
  );
}

/** Signs memberships. Someone who is in the team already is passed over, unless their end changes. */
export async function planMembers(
  wallet: OnlineWallet & CertIssuer,
  additions: readonly Addition[],
): Promise<VerifiedCert[]> {
  const names = await lookUpColleagues(
    wallet,
    unique(additions.flatMap(({ team, person }) => [team, person])),
  );
  const [teams, now] = [rosters(wallet), wallet.now()];
  const planned = new Set<string>();
  const spellings = new Map<string, string | undefined>();
  const period = periodFrom(now, NAME_LIFETIME);
  return additions.flatMap((addition) => {
    const folded = foldName(addition.team);
    if (!spellings.has(folded)) requireAdopted(wallet, addition.team);
    const team = spellings.get(folded) ?? findTeam(wallet, addition.team) ?? cleanTeamName(addition.team);
    if (!team)
      throw new ProcuraError(
        'bad-input',
        `"${addition.team}" cannot name a team. Use up to ${LONGEST_TEAM_NAME} characters, and no reserved word.`,
      );
    spellings.set(folded, team);
    const handle = names.groupCalled(addition.person) ?? names.requirePerson(addition.person);
    const [present, end] = [teams.get(team)?.get(handle), endWanted(addition.until, now)];
    const isUnchanged = present && (addition.until === undefined || end === membershipEnd(present));
    if (isUnchanged || planned.has(`${handle} ${team}`)) return [];
    planned.add(`${handle} ${team}`);
    const subject = term(wallet.profile.office.key, handle);
    const naming: Naming =
      end === undefined
        ? { kind: 'name', name: atom(team), subject, period }
        : datedMembership(team, subject, { ...period, notAfter: end });
    return [wallet.sign({ ...naming, comment: present && continuing(present.cert.hash) })];
  });
}

/** The same, as a bundle to preview and publish. It needs no revocation: the office ends what a sooner end replaces. */
export async function planMemberships(
  wallet: OnlineWallet & CertIssuer,
  additions: readonly Addition[],
): Promise<Partial<VerifiedBundle>> {
  return { certs: await planMembers(wallet, additions) };
}

/** Adds people to teams, all or none. Returns how many were added, or got another end. */
export async function addMembers(
  wallet: OnlineWallet & CertIssuer,
  additions: readonly Addition[],
): Promise<number> {
  const bundle = await planMemberships(wallet, additions);
  await publish(wallet, bundle);
  return bundle.certs?.length ?? 0;
}

/** The certs that removing someone from a team takes back. */
export function membershipCerts(wallet: WalletCerts, team: string, person: string): string[] {
  const handles = [
    ...wallet
      .people()
      .holdersOf(person)
      .slice(0, 1)
      .map(({ id }) => id),
    ...new Names(wallet).candidates(person),
  ];
  const found = [...memberships(wallet), ...inheritedMemberships(wallet)].filter(
    (item) => foldName(item.team) === foldName(team) && handles.includes(item.handle),
  );
  if (found.length === 0) throw new ProcuraError('not-found', `${person} is not in your team "${team}".`);
  if (unique(found.map(({ handle }) => handle)).length > 1) new Names(wallet).requirePerson(person);
  return found.map(({ signed }) => signed.cert.hash);
}

/** Ends everything that the person had through the team. Returns whether the office has it yet. */
export async function removeMember(
  wallet: OnlineWallet,
  team: string,
  person: string,
  reason: string,
): Promise<boolean> {
  await wallet.certs.refresh();
  return publish(wallet, {
    crls: [signRevocation(wallet, membershipCerts(await atAgreedTime(wallet), team, person), reason)],
  });
}
