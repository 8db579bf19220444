import { type FileChange, renamed, type SourceAnswers } from '../../shared/api/branch/file-changes.ts';
import type { DecidedBy } from '../../shared/api/branch/operations.ts';
import { MINUTE } from '../../shared/base/time.ts';
import { literalAddress } from '../../shared/organisation/spelling.ts';
import type { Opened } from '../../shared/ui/views.ts';
import { Presenter } from '../presenter.ts';
import type { OnlineWallet } from '../wallet.ts';
import { reach } from './challenge.ts';
import { changesUrl, sendChange } from './file-changes.ts';

type Decided = { result: undefined; decidedBy: DecidedBy };

/** Deleting a large folder takes a while. */
const CHANGE_TIMEOUT = MINUTE;

function targetOf(wallet: OnlineWallet, url: string): { resource: string; target: string } {
  const resource = wallet.resourceAt(literalAddress(url));
  return { resource, target: new URL(resource).pathname };
}

function submit(
  wallet: OnlineWallet,
  resource: string,
  change: FileChange,
  answers?: SourceAnswers,
): Promise<Decided> {
  const body = answers && Buffer.from(JSON.stringify(answers));
  return reach(wallet, {
    resource,
    action: 'write',
    url: changesUrl(resource),
    isNested: answers !== undefined,
    send: (to, answer) => sendChange(wallet, { ...to, timeout: CHANGE_TIMEOUT }, { change, body }, answer),
  });
}

async function changed(wallet: OnlineWallet, resource: string, { decidedBy }: Decided): Promise<Opened> {
  return { ...(await Presenter.of(wallet)).place(resource), decidedBy, kind: 'stored', size: 0 };
}

/** Makes a folder in one that exists. */
export async function makeFolder(wallet: OnlineWallet, url: string): Promise<Opened> {
  const { resource, target } = targetOf(wallet, url);
  return changed(wallet, resource, await submit(wallet, resource, { operation: 'make-folder', target }));
}

/** Deletes a file or a folder for good. With the `tag` from a listing, only if it has not changed since. */
export async function remove(
  wallet: OnlineWallet,
  url: string,
  { tag, recursive = false }: { tag?: string; recursive?: boolean } = {},
): Promise<Opened> {
  const { resource, target } = targetOf(wallet, url);
  return changed(
    wallet,
    resource,
    await submit(wallet, resource, { operation: 'remove', target, tag, recursive }),
  );
}

/** Gives a file or a folder another name in its folder, and returns its new place. It never replaces anything. */
export async function rename(wallet: OnlineWallet, url: string, name: string): Promise<Opened> {
  const { resource, target } = targetOf(wallet, url);
  const destination = renamed(resource, name);
  // A challenge is about one right. Those for the source are drawn first, and the rename carries their answers.
  const withAnswer = (
    action: 'read' | 'write',
    next: (answer: SourceAnswers['read']) => Promise<Decided>,
  ): Promise<Decided> =>
    reach(wallet, {
      resource,
      action,
      url: changesUrl(resource),
      isNested: action === 'read',
      async send(to, answer) {
        if (answer) return next({ nonce: answer.nonce, chain: answer.chain.toString('base64') });
        const round = await sendChange(wallet, to, { change: { operation: 'probe', target, action } });
        return 'challenge' in round ? round : next(undefined);
      },
    });
  const decided = await withAnswer('write', (write) =>
    withAnswer('read', (read) =>
      submit(wallet, destination, { operation: 'rename', target, name }, { read, write }),
    ),
  );
  return changed(wallet, destination, decided);
}
