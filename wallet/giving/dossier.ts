import { uniqueBy } from '../../shared/base/collections.ts';
import { plainText } from '../../shared/base/text.ts';
import { CLOCK_TOLERANCE } from '../../shared/base/time.ts';
import { claimedPredecessor, isDeputyName } from '../../shared/organisation/grants.ts';
import { overlap } from '../../shared/organisation/rules.ts';
import type { Advice, Dossier, GrantRow, Happening } from '../../shared/ui/department.ts';
import type { RequestView } from '../../shared/ui/views.ts';
import { RequestPresenter } from '../office/request-views.ts';
import { decidedRequests, officeState } from '../office/state.ts';
import type { StoredWallet, WalletCerts } from '../wallet.ts';
import { type Department, idOfColleague } from './department.ts';
import { staffRow } from './queries.ts';
import { memberships, ownNamings } from './teams.ts';
import { latest } from './usage.ts';

const MOST_HAPPENINGS = 6;

function teamsOf({ teams }: Department, id: string): string[] {
  return [...teams].flatMap(([name, members]) => (members.includes(id) ? [name] : []));
}

/** The grants, live or not, that name one person. */
function grantsNaming({ grants, names }: Department, id: string): GrantRow[] {
  const { handle, kind } = names.person(id);
  return grants.filter(({ to }) => to.kind === kind && to.handle === handle);
}

async function happenings(wallet: StoredWallet, department: Department, id: string): Promise<Happening[]> {
  const presenter = await RequestPresenter.of(wallet);
  const all = [...(await officeState(wallet)).inbox, ...(await decidedRequests(wallet))];
  const requests = uniqueBy(
    all.filter(({ requester }) => requester === id),
    (request) => request.id,
  );
  const answers = new Set(requests.flatMap(({ approvals }) => approvals.map(({ cert }) => cert)));
  const aboutRequests = requests.flatMap((stored): Happening[] => {
    const request = presenter.view(stored);
    const { status, reason, refusal, decidedAt = 0, createdAt } = request;
    const about = { place: request, request: request.id };
    if (status === 'granted') return [{ ...about, kind: 'approved', at: decidedAt, reason }];
    if (status === 'refused')
      return [{ ...about, kind: 'refused', at: decidedAt, reason: refusal?.reason ?? '' }];
    return [{ ...about, kind: 'asked', at: createdAt, reason }];
  });
  // A cert starts a little before it is signed.
  const signedAt = (since = 0): number => Math.min(department.at, since + CLOCK_TOLERANCE);
  const own = grantsNaming(department, id).filter(({ from }) => from.isMe);
  const isRenewal = (grant: GrantRow): boolean => {
    const signed = wallet.store.get(grant.id);
    return signed !== undefined && claimedPredecessor(signed.cert) !== undefined;
  };
  // A renewal keeps the start of what it renews, so its date would mislead.
  const given = own
    .filter((grant) => !answers.has(grant.id) && !isRenewal(grant))
    .map((grant): Happening => ({ kind: 'given', place: grant, at: signedAt(grant.since) }));
  const takenBack = uniqueBy(
    own.filter(({ status }) => status === 'revoked'),
    ({ resource }) => resource,
  ).flatMap((grant): Happening[] => {
    const signed = wallet.store.get(grant.id);
    const at = signed && wallet.store.revocations.naming(signed.cert)[0]?.crl.date;
    return at ? [{ kind: 'takenBack', place: grant, at }] : [];
  });
  const joined = uniqueBy(
    memberships(wallet).filter(({ handle, signed }) => handle === id && !answers.has(signed.cert.hash)),
    ({ team }) => team,
  ).map(({ team, signed }): Happening => ({
    kind: 'joined',
    team: plainText(team),
    at: signedAt(signed.cert.period.notBefore),
  }));
  return [...aboutRequests, ...takenBack, ...given, ...joined]
    .sort((a, b) => b.at - a.at)
    .slice(0, MOST_HAPPENINGS);
}

/** Who someone is to the owner. What they have is a table of its own. */
export async function dossierOf(wallet: StoredWallet, department: Department, id: string): Promise<Dossier> {
  const email = wallet.people().person(id)?.email;
  return {
    ...staffRow(wallet, department, id),
    email: email && plainText(email),
    teams: teamsOf(department, id),
    isDeputy: ownNamings(wallet).some(({ team, handle }) => handle === id && isDeputyName(team)),
    lately: await happenings(wallet, department, id),
  };
}

/** What the owner's own books say about a request. */
export function adviceOn(wallet: WalletCerts, department: Department, request: RequestView): Advice {
  const id = idOfColleague(wallet, request.requester.handle ?? '');
  const hasIt = (other: string): boolean =>
    other !== id &&
    (department.byPerson.get(other) ?? []).some(
      (row) => row.status === 'active' && request.resource.startsWith(row.resource) && overlap(row, request),
    );
  const earlier = grantsNaming(department, id).filter((grant) => overlap(grant, request));
  return {
    earlier: {
      count: earlier.length,
      used: earlier.filter(({ lastUsed }) => lastUsed !== undefined).length,
      takenBack: earlier.filter(({ status }) => status === 'revoked').length,
      lastAt: latest(earlier.map(({ since }) => since && since + CLOCK_TOLERANCE)),
    },
    teams: teamsOf(department, id).flatMap((name) => {
      const others = (department.teams.get(name) ?? []).filter((member) => member !== id);
      return others.length > 0 ? [{ name, others: others.length, having: others.filter(hasIt).length }] : [];
    }),
    holders: [...department.byPerson.keys()].filter(hasIt).length,
  };
}
