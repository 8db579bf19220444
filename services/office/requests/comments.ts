import type { NewComment } from '../../../shared/api/office/operations.ts';
import { ProcuraError } from '../../../shared/base/errors.ts';
import { MOST_COMMENTS } from '../../../shared/organisation/fields.ts';
import type { KeyBinding } from '../../../shared/organisation/name-space.ts';
import { Router } from '../../../shared/organisation/routing.ts';
import { requestEvent } from '../../gct/audit-events.ts';
import type { Draft } from '../changes/draft.ts';
import { readRequests } from './table.ts';

/** Adds a question or an answer to a request that waits. Sending it twice adds it once. */
export async function addComment(
  draft: Draft,
  { person, key }: KeyBinding,
  { request: requestId, id, text }: NewComment,
): Promise<void> {
  const [stored] = await readRequests(draft.authority.host.db, { id: requestId }, draft.now);
  if (!stored) throw new ProcuraError('not-found', 'There is no such request. Look at the list again.');
  const { comments = [], status } = stored;
  const own = comments.filter(({ by }) => by === person);
  if (own.some((comment) => comment.id === id)) return;
  if (status !== 'waiting')
    throw new ProcuraError('conflict', `That request is already ${status}, and takes no more comments.`);
  const { request, waitsFor } = new Router(draft.before).route(stored);
  if (![request.requester, ...waitsFor, ...request.approvals.map(({ by }) => by)].includes(person))
    throw new ProcuraError(
      'not-allowed',
      'Only the requester and those who can decide it comment on a request.',
    );
  if (stored.isRenewal)
    throw new ProcuraError(
      'not-allowed',
      'An administrator answers this request, and is shown no comments. Write to them directly.',
    );
  if (own.length >= MOST_COMMENTS)
    throw new ProcuraError(
      'too-large',
      `You have written ${MOST_COMMENTS} comments on this request, which is the most. Talk it over directly.`,
    );
  draft.file(
    { ...stored, comments: [...comments, { id, by: person, text, at: draft.now }] },
    { silent: true },
  );
  draft.log({ ...requestEvent(draft.people, stored, person), outcome: 'commented', key, reason: text });
}
