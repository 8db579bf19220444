import type { Logger } from 'pino';
import { httpStatusOf, type Problem, problemOf, ProcuraError } from '../../shared/errors.ts';
import { JSON_LIMITS, type Operation } from '../../shared/http/client.ts';
import { type ByteStream, checkDigest, contentDigest, readAll } from '../../shared/http/digest.ts';
import { type Caller, signResponse, verifyRequest } from '../../shared/http/signature.ts';
import type { Party } from '../../shared/http/transport.ts';
import { parseJson } from '../../shared/json.ts';
import type { Nonces } from './nonces.ts';
import type { Handler, Incoming, Outgoing } from './server.ts';

/** What an endpoint needs from its service. */
export interface Reception {
  readonly origin: string;
  readonly party: Party;
  readonly nonces: Nonces;
  readonly log: Logger;
}

/** The body is checked against its signed digest as it is read. */
export type SignedHandler = (request: Incoming, caller: Caller) => Promise<Outgoing>;

export function toProblem({ log }: Reception, error: unknown, { target }: Incoming): Problem {
  if (error instanceof ProcuraError) {
    log.info({ target, code: error.code }, error.message);
    return problemOf(error);
  }
  log.error({ target, err: error }, 'A request failed.');
  return {
    code: 'internal',
    message: 'The service failed. Try again; if it keeps failing, tell your administrator.',
  };
}

export function jsonReply(value: unknown, type = 'application/json', status = 200): Outgoing {
  return { status, headers: { 'content-type': type }, body: Buffer.from(JSON.stringify(value)) };
}

/** The HTTP binding: each request is authenticated and accepted once, and each reply is signed. */
export function signedEndpoint(reception: Reception, handle: SignedHandler): Handler {
  const { origin, party, nonces } = reception;
  const answer = async (request: Incoming): Promise<Outgoing> => {
    try {
      const caller = verifyRequest(request, origin, party.clock());
      await nonces.spend(caller);
      const body: ByteStream = checkDigest(request.body, request.headers['content-digest']);
      return await handle({ ...request, body }, caller);
    } catch (error) {
      const { code, message } = toProblem(reception, error, request);
      const status = httpStatusOf(code);
      return jsonReply(
        { type: `urn:procura:error:${code}`, status, code, detail: message },
        'application/problem+json',
        status,
      );
    }
  };
  return async (request) => {
    const reply = await answer(request);
    const headers = {
      // The server would add one after signing.
      'content-type': 'application/octet-stream',
      ...reply.headers,
      'content-digest': contentDigest(reply.body),
      'cache-control': 'no-store',
    };
    return {
      ...reply,
      headers: signResponse(party.signer, { status: reply.status, headers }, request, party.clock()),
    };
  };
}

export function jsonEndpoint<Input, Output>(
  reception: Reception,
  operation: Operation<Input, Output>,
  handle: (input: Input, caller: Caller) => Promise<Output> | Output,
): Handler {
  return signedEndpoint(reception, async ({ body }, caller) => {
    const input = parseJson(
      operation.input,
      (await readAll(body, JSON_LIMITS.request)).toString(),
      'The request',
    );
    return jsonReply(await handle(input, caller));
  });
}
