import { randomBytes } from 'node:crypto';
import { uniqueBy } from '../../shared/base/collections.ts';
import { ProcuraError } from '../../shared/base/errors.ts';
import { isAdministration, resourceNamed } from '../../shared/organisation/administration.ts';
import { rightsNamedIn } from '../../shared/organisation/downstream.ts';
import { isDeputyName, isStanding } from '../../shared/organisation/grants.ts';
import { Locations } from '../../shared/organisation/locations.ts';
import { NAMES } from '../../shared/organisation/name-space.ts';
import { periodFor } from '../../shared/organisation/offers.ts';
import { placeTyped } from '../../shared/organisation/spelling.ts';
import { atom } from '../../shared/sexp/sexp.ts';
import type { SignedCert } from '../../shared/spki/bundle.ts';
import { term, termId } from '../../shared/spki/subject.ts';
import type { VerifiedCert, VerifiedCrl } from '../../shared/spki/verify.ts';
import type { Deputy, RightView } from '../../shared/ui/views.ts';
import { listHoldings } from '../access/holdings.ts';
import { atAgreedTime, requireClockForTakingBack } from '../office/agreed-time.ts';
import { lookUpColleagues } from '../office/colleagues.ts';
import { byIdPrefix } from '../office/requests.ts';
import { publish } from '../office/sync.ts';
import { Presenter } from '../presenter.ts';
import type { CertIssuer, OnlineWallet, StoredWallet, WalletCerts } from '../wallet.ts';
import { signGrant } from './delegate.ts';
import { signRevocation } from './revoke.ts';
import { ownNamings, teamTerm } from './teams.ts';

function grantsToDeputy(wallet: WalletCerts, name: string): SignedCert[] {
  const certState = wallet.certState();
  return wallet.store.about(termId(teamTerm(wallet, name))).filter((signed) => isStanding(certState, signed));
}

/** Those who stand in for the owner now, or will. */
export async function listDeputies(wallet: StoredWallet): Promise<Deputy[]> {
  const presenter = await Presenter.of(wallet);
  const namings = ownNamings(wallet).filter(({ team }) => isDeputyName(team));
  return uniqueBy(namings, ({ team, handle }) => `${team} ${handle}`).map(
    ({ team, handle, signed: { cert } }) => ({
      id: cert.hash,
      person: presenter.names.person(handle),
      rights: rightsNamedIn(grantsToDeputy(wallet, team)).map((right) => presenter.right(right)),
      since: cert.period.notBefore,
      until: cert.period.notAfter,
    }),
  );
}

/** What the owner can leave to a deputy. A deputy stands in for a head, and never for an administrator. */
export async function delegableRights(
  wallet: StoredWallet,
  at = wallet.now(),
): Promise<(RightView & { until: number })[]> {
  return (await listHoldings(wallet)).flatMap(
    ({ status, delegableUntil: until = 0, resource, actions, title, within, under, branch }) =>
      status === 'active' && until > at && !isAdministration(resource)
        ? [{ resource, actions, title, within, under, branch, until }]
        : [],
  );
}

/**
 * Gives someone the owner's inbox, and the rights that the owner can pass on, between two dates: all of them, or
 * `only` those at some resources. They rest on one name cert, so when that ends, so does all that the deputy granted.
 */
export async function planDeputy(
  wallet: OnlineWallet & CertIssuer,
  person: string,
  startsAt: number,
  until: number,
  only?: readonly string[],
): Promise<VerifiedCert[]> {
  const start = Math.max(wallet.now(), startsAt);
  const held = await delegableRights(wallet, start);
  const deputy = (await lookUpColleagues(wallet, [person])).requirePerson(person);
  if (deputy === wallet.profile.person.handle)
    throw new ProcuraError('bad-input', 'You cannot be your own deputy. Choose someone else.');
  if (until <= start)
    throw new ProcuraError('bad-input', 'Those dates are past, or end before they start. Choose others.');
  const chosen = only?.flatMap((typed) => {
    const place = resourceNamed(new Locations(wallet.store, wallet.root).listed(placeTyped(typed)));
    const parts = held.flatMap((right) =>
      place.startsWith(right.resource)
        ? [{ ...right, resource: place }]
        : right.resource.startsWith(place)
          ? [right]
          : [],
    );
    if (parts.length > 0) return parts;
    throw new ProcuraError(
      'not-allowed',
      isAdministration(place)
        ? 'A deputy never administers. Leave that out.'
        : `You hold nothing at ${place} that you can pass on for those dates. Check the address.`,
    );
  });

  const name = `${NAMES.deputy} ${randomBytes(4).toString('hex')}`;
  const period = periodFor({ startsAt, duration: until - startsAt }, wallet.now());
  const grants = [];
  for (const { resource, actions, until: end } of chosen ?? held)
    grants.push(
      await signGrant(
        wallet,
        teamTerm(wallet, name),
        { resource, actions },
        { ...period, notAfter: Math.min(period.notAfter, end) },
        true,
      ),
    );
  if (grants.length === 0)
    throw new ProcuraError(
      'not-allowed',
      'You hold nothing that you can pass on for those dates, so a deputy could do nothing.',
    );
  return [
    wallet.sign({ kind: 'name', name: atom(name), subject: term(wallet.profile.office.key, deputy), period }),
    ...grants,
  ];
}

export async function nameDeputy(wallet: OnlineWallet, certs: readonly VerifiedCert[]): Promise<Deputy> {
  await publish(wallet, { certs });
  return byIdPrefix(await listDeputies(wallet), certs[0]?.cert.hash ?? '', 'deputy');
}

export async function appointDeputy(
  wallet: OnlineWallet & CertIssuer,
  person: string,
  startsAt: number,
  until: number,
  only?: readonly string[],
): Promise<Deputy> {
  return nameDeputy(wallet, await planDeputy(wallet, person, startsAt, until, only));
}

export async function planDismissal(wallet: OnlineWallet, idPrefix: string): Promise<VerifiedCrl> {
  requireClockForTakingBack(wallet);
  const then = await atAgreedTime(wallet);
  const { id } = byIdPrefix(await listDeputies(then), idPrefix, 'deputy');
  const all = ownNamings(then);
  const { team = '', handle } = all.find(({ signed }) => signed.cert.hash === id) ?? {};
  const namings = all.filter((naming) => naming.team === team);
  const theirs = namings.filter((naming) => naming.handle === handle).map(({ signed }) => signed);
  // Deputies whom an earlier release named share one name, and so its grants.
  const grants = theirs.length === namings.length ? grantsToDeputy(then, team) : [];
  return signRevocation(
    wallet,
    [...theirs, ...grants].map(({ cert }) => cert.hash),
    'no longer deputy',
  );
}

export async function dismissDeputy(wallet: OnlineWallet, idPrefix: string): Promise<boolean> {
  return publish(wallet, { crls: [await planDismissal(wallet, idPrefix)] });
}
