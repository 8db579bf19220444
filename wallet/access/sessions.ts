import {
  nonceInSession,
  RELAY_HEADER,
  type RelayedRequest,
  type ApplicationReply,
  sessionReplySchema,
} from '../../shared/api/branch/relay.ts';
import { ProcuraError, readErrorCode } from '../../shared/base/errors.ts';
import { parseJson } from '../../shared/base/json.ts';
import { MINUTE, SECOND } from '../../shared/base/time.ts';
import { Channel } from '../../shared/http/channel.ts';
import { sendSigned, throwIfProblem } from '../../shared/http/client.ts';
import { asStream, type ByteStream, readAll } from '../../shared/http/digest.ts';
import { newKeyShare } from '../../shared/http/session-keys.ts';
import { bytesHeader, readBytesHeader } from '../../shared/http/signature.ts';
import {
  type Connection,
  type Destination,
  type Fetch,
  type Sender,
  toWebStream,
  type Upgrade,
} from '../../shared/http/transport.ts';
import type { Answer } from '../../shared/ws/challenge.ts';
import { parseXml } from '../../shared/xml/parse.ts';
import type { Round } from './round.ts';

/** Both are well inside the branch's, so that it never closes a session just as a request sets out. */
const LIMITS = { age: MINUTE, silence: 15 * SECOND, idle: 32 };
/** How long requests are signed one by one, after a session could not be had where that worked. */
const RETRY = 30 * SECOND;

interface Session {
  readonly origin: string;
  readonly channel: Channel;
  readonly connection: Connection;
  readonly nonce: string;
  /** By the wall clock, which unlike the process's goes on while a laptop sleeps. */
  readonly openedAt: number;
  /** Of the wallet's certs, by which the branch's key was trusted. */
  readonly position: number;
  count: number;
  usedAt: number;
}

export interface SessionRequest {
  readonly head: RelayedRequest;
  readonly body: Buffer | ByteStream;
  readonly answer?: Answer;
  readonly signal?: AbortSignal;
}

function lost(origin: string, cause: unknown): ProcuraError {
  if (cause instanceof ProcuraError && cause.code !== 'unreachable') return cause;
  return new ProcuraError('unreachable', `The connection to ${origin} was lost. Try again.`, { cause });
}

/** What a client sends on a connection can be sent only once, so none of it goes out with a request that is challenged. */
async function* heldUntil(isPermitted: Promise<boolean>, body: Buffer | ByteStream): ByteStream {
  if (await isPermitted) yield* asStream(body);
}

/**
 * A wallet's open sessions with branches. One signed exchange opens each, and it then carries request after request
 * under a MAC. A request that takes long keeps its session to itself, so none waits behind another.
 */
export class Sessions {
  private readonly certs: { readonly position: number };
  private readonly idle = new Map<string, Session[]>();
  private readonly all = new Set<Channel>();
  private readonly unavailable = new Map<string, number>();
  private sweeper?: ReturnType<typeof setInterval>;

  constructor(certs: { readonly position: number }) {
    this.certs = certs;
  }

  private isFresh({ channel, openedAt, usedAt, position }: Session): boolean {
    const now = Date.now();
    const isYoung = now >= usedAt && now - usedAt < LIMITS.silence && now - openedAt < LIMITS.age;
    return isYoung && channel.isIdle && position === this.certs.position;
  }

  /** Whether a session stands ready. Its branch was checked when it opened, and nothing has been learned since. */
  has(origin: string): boolean {
    const idle = this.idle.get(origin) ?? [];
    while (idle.length > 0 && !this.isFresh(idle.at(-1) as Session)) idle.pop()?.channel.close();
    return idle.length > 0;
  }

  isWorthOpening(origin: string): boolean {
    return performance.now() >= (this.unavailable.get(origin) ?? 0);
  }

  /** For a branch of an earlier release, and a network that lets no upgrade through. */
  markUnavailable(origin: string): void {
    this.unavailable.set(origin, performance.now() + RETRY);
  }

  private async open(sender: Sender, upgrade: Upgrade, to: Destination, origin: string): Promise<Session> {
    const [share, { position }] = [newKeyShare(), this.certs];
    let connection: Connection | undefined;
    const fetch: Fetch = async (url, init) => {
      connection?.destroy();
      const { status, headers, connection: upgraded } = await upgrade(url, init);
      connection = upgraded;
      return new Response(headers[RELAY_HEADER.session] ? null : toWebStream(upgraded), { status, headers });
    };
    try {
      const offer = { [RELAY_HEADER.session]: bytesHeader(share.publicBytes) };
      const reply = await sendSigned({ ...sender, fetch }, to, { method: 'GET', headers: offer });
      await throwIfProblem(reply);
      await readAll(reply.body, 0);
      const keys = share.agree(readBytesHeader(reply.headers, RELAY_HEADER.session), 'caller');
      const opened = connection as Connection;
      const channel = new Channel(opened, keys);
      this.all.add(channel);
      channel.onClose(() => this.all.delete(channel));
      const now = Date.now();
      return {
        origin,
        channel,
        connection: opened,
        nonce: reply.nonce,
        position,
        count: 0,
        openedAt: now,
        usedAt: now,
      };
    } catch (error) {
      connection?.destroy();
      throw error;
    }
  }

  /** `origin` names the branch, wherever it is now. The session must be passed to `exchange`. */
  async obtain(sender: Sender, upgrade: Upgrade, to: Destination, origin: string): Promise<Session> {
    const ready = this.has(origin) ? this.idle.get(origin)?.pop() : undefined;
    ready?.connection.ref();
    return ready ?? this.open(sender, upgrade, to, origin);
  }

  private release(session: Session): void {
    const idle = this.idle.get(session.origin) ?? [];
    session.usedAt = Date.now();
    if (!this.isFresh(session) || idle.length >= LIMITS.idle) return session.channel.close();
    // A program that has nothing else to do can end.
    session.connection.unref();
    idle.push(session);
    this.idle.set(session.origin, idle);
    this.sweeper ??= setInterval(
      () => this.idle.forEach((_, origin) => this.has(origin)),
      LIMITS.silence,
    ).unref();
  }

  /** One request and its reply, whose body must be read. */
  async exchange(
    session: Session,
    { head, body, answer, signal }: SessionRequest,
  ): Promise<Round<ApplicationReply>> {
    const { channel, origin } = session;
    const abort = (): void => channel.close(new ProcuraError('cancelled', 'The request was cancelled.'));
    const done = (): void => {
      signal?.removeEventListener('abort', abort);
      this.release(session);
    };
    signal?.addEventListener('abort', abort);
    if (signal?.aborted) abort();
    const nonce = nonceInSession(session.nonce, ++session.count);
    const proof = answer && { nonce: answer.nonce, chain: answer.chain.toString('base64') };
    let decide: (isPermitted: boolean) => void = () => undefined;
    const isTwoWay = head.mode === 'socket' || head.mode === 'tcp';
    const outgoing = isTwoWay ? heldUntil(new Promise((resolve) => (decide = resolve)), body) : body;
    // A failure here closes the channel, and so shows in the reply.
    const sent = channel
      .send(JSON.stringify(proof ? { ...head, answer: proof } : head), outgoing)
      .catch(() => undefined);
    const { outcome, flow } = await channel
      .receive()
      .then((message) => ({
        outcome: parseJson(sessionReplySchema, message.head, 'The reply'),
        flow: message.body,
      }))
      .catch((error: unknown) => {
        channel.close();
        done();
        throw lost(origin, error);
      });
    decide('reply' in outcome && outcome.reply.status === 101);
    if (!('reply' in outcome)) {
      done();
      if ('challenge' in outcome)
        return { challenge: parseXml(Buffer.from(outcome.challenge)), nonce, binding: 'http' };
      throw new ProcuraError(readErrorCode(outcome.problem.code), outcome.problem.message);
    }
    const { decidedBy } = outcome;
    const { status, headers, spellings, lease } = outcome.reply;
    if (Buffer.isBuffer(flow)) {
      done();
      return { decidedBy, result: { status, headers, spellings, lease, body: flow } };
    }
    let end = (): void => undefined;
    const ended = new Promise<void>((resolve) => (end = resolve));
    // A TCP client can go on sending after the service has said its last.
    const finished = head.mode === 'tcp' ? sent.then(() => channel.flushed()) : undefined;
    void Promise.all([ended, finished]).then(done);
    async function* read(chunks: ByteStream): ByteStream {
      try {
        yield* chunks;
      } catch (error) {
        throw lost(origin, error);
      } finally {
        end();
      }
    }
    return { decidedBy, result: { status, headers, spellings, lease, body: read(flow), finished } };
  }

  close(): void {
    clearInterval(this.sweeper);
    this.idle.clear();
    for (const channel of this.all) channel.close();
  }
}
