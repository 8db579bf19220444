import type { Logger } from 'pino';
import { httpStatusOf, type Problem, problemOf, ProcuraError } from '../../shared/errors.ts';
import { JSON_LIMITS, type Operation } from '../../shared/http/client.ts';
import { type ByteStream, checkDigest, contentDigest, readAll } from '../../shared/http/digest.ts';
import { type Caller, signResponse, verifyRequest } from '../../shared/http/signature.ts';
import type { Party } from '../../shared/http/transport.ts';
import { parseJson } from '../../shared/json.ts';
import { faultMessage } from '../../shared/ws/fault.ts';
import {
  type Correlation,
  correlationOf,
  secureReply,
  SOAP_CONTENT_TYPE,
  type SoapMessage,
  type VerifiedSoap,
  verifySoapRequest,
} from '../../shared/ws/security.ts';
import { is } from '../../shared/xml/element.ts';
import { parseXml, XML_LIMITS } from '../../shared/xml/parse.ts';
import { writeXml } from '../../shared/xml/write.ts';
import type { Nonces } from './nonces.ts';
import type { Handler, Incoming, Outgoing } from './server.ts';

/** What an endpoint needs from its service. */
export interface Reception {
  readonly origin: string;
  readonly party: Party;
  readonly nonces: Nonces;
  readonly log: Logger;
}

export type SoapHandler = (request: VerifiedSoap & Caller) => Promise<SoapMessage> | SoapMessage;

/** The body is checked against its signed digest as it is read. */
export type SignedHandler = (request: Incoming, caller: Caller) => Promise<Outgoing>;

function toProblem({ log }: Reception, error: unknown, { target }: Incoming): Problem {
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

/** The SOAP binding, with the same guarantees by WS-Security. */
export function soapEndpoint(reception: Reception, handle: SoapHandler): Handler {
  const { party, nonces } = reception;
  return async (request) => {
    let correlation: Correlation | undefined;
    const send = (reply: SoapMessage): Outgoing => ({
      status: is(reply.body, 'soap:Fault') ? 500 : 200,
      headers: { 'content-type': SOAP_CONTENT_TYPE },
      body: Buffer.from(writeXml(secureReply(party.signer, correlation, reply, party.clock()))),
    });
    try {
      const envelope = parseXml(await readAll(request.body, XML_LIMITS.bytes));
      correlation = correlationOf(envelope);
      const verified = verifySoapRequest(envelope, request.url, party.clock());
      await nonces.spend(verified);
      return send(await handle(verified));
    } catch (error) {
      return send(faultMessage(toProblem(reception, error, request)));
    }
  };
}

/** Picks a handler by `wsa:Action`. */
export function byAction(handlers: Record<string, SoapHandler>): SoapHandler {
  return (request) => {
    const handle = Object.hasOwn(handlers, request.action) ? handlers[request.action] : undefined;
    if (!handle)
      throw new ProcuraError(
        'not-found',
        `This endpoint takes the actions ${Object.keys(handlers).join(', ')}.`,
      );
    return handle(request);
  };
}
