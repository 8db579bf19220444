import { z } from 'zod';
import { ProcuraError, readErrorCode } from '../base/errors.ts';
import { parseJson } from '../base/json.ts';
import { CLOCK_TOLERANCE, describeSkew } from '../base/time.ts';
import type { PublicKey } from '../spki/key.ts';
import { type Body, type ByteStream, contentDigest, readAll } from './digest.ts';
import { checkedBody, writeFrames } from './frames.ts';
import type { Headers, ResponseHead } from './message.ts';
import { atCurrentAddress, isSignerFor } from './peers.ts';
import { HEADER, newNonce, signedAt, signRequest, verifyResponse } from './signature.ts';
import {
  type CallOptions,
  type Destination,
  endpointOf,
  type Peer,
  type Sender,
  transmit,
  unsignedRefusal,
  unverifiedPeer,
} from './transport.ts';

/** A reply whose head is verified. Its body is verified as it is read, and must be read. */
export interface Reply extends ResponseHead {
  readonly signer: PublicKey;
  /** The nonce of the request that this answers. */
  readonly nonce: string;
  readonly body: ByteStream;
  /** Set on a refusal whose date is too far from this clock. */
  readonly clockSkew?: ProcuraError;
}

/** One JSON operation of a service, which both ends import. */
export interface Operation<Input, Output> {
  readonly path: string;
  readonly input: z.ZodType<Input>;
  readonly output: z.ZodType<Output>;
}

export const JSON_LIMITS = { request: 4 * 1024 * 1024, reply: 32 * 1024 * 1024 } as const;

const problemSchema = z.object({ code: z.string(), detail: z.string() });

export interface OutgoingRequest {
  readonly method: string;
  readonly headers?: Headers;
  readonly body?: Body;
  /** In place of `body`: one that can be read only once, and is signed as it goes. */
  readonly flow?: ByteStream;
}

export class ClockSkewError extends ProcuraError {
  /** How far this clock is ahead of the reply's. The reply may be anyone's, so nothing is dated by it. */
  readonly skew: number;

  constructor(skew: number, message: string) {
    super('clock-skew', message);
    this.skew = skew;
  }
}

/** Where a reply is dated too far from `now`. It names no time to set, since the reply may be anyone's. */
function clockSkewIn(response: ResponseHead, url: string, now: number): ProcuraError | undefined {
  const skew = now - (signedAt(response) ?? now);
  if (Math.abs(skew) <= CLOCK_TOLERANCE) return undefined;
  return new ClockSkewError(
    skew,
    `This computer's clock is ${describeSkew(skew)} ${skew > 0 ? 'ahead of' : 'behind'} that of ${new URL(url).origin}. Check its date, time and time zone. If they are right, tell your administrator.`,
  );
}

async function sendTo(sender: Sender, to: Destination, outgoing: OutgoingRequest): Promise<Reply> {
  const { method, body = Buffer.alloc(0), flow } = outgoing;
  const integrity: Headers = flow ? { [HEADER.framed]: '?1' } : { 'content-digest': contentDigest(body) };
  const unsigned = {
    method,
    url: to.url,
    headers: { ...outgoing.headers, ...integrity },
  };
  const nonce = newNonce();
  const request = { ...unsigned, headers: signRequest(sender.signer, unsigned, sender.clock(), nonce) };
  const frames = flow && {
    length: Infinity,
    digest: '',
    open: () => writeFrames(sender.signer, request.headers.signature ?? '', flow),
  };
  const response = await transmit(sender.fetch, to, request, frames ?? body);
  let clockSkew: ProcuraError | undefined;
  try {
    const signer = verifyResponse(response, request);
    // Under a wrong clock a branch's appointment seems to have lapsed, so this is read before its signer is judged.
    if (response.status === 403) clockSkew = clockSkewIn(response, to.url, sender.clock());
    if (!(await isSignerFor(sender, to, signer.id))) throw new Error(`signed by key ${signer.id}`);
    const { status, headers } = response;
    return { status, headers, signer, nonce, clockSkew, body: checkedBody(signer, headers, response.body) };
  } catch (error) {
    response.discard();
    throw unsignedRefusal(to.url, response.status) ?? clockSkew ?? unverifiedPeer(to.url, error);
  }
}

export function sendSigned(sender: Sender, to: Destination, outgoing: OutgoingRequest): Promise<Reply> {
  const send = (at: Destination): Promise<Reply> => sendTo(sender, at, outgoing);
  // A flow can be read only once.
  if (outgoing.flow) return send({ ...to, url: sender.addressBook?.locate(to.url) ?? to.url });
  return atCurrentAddress(sender, outgoing.method === 'GET' ? { ...to, isRepeatable: true } : to, send);
}

async function readJson<T>(reply: Reply, schema: z.ZodType<T>): Promise<T> {
  return parseJson(schema, (await readAll(reply.body, JSON_LIMITS.reply)).toString(), 'The reply');
}

/** Turns an RFC 9457 problem back into the error that it was. */
export async function throwIfProblem(reply: Reply): Promise<void> {
  if (reply.status < 400) return;
  const { code, detail } = await readJson(reply, problemSchema);
  if (code === 'clock-skew' && reply.clockSkew) throw reply.clockSkew;
  throw new ProcuraError(readErrorCode(code), detail);
}

export async function callAt<Input, Output>(
  sender: Sender,
  to: Destination,
  operation: Operation<Input, Output>,
  input: Input,
): Promise<Output> {
  const headers = { 'content-type': 'application/json' };
  const reply = await sendSigned(sender, to, {
    method: 'POST',
    headers,
    body: Buffer.from(JSON.stringify(input)),
  });
  await throwIfProblem(reply);
  return readJson(reply, operation.output);
}

export function call<Input, Output>(
  sender: Sender,
  peer: Peer,
  operation: Operation<Input, Output>,
  input: Input,
  options?: CallOptions,
): Promise<Output> {
  return callAt(sender, endpointOf(peer, operation.path, options), operation, input);
}
