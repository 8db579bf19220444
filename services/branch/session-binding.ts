import {
  type ApplicationReply,
  nonceInSession,
  RELAY_HEADER,
  SESSION_LIMITS,
  type SessionReply,
  sessionRequestSchema,
} from '../../shared/api/branch/relay.ts';
import { httpStatusOf, type Problem, ProcuraError } from '../../shared/base/errors.ts';
import { parseJson } from '../../shared/base/json.ts';
import { Channel, type Message } from '../../shared/http/channel.ts';
import { NOTHING } from '../../shared/http/digest.ts';
import { newKeyShare } from '../../shared/http/session-keys.ts';
import { bytesHeader, type Caller, readBytesHeader } from '../../shared/http/signature.ts';
import { writeXml } from '../../shared/xml/write.ts';
import { toProblem } from '../host/serving/endpoints.ts';
import { Closing, type IncomingRequest, type StreamingResponse } from '../host/serving/server.ts';
import { type Exchange, type Guard, pass } from './gate.ts';

interface Answered {
  /** For the metrics, as the signed binding would have it. */
  readonly status: number;
  readonly head: SessionReply;
  readonly reply?: ApplicationReply;
}

function refusal(problem: Problem): Answered {
  return { status: httpStatusOf(problem.code), head: { problem } };
}

/** One caller's requests on one connection. Only their signatures are spared: each is decided and logged by itself. */
class Session {
  private readonly guard: Guard;
  private readonly opening: IncomingRequest;
  private readonly caller: Caller;
  private readonly channel: Channel;
  private readonly openedAt = performance.now();
  private count = 0;

  constructor(guard: Guard, opening: IncomingRequest, caller: Caller, channel: Channel) {
    this.guard = guard;
    this.opening = opening;
    this.caller = caller;
    this.channel = channel;
  }

  private async answer({ head, body }: Message, exchange: Exchange): Promise<Answered> {
    const request = parseJson(sessionRequestSchema, head, 'The request');
    const { key, nonce, created } = this.caller;
    const { answer } = request;
    this.guard.host.admitAgain(key.id);
    const passage = await pass(this.guard, exchange, {
      caller: { key, nonce: nonceInSession(nonce, this.count), created },
      request,
      body,
      answer: answer && { nonce: answer.nonce, chain: Buffer.from(answer.chain, 'base64') },
    });
    if ('challenge' in passage) return { status: 401, head: { challenge: writeXml(passage.challenge) } };
    const { decidedBy, reply } = passage;
    const { status, headers, spellings, lease } = reply;
    return { status: 200, head: { decidedBy, reply: { status, headers, spellings, lease } }, reply };
  }

  private async serve(message: Message, { onClose }: Closing): Promise<void> {
    const { host } = this.guard;
    const { target, address, hangUp } = this.opening;
    const exchange = { target, address, hangUp, onClose };
    const { head, reply } = await host.serve(
      exchange,
      () =>
        this.answer(message, exchange).catch((error: unknown) => refusal(toProblem(host, error, exchange))),
      refusal,
    );
    await this.channel.send(JSON.stringify(head), reply?.body ?? NOTHING);
    await reply?.finished;
  }

  async run(): Promise<void> {
    let closing: Closing | undefined;
    const silence = setTimeout(() => closing ?? this.channel.close(), SESSION_LIMITS.silence).unref();
    this.channel.onClose(() => closing?.close());
    try {
      for (;;) {
        const message = await this.channel.receive();
        if (!this.channel.isOpen || performance.now() - this.openedAt > SESSION_LIMITS.age) return;
        this.count++;
        closing = new Closing();
        await this.serve(message, closing);
        closing.close();
        closing = undefined;
        silence.refresh();
      }
    } catch {
      // The connection has gone, and nobody is left to tell.
    } finally {
      clearTimeout(silence);
      this.channel.close();
    }
  }
}

/** Answers a signed request for a session, and then serves that on the same connection. */
export function openSession(guard: Guard, opening: IncomingRequest, caller: Caller): StreamingResponse {
  if (!opening.isUpgraded) throw new ProcuraError('bad-input', 'A session needs an upgraded connection.');
  const share = newKeyShare();
  const keys = share.agree(readBytesHeader(opening.headers, RELAY_HEADER.session), 'service');
  return {
    status: 200,
    headers: { [RELAY_HEADER.session]: bytesHeader(share.publicBytes) },
    body: NOTHING,
    takeOver: (connection) => void new Session(guard, opening, caller, new Channel(connection, keys)).run(),
  };
}
