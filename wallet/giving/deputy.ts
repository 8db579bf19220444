import { ProcuraError } from '../../shared/errors.ts';
import type { Deputy } from '../../shared/ipc/views.ts';
import { periodFor } from '../../shared/office/offers.ts';
import { NAMES } from '../../shared/office/roster.ts';
import { atom } from '../../shared/sexp/sexp.ts';
import { term } from '../../shared/spki/subject.ts';
import { listHoldings } from '../access/holdings.ts';
import { Names } from '../names.ts';
import { byIdPrefix } from '../office/requests.ts';
import { publish } from '../office/sync.ts';
import type { Wallet } from '../wallet.ts';
import { signGrant } from './delegate.ts';
import { signRevocation } from './revoke.ts';
import { ownNamings, teamTerm } from './teams.ts';

/** Those who stand in for the owner now, or will. */
export async function listDeputies(wallet: Wallet): Promise<Deputy[]> {
  await wallet.certs.refresh();
  const names = new Names(wallet);
  return ownNamings(wallet)
    .filter(({ team }) => team === NAMES.deputy)
    .map(({ handle, signed: { cert } }) => ({
      id: cert.hash,
      person: names.person(handle),
      since: cert.period.notBefore,
      until: cert.period.notAfter,
    }));
}

/**
 * Gives someone the owner's inbox, and every right that the owner can pass on, between two dates. Both rest
 * on one name cert, so when that ends, so does all that the deputy granted.
 */
export async function appointDeputy(
  wallet: Wallet,
  person: string,
  startsAt: number,
  until: number,
): Promise<Deputy> {
  const holdings = await listHoldings(wallet);
  const handle = new Names(wallet).requirePerson(person);
  if (handle === wallet.profile.person.handle)
    throw new ProcuraError('bad-input', 'You cannot be your own deputy. Choose someone else.');
  const period = periodFor({ startsAt, duration: until - startsAt }, wallet.now());
  const start = Math.max(wallet.now(), startsAt);
  if (until <= start)
    throw new ProcuraError('bad-input', 'Those dates are past, or end before they start. Choose others.');

  const grants = [];
  for (const { resource, actions, status, delegableUntil = 0 } of holdings) {
    if (status !== 'active' || delegableUntil <= start) continue;
    const within = { ...period, notAfter: Math.min(period.notAfter, delegableUntil) };
    grants.push(await signGrant(wallet, teamTerm(wallet, NAMES.deputy), { resource, actions }, within, true));
  }
  if (grants.length === 0)
    throw new ProcuraError(
      'not-allowed',
      'You hold nothing that you can pass on for those dates, so a deputy could do nothing.',
    );
  const naming = wallet.sign({
    kind: 'name',
    name: atom(NAMES.deputy),
    subject: term(wallet.profile.office.key, handle),
    period,
  });
  await publish(wallet, { certs: [naming, ...grants] });
  return byIdPrefix(await listDeputies(wallet), naming.cert.hash, 'deputy');
}

export async function dismissDeputy(wallet: Wallet, idPrefix: string): Promise<boolean> {
  const { id } = byIdPrefix(await listDeputies(wallet), idPrefix, 'deputy');
  return publish(wallet, { crls: [signRevocation(wallet, [id], 'no longer deputy')] });
}
