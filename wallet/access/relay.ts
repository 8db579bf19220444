import type { DecidedBy } from '../../shared/api/branch/operations.ts';
import {
  type ApplicationReply,
  type HeaderList,
  readRelayed,
  RELAY_HEADER,
  RELAY_PATH,
  relayedReplySchema,
  type RelayedRequest,
  relayedRequestSchema,
  writeRelayed,
} from '../../shared/api/branch/relay.ts';
import { ProcuraError } from '../../shared/base/errors.ts';
import { checkShape } from '../../shared/base/json.ts';
import { HOUR } from '../../shared/base/time.ts';
import type { Reply } from '../../shared/http/client.ts';
import { type ByteStream, readAll } from '../../shared/http/digest.ts';
import type { Headers } from '../../shared/http/message.ts';
import { refuseDotSegments } from '../../shared/spki/resource.ts';
import type { OnlineWallet } from '../wallet.ts';
import { reach } from './challenge.ts';
import { sendRound } from './http-round.ts';

/** An event stream or a WebSocket may rightly say nothing for a long time. */
const RELAY_SILENCE = HOUR;

export interface Relayed {
  readonly method: string;
  /** The address at the branch. Its path and query are sent as they are. */
  readonly url: string;
  readonly headers: HeaderList;
  readonly body: Buffer | ByteStream;
  readonly isSocket?: boolean;
  /** Leaves a success out of the history, as for a page's images. */
  readonly isQuiet?: boolean;
  readonly signal?: AbortSignal;
}

/** Sends another program's request to an application, and answers the branch's challenge. The reply's body must be read. */
export async function relay(
  wallet: OnlineWallet,
  { method, url, headers, body, isSocket, isQuiet, signal }: Relayed,
): Promise<ApplicationReply & { decidedBy: DecidedBy }> {
  const { origin } = new URL(url);
  const target = url.slice(origin.length);
  refuseDotSegments(target);
  const { sender } = wallet;
  const headFor = (mode: RelayedRequest['mode']): Headers => ({
    [RELAY_HEADER.request]: writeRelayed(
      checkShape(relayedRequestSchema, { method, target, headers, mode }, 'The request'),
    ),
  });
  let isSpent = false;

  const { result, decidedBy } = await reach<Reply>(wallet, {
    resource: wallet.resourceAt(url),
    action: method === 'GET' && !isSocket ? 'read' : 'write',
    isActionAGuess: true,
    isQuiet,
    url: origin + RELAY_PATH,
    async send(destination, answer) {
      const to = { ...destination, signal, timeout: RELAY_SILENCE };
      if (Buffer.isBuffer(body))
        return sendRound(sender, to, { method: 'POST', headers: headFor('send'), body }, answer);
      if (isSpent)
        throw new ProcuraError(
          'bad-challenge',
          'Your access changed while the request was on its way. Try again.',
        );
      if (!answer) {
        const probe = await sendRound(sender, to, { method: 'POST', headers: headFor('probe') });
        if ('challenge' in probe) return probe;
        await readAll(probe.result.body, 0);
      }
      isSpent = true;
      if (!isSocket)
        return sendRound(sender, to, { method: 'POST', headers: headFor('send'), flow: body }, answer);
      if (!sender.duplex)
        throw new ProcuraError('not-allowed', 'This wallet cannot carry WebSockets. Use "procura proxy".');
      return sendRound(
        { ...sender, fetch: sender.duplex },
        to,
        { method: 'GET', headers: headFor('socket'), flow: body },
        answer,
      );
    },
  });
  return {
    ...readRelayed(relayedReplySchema, result.headers, RELAY_HEADER.reply),
    body: result.body,
    decidedBy,
  };
}
