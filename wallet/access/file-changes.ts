import { CHANGE_HEADER, type FileChange, FILES_PATH } from '../../shared/api/branch/file-changes.ts';
import { hasCode, ProcuraError } from '../../shared/base/errors.ts';
import { JSON_LIMITS } from '../../shared/http/client.ts';
import { type Body, readAll } from '../../shared/http/digest.ts';
import { bytesHeader } from '../../shared/http/signature.ts';
import type { Destination } from '../../shared/http/transport.ts';
import type { Answer } from '../../shared/ws/challenge.ts';
import type { Wallet } from '../wallet.ts';
import type { Round } from './round.ts';
import { sendRound } from './http-round.ts';

function unsupported(): ProcuraError {
  return new ProcuraError(
    'unknown-action',
    'This branch runs an earlier Procura, which can only read and store files. Ask your administrator to update it.',
  );
}

export function changesUrl(resource: string): string {
  return new URL(FILES_PATH, resource).href;
}

/** One round of a change to a folder. It fails as `unknown-action` where the branch cannot make such changes. */
export async function sendChange(
  { sender }: Pick<Wallet, 'sender'>,
  to: Destination,
  { change, body }: { change: FileChange; body?: Body },
  answer?: Answer,
): Promise<Round<undefined>> {
  const headers = {
    'content-type': 'application/octet-stream',
    [CHANGE_HEADER]: bytesHeader(Buffer.from(JSON.stringify(change))),
  };
  const round = await sendRound(sender, to, { method: 'POST', headers, body }, answer).catch(
    (error: unknown) => {
      throw hasCode(error, 'bad-input') && error.message.startsWith('POST is not served')
        ? unsupported()
        : error;
    },
  );
  if ('challenge' in round) return round;
  await readAll(round.result.body, JSON_LIMITS.reply);
  if (round.result.headers[CHANGE_HEADER] !== change.operation) throw unsupported();
  return { result: undefined, decidedBy: round.decidedBy };
}
