import { randomUUID } from 'node:crypto';
import { newCommentSchema } from '../../shared/api/office/operations.ts';
import { uniqueBy } from '../../shared/base/collections.ts';
import { ProcuraError } from '../../shared/base/errors.ts';
import { checkShape } from '../../shared/base/json.ts';
import type { AccessRequest } from '../../shared/organisation/request.ts';
import type { RequestView } from '../../shared/ui/views.ts';
import type { OnlineWallet, StoredWallet } from '../wallet.ts';
import { RequestPresenter } from './request-views.ts';
import { byIdPrefix, isOpen, ownRequests } from './requests.ts';
import { decidedRequests, officeState } from './state.ts';
import { send } from './sync.ts';

async function knownRequests(wallet: StoredWallet): Promise<AccessRequest[]> {
  const { inbox } = await officeState(wallet);
  const all = [...(await ownRequests(wallet)), ...inbox, ...(await decidedRequests(wallet))];
  return uniqueBy(all, ({ id }) => id);
}

/** Asks or answers a question on a request that waits: one of the owner's, or one that they can decide. */
export async function comment(wallet: OnlineWallet, idPrefix: string, text: string): Promise<RequestView> {
  const request = byIdPrefix(await knownRequests(wallet), idPrefix, 'request');
  if (!isOpen(request))
    throw new ProcuraError(
      'conflict',
      `That request is already ${request.status}, and takes no more comments.`,
    );
  if (text.trim() === '')
    throw new ProcuraError('bad-input', 'The comment is empty: write something, then send it.');
  const written = {
    request: request.id,
    id: randomUUID(),
    text: checkShape(newCommentSchema.shape.text, text.trim(), 'The comment'),
  };
  await send(wallet, written.id, { kind: 'comment', comment: written, createdAt: wallet.now() });
  // Someone else may have decided it just afterwards, which takes it out of the inbox.
  const latest = (await knownRequests(wallet)).find(({ id }) => id === request.id) ?? request;
  return (await RequestPresenter.of(wallet)).view(latest);
}
