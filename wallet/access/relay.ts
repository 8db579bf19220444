import { CONNECT } from '../../shared/api/branch/usual-action.ts';
import {
  type ApplicationReply,
  type Lease,
  readRelayed,
  RELAY_HEADER,
  RELAY_PATH,
  relayedReplySchema,
  type RelayedRequest,
  relayedRequestSchema,
  type SpeltHeaders,
  writeRelayed,
} from '../../shared/api/branch/relay.ts';
import { hasCode, orFault, ProcuraError } from '../../shared/base/errors.ts';
import { checkShape } from '../../shared/base/json.ts';
import { HOUR } from '../../shared/base/time.ts';
import { asStream, type ByteStream, NOTHING, readAll } from '../../shared/http/digest.ts';
import type { Destination } from '../../shared/http/transport.ts';
import type { Answer } from '../../shared/ws/challenge.ts';
import type { OnlineWallet } from '../wallet.ts';
import { reach } from './challenge.ts';
import { explainCut } from './cut.ts';
import { sendRound } from './http-round.ts';
import { keepRenewed } from './lease.ts';
import type { Round } from './round.ts';

/** An event stream may rightly say nothing for a long time. */
const RELAY_SILENCE = HOUR;
const ONLY_READS = /^(GET|HEAD|OPTIONS|PROPFIND)$/;

export interface Relayed extends SpeltHeaders, Pick<RelayedRequest, 'local'> {
  readonly method: string;
  /** The address at the branch. Its path and query are sent as they are. */
  readonly url: string;
  readonly body: Buffer | ByteStream;
  /** Set where both sides go on sending: a WebSocket, or a TCP connection. */
  readonly opens?: 'socket' | 'tcp';
  /** Leaves a success out of the history, as for a page's images. */
  readonly isQuiet?: boolean;
  readonly signal?: AbortSignal;
}

/** The resource that a URL names, or the nearest above it that a right can name. */
export function nearestResource(wallet: Pick<OnlineWallet, 'resourceAt'>, url: string): string {
  const [address = ''] = url.split(/[?#]/, 1);
  const whole = orFault(() => wallet.resourceAt(address));
  if (typeof whole === 'string') return whole;
  const parts = address.split('/');
  let nearest = wallet.resourceAt(parts.slice(0, 3).join('/'));
  for (const part of parts.slice(3)) {
    const next = orFault(() => wallet.resourceAt(nearest + part));
    if (typeof next !== 'string' || !next.startsWith(nearest)) break;
    nearest = next;
  }
  return nearest;
}

async function sendSignedAlone(
  { sender }: OnlineWallet,
  to: Destination,
  head: RelayedRequest,
  body: Buffer | ByteStream,
  answer?: Answer,
): Promise<Round<ApplicationReply>> {
  const headers = {
    [RELAY_HEADER.request]: writeRelayed(checkShape(relayedRequestSchema, head, 'The request')),
  };
  const outgoing = { method: 'POST', headers, ...(Buffer.isBuffer(body) ? { body } : { flow: body }) };
  const round = await sendRound(sender, { ...to, timeout: RELAY_SILENCE }, outgoing, answer);
  if ('challenge' in round) return round;
  const { headers: replyHeaders, body: replyBody } = round.result;
  return {
    ...round,
    result: { ...readRelayed(relayedReplySchema, replyHeaders, RELAY_HEADER.reply), body: replyBody },
  };
}

/** In a session where one can be had, and otherwise under a signature of its own. */
async function carry(
  wallet: OnlineWallet,
  to: Destination,
  head: RelayedRequest,
  body: Buffer | ByteStream,
  { answer, needsSession, signal }: { answer?: Answer; needsSession: boolean; signal?: AbortSignal },
): Promise<Round<ApplicationReply>> {
  const { sender, sessions } = wallet;
  const origin = to.url.slice(0, -RELAY_PATH.length);
  const isTried = sender.upgrade && (needsSession || sessions.isWorthOpening(origin));
  const session = isTried
    ? await sessions.obtain(sender, sender.upgrade, to, origin).catch((error: unknown) => {
        if (!(error instanceof ProcuraError)) throw error;
        return error;
      })
    : undefined;
  if (session && !(session instanceof ProcuraError))
    return sessions.exchange(session, { head, body, answer, signal }).catch((error: unknown) => {
      // A kept connection can die just as it is taken up again.
      const isRepeatable = ONLY_READS.test(head.method) && Buffer.isBuffer(body) && !answer;
      if (!hasCode(error, 'unreachable') || session.count === 1 || !isRepeatable) throw error;
      return carry(wallet, to, head, body, { needsSession, signal });
    });
  if (needsSession)
    throw session && session.code !== 'bad-input'
      ? session
      : new ProcuraError(
          'not-allowed',
          `${origin} cannot carry this connection yet. Ask your administrator to update it.`,
        );
  const round = await sendSignedAlone(wallet, { ...to, signal }, head, body, answer);
  if (session) sessions.markUnavailable(origin);
  return round;
}

async function renew(wallet: OnlineWallet, { resource, action }: Lease): Promise<Lease | undefined> {
  const { origin, pathname: target } = new URL(resource);
  const head = { method: 'GET', target, headers: [], mode: 'renew', action } as const;
  const { result } = await reach<ApplicationReply>(wallet, {
    resource,
    action,
    isNested: true,
    url: origin + RELAY_PATH,
    send: (to, answer) => carry(wallet, to, head, NOTHING, { answer, needsSession: true }),
  });
  return result.lease;
}

async function* renewedWhileOpen(wallet: OnlineWallet, lease: Lease, body: ByteStream): ByteStream {
  const closed = new AbortController();
  void keepRenewed(wallet, lease, () => renew(wallet, lease), closed.signal);
  try {
    yield* body;
  } finally {
    closed.abort();
  }
}

/** Sends another program's request to an application, and answers the branch's challenges. The reply's body must be read. */
export async function relay(
  wallet: OnlineWallet,
  { method, url, headers, spellings, local, body, opens, isQuiet, signal }: Relayed,
): Promise<ApplicationReply> {
  const { origin } = new URL(url);
  const target = url.slice(origin.length);
  const needsSession = opens !== undefined;
  const send = (
    to: Destination,
    mode: RelayedRequest['mode'],
    answer?: Answer,
  ): Promise<Round<ApplicationReply>> =>
    carry(
      wallet,
      to,
      { method, target, headers, spellings, local, mode },
      mode === 'probe' ? NOTHING : body,
      { answer, needsSession, signal },
    );
  let isSpent = false;

  const { result } = await reach<ApplicationReply>(wallet, {
    resource: nearestResource(wallet, url),
    action: opens === 'tcp' ? CONNECT : ONLY_READS.test(method) && !opens ? 'read' : 'write',
    isRelayed: true,
    isBranchChecked: wallet.sessions.has(origin),
    isQuiet,
    url: origin + RELAY_PATH,
    async send(to, answer) {
      if (opens || Buffer.isBuffer(body)) return send(to, opens ?? 'send', answer);
      if (isSpent)
        throw new ProcuraError(
          'bad-challenge',
          'Your access changed while the request was on its way. Try again.',
        );
      if (!answer) {
        const probe = await send(to, 'probe');
        if ('challenge' in probe) return probe;
        await readAll(asStream(probe.result.body), 0);
      }
      isSpent = true;
      return send(to, 'send', answer).catch(async (error: unknown) => {
        throw await explainCut(wallet, nearestResource(wallet, url), 'write', error);
      });
    },
  });
  return result.lease
    ? { ...result, body: renewedWhileOpen(wallet, result.lease, asStream(result.body)) }
    : result;
}
