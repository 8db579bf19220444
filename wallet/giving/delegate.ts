import { unique } from '../../shared/base/collections.ts';
import { ProcuraError } from '../../shared/base/errors.ts';
import { checkShape } from '../../shared/base/json.ts';
import { listInWords } from '../../shared/base/text.ts';
import { isoTime } from '../../shared/base/time.ts';
import { rightsNamedIn } from '../../shared/organisation/downstream.ts';
import { rightSchema } from '../../shared/organisation/fields.ts';
import { periodFor } from '../../shared/organisation/offers.ts';
import { grantsTo } from '../../shared/organisation/power.ts';
import { placeTyped, spellActions } from '../../shared/organisation/spelling.ts';
import type { KeyId } from '../../shared/spki/key.ts';
import type { Period } from '../../shared/spki/period.ts';
import { type Right, rightTag } from '../../shared/spki/right.ts';
import { type Subject, term, threshold } from '../../shared/spki/subject.ts';
import type { VerifiedCert } from '../../shared/spki/verify.ts';
import type { Given } from '../../shared/ui/views.ts';
import type { Names } from '../names.ts';
import { lookUpColleagues } from '../office/colleagues.ts';
import { byIdPrefix } from '../office/requests.ts';
import { publish } from '../office/sync.ts';
import { Presenter } from '../presenter.ts';
import type { CertIssuer, OnlineWallet, StoredWallet, WalletCerts } from '../wallet.ts';
import { canGiveUntil } from './power.ts';
import { findTeam, requireAdopted, teamTerm } from './teams.ts';
import { flatten, listGiven } from './tree.ts';

/** A person, one of the owner's teams, or a group of the office's. `name` is whichever of those it matches. */
export type Recipient =
  | { readonly person: string }
  | { readonly team: string }
  | { readonly name: string }
  | { readonly key: KeyId };

export interface Delegation extends Right {
  readonly to: readonly Recipient[];
  /** With several recipients: how many must agree before anyone can use the right. */
  readonly needed?: number;
  readonly duration: number;
  readonly startsAt?: number;
  readonly delegable?: boolean;
}

function subjectFor(wallet: WalletCerts, names: Names, recipient: Recipient): Subject {
  const office = wallet.profile.office.key;
  if ('key' in recipient) return term(recipient.key);
  if ('person' in recipient) return term(office, names.requirePerson(recipient.person));
  const text = 'team' in recipient ? recipient.team : recipient.name;
  const team = findTeam(wallet, text);
  const isOther =
    'name' in recipient && (names.groupCalled(text) !== undefined || names.candidates(text).length > 0);
  if (!isOther) requireAdopted(wallet, text);
  if ('team' in recipient && !team)
    throw new ProcuraError('not-found', `You have no team called "${text}". Add someone to it first.`);
  if (team && isOther)
    throw new ProcuraError(
      'bad-input',
      `"${text}" is both a team of yours and a name in your office. Choose the team with --team, or name the people one by one.`,
    );
  if (team) return teamTerm(wallet, team);
  return term(office, names.groupCalled(text) ?? names.requirePerson(text));
}

/** Every action that a grant to the owner names, anywhere. */
function actionsKnown(wallet: WalletCerts): string[] {
  return unique(rightsNamedIn(grantsTo(wallet.certState(), wallet.key)).flatMap(({ actions }) => actions));
}

/** Signs a grant, after checking that the owner holds all of it, for all of its time, and may pass it on. */
export async function signGrant(
  wallet: StoredWallet & CertIssuer,
  subject: Subject,
  right: Right,
  period: Period,
  propagate: boolean,
): Promise<VerifiedCert> {
  const at = Math.max(wallet.now(), period.notBefore);
  if (period.notAfter <= at)
    throw new ProcuraError('bad-input', 'Those dates are past, or end before they start. Choose others.');
  // Someone who holds a right only together with others can still sign their part.
  const end = canGiveUntil(wallet, right, { at }) ?? canGiveUntil(wallet, right, { at, jointly: true });
  if (end !== undefined && end >= period.notAfter)
    return wallet.sign({ kind: 'auth', subject, tag: rightTag(right), propagate, period });

  const { title } = (await Presenter.of(wallet)).place(right.resource);
  const what = `${listInWords(right.actions)} ${title}`;
  if (end !== undefined)
    throw new ProcuraError(
      'not-allowed',
      `Your own access to ${what} ends at ${isoTime(end)}. Choose an earlier end.`,
    );
  if (wallet.prove(right, { at }))
    throw new ProcuraError(
      'chain-not-delegable',
      `You were given access to ${what}, but you cannot pass this on. Ask whoever gave it to you, or your administrator.`,
    );
  const held = actionsKnown(wallet).filter((action) => wallet.prove({ ...right, actions: [action] }, { at }));
  const lacking = right.actions.filter((action) => !held.includes(action)).map((action) => `"${action}"`);
  if (held.length > 0 && lacking.length > 0)
    throw new ProcuraError(
      'no-access',
      `You cannot give what you do not have: your access to ${title} is to ${listInWords(held)}, not ${listInWords(lacking, 'disjunction')}. Check the spelling, or ask for that access first.`,
    );
  throw new ProcuraError('no-access', `You cannot give what you do not have: you have no access to ${what}.`);
}

/** A right as someone typed it, in the spelling that grants use. */
export function rightTyped(wallet: WalletCerts, { resource, actions }: Right): Right {
  return checkShape(
    rightSchema,
    {
      actions: spellActions(actions, actionsKnown(wallet)),
      resource: wallet.resourceAt(placeTyped(resource)),
    },
    'The grant',
  );
}

export async function subjectsFor(wallet: OnlineWallet, to: readonly Recipient[]): Promise<Subject[]> {
  const names = await lookUpColleagues(
    wallet,
    to.flatMap((recipient) =>
      'person' in recipient ? [recipient.person] : 'name' in recipient ? [recipient.name] : [],
    ),
  );
  return to.map((recipient) => subjectFor(wallet, names, recipient));
}

export async function planDelegation(
  wallet: OnlineWallet & CertIssuer,
  delegation: Delegation,
): Promise<VerifiedCert> {
  await wallet.certs.refresh();
  const { to, needed, delegable = false } = delegation;
  const right = rightTyped(wallet, delegation);
  const subjects = await subjectsFor(wallet, to);
  const [first] = subjects;
  if (
    !first ||
    (subjects.length > 1 && needed === undefined) ||
    (needed ?? 1) < 1 ||
    (needed ?? 1) > subjects.length
  ) {
    throw new ProcuraError('bad-input', 'Name one recipient, or several and how many of them must agree.');
  }
  if (subjects.length > 1 && !delegable)
    throw new ProcuraError(
      'bad-input',
      'People who must agree do so by passing the right on, so allow that.',
    );
  const subject = subjects.length > 1 ? threshold(needed ?? 1, subjects) : first;
  return signGrant(wallet, subject, right, periodFor(delegation, wallet.now()), delegable);
}

/** It works with the office down: the grant is queued, and can travel as a file meanwhile. */
export async function give(wallet: OnlineWallet, signed: VerifiedCert): Promise<Given> {
  await publish(wallet, { certs: [signed] });
  return byIdPrefix(flatten(await listGiven(wallet, { everyCert: true })), signed.cert.hash, 'grant');
}

/** Gives a right unasked. */
export async function delegate(wallet: OnlineWallet & CertIssuer, delegation: Delegation): Promise<Given> {
  return give(wallet, await planDelegation(wallet, delegation));
}
