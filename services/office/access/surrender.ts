import { unique } from '../../../shared/base/collections.ts';
import { ProcuraError } from '../../../shared/base/errors.ts';
import { accessOf } from '../../../shared/organisation/access.ts';
import { rightsOf } from '../../../shared/organisation/downstream.ts';
import { ENDED_BECAUSE } from '../../../shared/organisation/endings.ts';
import { isStanding, wholeAccess } from '../../../shared/organisation/grants.ts';
import { teamJoinedBy } from '../../../shared/organisation/membership.ts';
import type { KeyBinding } from '../../../shared/organisation/name-space.ts';
import { canSurrender } from '../../../shared/organisation/surrender.ts';
import type { HashId } from '../../../shared/spki/hash.ts';
import type { Draft } from '../changes/draft.ts';

/** Ends a grant with its renewals, or a place in a team, on its holder's word. They cannot sign that themselves: the office stands above. */
export async function takeSurrender(draft: Draft, { person, key }: KeyBinding, hash: HashId): Promise<void> {
  const { people, store, certState } = draft;
  const signed = store.get(hash);
  if (!signed)
    throw new ProcuraError(
      'not-found',
      "Your office has yet to hear of that access from its giver's wallet. Try again later.",
    );
  if (!canSurrender(certState, person, signed))
    throw new ProcuraError(
      'not-allowed',
      'You can give up only what was given to you alone, or your own place in a team. Ask whoever gave this to end it.',
    );
  // Approvers in wallets of an earlier release each signed for the holder.
  const parts = (people.records.get('terms', hash)?.approvals ?? []).flatMap((each) => store.get(each) ?? []);
  const certs = unique([...wholeAccess(people, signed), ...parts]).filter(
    (each) => isStanding(certState, each) && canSurrender(certState, person, each),
  );
  if (certs.length === 0) return;
  const [hashes, handle] = [certs.map(({ cert }) => cert.hash), people.handleOf(person)];
  draft.revoke(certs, ENDED_BECAUSE.givenUp, `given up by ${handle}`);

  const holder = people.person(person);
  if (holder && accessOf(draft.after, holder).some(({ grant = '' }) => hashes.includes(grant)))
    throw new ProcuraError(
      'not-allowed',
      'This access does not come through your office, which therefore cannot end it. Ask whoever gave it.',
    );
  const [[right], team] = [rightsOf(signed.cert), teamJoinedBy(people, signed)];
  draft.log({
    kind: 'revocation',
    outcome: 'given-up',
    key,
    by: handle,
    to: handle,
    ...right,
    certs: hashes,
    reason: team === undefined ? '' : `left the team ${team}`,
  });
  for (const request of await draft.waitingRequests())
    if (request.requester === person && hashes.includes(request.extends ?? ''))
      draft.file({ ...request, status: 'withdrawn', stuck: undefined, decidedAt: draft.now }, { by: person });
}
