import { DECIDED_BY, type DecidedBy } from '../../shared/api/branch/operations.ts';
import { hasCode, problemOf, ProcuraError } from '../../shared/base/errors.ts';
import { type Destination, unverifiedPeer } from '../../shared/http/transport.ts';
import { bestOffer } from '../../shared/organisation/offers.ts';
import { bundleToBytes } from '../../shared/spki/bundle.ts';
import { findProof, type Proof } from '../../shared/spki/prove.ts';
import { requestTag } from '../../shared/spki/right.ts';
import { type Answer, type Challenge, verifyChallenge } from '../../shared/ws/challenge.ts';
import type { SecurityBinding } from '../../shared/ws/security-policy.ts';
import type { XmlElement } from '../../shared/xml/element.ts';
import { ask } from '../office/requests.ts';
import { officeState } from '../office/state.ts';
import { trySync } from '../office/sync.ts';
import type { OnlineWallet, Wallet } from '../wallet.ts';
import { guardedBy, knownBranches } from './catalogue.ts';
import { requireRightClock } from './clock.ts';
import { explainRefusal, Refused } from './refusal.ts';
import { recordVisit } from './visits.ts';

/** `nonce` is that of the request which drew the challenge. */
interface Challenged {
  readonly challenge: XmlElement;
  readonly nonce: string;
  readonly binding: SecurityBinding;
}

/** What one binding makes of a branch's reply. */
export type Round<T> = Challenged | { readonly result: T; readonly decidedBy: string | undefined };

export interface AccessAttempt<T> {
  readonly resource: string;
  readonly action: string;
  /** Set where only the branch knows which action a request needs. Its challenge then says. */
  readonly isActionAGuess?: boolean;
  /** Leaves a success out of the history. */
  readonly isQuiet?: boolean;
  /** Part of another attempt, which is the one that the history shows. */
  readonly isNested?: boolean;
  readonly url: string;
  readonly send: (to: Destination, answer?: Answer) => Promise<Round<T>>;
}

/** Nothing at all is sent to an address that the organisation has put no branch in charge of. */
async function requireBranch(wallet: OnlineWallet, resource: string): Promise<void> {
  const isKnown = (): boolean => knownBranches(wallet).some(({ address }) => resource.startsWith(address));
  const problem = isKnown() ? undefined : await trySync(wallet);
  if (isKnown()) return;
  await requireRightClock(wallet, problem);
  if (problem && knownBranches(wallet).length === 0)
    throw new ProcuraError(
      problem.code,
      `This wallet has not heard from your office for too long to know any branch. ${problem.message}`,
    );
  throw new ProcuraError(
    'unverified-peer',
    `${new URL(resource).origin} is not a branch of ${wallet.profile.organisation.name}, so nothing was sent to it. Check the address.`,
  );
}

/** Returns the challenge, if it is the guard's own, fresh, and about this very request. */
function checkChallenge(
  wallet: Pick<Wallet, 'key' | 'root'>,
  { resource, action, isActionAGuess }: AccessAttempt<unknown>,
  to: Destination,
  { challenge: document, nonce: sentNonce, binding }: Challenged,
): Challenge {
  let challenge: ReturnType<typeof verifyChallenge>;
  try {
    challenge = verifyChallenge(document, binding);
  } catch (error) {
    throw hasCode(error, 'unknown-policy', 'downgrade') ? error : unverifiedPeer(to.url, error);
  }
  const isOurs =
    challenge.inResponseTo === sentNonce &&
    challenge.subject === wallet.key &&
    challenge.root === wallet.root;
  if (
    !to.isTrusted(challenge.signer) ||
    !isOurs ||
    challenge.resource !== resource ||
    (challenge.action !== action && !isActionAGuess)
  )
    throw unverifiedPeer(to.url);
  return challenge;
}

/** Looks in the wallet, then at the office, and then takes what a rule gives for the asking. */
async function obtainProof(wallet: OnlineWallet, resource: string, action: string): Promise<Proof> {
  const find = (): Proof | undefined => findProof(wallet.store, wallet.query(requestTag(resource, action)));
  let proof = find();
  if (!proof && !(await trySync(wallet))) {
    const offer = bestOffer((await officeState(wallet)).offers, { resource, actions: [action] });
    if (!find() && offer?.needed === 0)
      await ask(wallet, { resource: offer.resource, actions: offer.actions, duration: offer.longest });
    proof = find();
  }
  if (!proof) throw new Refused(await explainRefusal(wallet, resource, action));
  return proof;
}

async function negotiate<T>(
  wallet: OnlineWallet,
  access: AccessAttempt<T>,
): Promise<{ result: T; decidedBy: DecidedBy }> {
  const { resource, url, send } = access;
  const to = guardedBy(wallet, resource, url);
  let round = await send(to);
  if ('challenge' in round) {
    const { nonce, action } = checkChallenge(wallet, access, to, round);
    const { certs } = await obtainProof(wallet, resource, action);
    round = await send(to, { nonce, chain: bundleToBytes({ certs }) });
  }
  const decidedBy = 'result' in round ? DECIDED_BY.find((known) => known === round.decidedBy) : undefined;
  if (!('result' in round) || !decidedBy)
    throw new ProcuraError(
      'bad-challenge',
      'The branch neither accepted nor refused the request. Try again.',
    );
  return { result: round.result, decidedBy };
}

/** Sends a request, and answers its challenge with the certs that it needs and no others. */
export async function reach<T>(
  wallet: OnlineWallet,
  access: AccessAttempt<T>,
): Promise<{ result: T; decidedBy: DecidedBy }> {
  const { resource, action } = access;
  await wallet.certs.refresh();
  await requireBranch(wallet, resource);
  try {
    const reached = await negotiate(wallet, access).catch(async (error: unknown) => {
      // The branch knew of a revocation or a change-over first. Once the wallet does too, it can try another proof or say who and why.
      // Likewise a branch may have a new key, but then only a request that changes nothing is safe to send again.
      const known = wallet.certs.position;
      if (!hasCode(error, 'chain-revoked', 'chain-key-replaced', 'unverified-peer')) throw error;
      const problem = await trySync(wallet);
      await requireRightClock(wallet, problem);
      if (problem) throw error;
      if (error.code === 'unverified-peer' && (action !== 'read' || wallet.certs.position === known))
        throw error;
      return negotiate(wallet, access);
    });
    if (!access.isQuiet && !access.isNested)
      await recordVisit(wallet, resource, action, { decidedBy: reached.decidedBy });
    return reached;
  } catch (error) {
    if (!access.isNested && !hasCode(error, 'unreachable', 'not-found', 'conflict', 'clock-skew'))
      await recordVisit(wallet, resource, action, { refusedAs: problemOf(error).code });
    throw error;
  }
}
