import type { HttpRoute } from '../../shared/api/admin/routes.ts';
import type { DecidedBy } from '../../shared/api/branch/operations.ts';
import {
  type ApplicationReply,
  readRelayed,
  RELAY_HEADER,
  type RelayedRequest,
  relayedRequestSchema,
  valueIn,
  writeRelayed,
} from '../../shared/api/branch/relay.ts';
import { ProcuraError } from '../../shared/base/errors.ts';
import { checkShape } from '../../shared/base/json.ts';
import { JSON_LIMITS } from '../../shared/http/client.ts';
import { readAll } from '../../shared/http/digest.ts';
import { type Caller, HEADER } from '../../shared/http/signature.ts';
import { XML_LIMITS } from '../../shared/xml/parse.ts';
import type { Host } from '../host/host.ts';
import type { SignedHandler, StreamingSignedHandler } from '../host/serving/endpoints.ts';
import type { IncomingRequest, OutgoingResponse } from '../host/serving/server.ts';
import { actionOfMethod, actionOfOperation } from './actions.ts';
import { answerIn, challengeReply, resourceOfTarget } from './http-binding.ts';
import type { Pep } from './pep.ts';
import { type ApplicationRequest, SMALL_BODY } from './upstream.ts';

/** What stands behind a route, as the HTTP binding sees it. */
export interface Application {
  readonly route?: HttpRoute;
  serve(request: ApplicationRequest): Promise<ApplicationReply>;
}

interface Guard {
  readonly host: Host;
  readonly pep: Pep;
  readonly applicationAt: (resource: string) => Application | undefined;
}

/** It decides before it looks, so a refusal says nothing about what exists. */
async function pass(
  { host, pep, applicationAt }: Guard,
  incoming: IncomingRequest,
  caller: Caller,
  { method, target, headers, mode }: RelayedRequest,
): Promise<OutgoingResponse | { reply: ApplicationReply; decidedBy: DecidedBy }> {
  const resource = resourceOfTarget(host.origin, target);
  const application = applicationAt(resource);
  const { route } = application ?? {};
  const isSocket = mode === 'socket' || (mode === 'probe' && valueIn(headers, 'upgrade') !== undefined);
  if (isSocket && (method !== 'GET' || (application && !route)))
    throw new ProcuraError('bad-input', 'A WebSocket opens with GET, at an application.');
  const operations = method === 'POST' ? route?.operations : undefined;
  const isSmall =
    !incoming.headers[HEADER.framed] &&
    !incoming.headers['transfer-encoding'] &&
    Number(incoming.headers['content-length'] ?? 0) <= SMALL_BODY;
  if (operations && mode !== 'send')
    throw new ProcuraError('too-large', `A SOAP message can be at most ${XML_LIMITS.bytes >> 20} MiB.`);
  const body = operations || isSmall ? await readAll(incoming.body, XML_LIMITS.bytes) : incoming.body;
  const action =
    operations && Buffer.isBuffer(body)
      ? actionOfOperation(operations, headers, body)
      : actionOfMethod(route ?? { methods: {} }, isSocket ? 'WEBSOCKET' : method, resource);

  const verdict = await pep.decide(
    { ...caller, binding: 'http' },
    resource,
    action,
    answerIn(incoming.headers),
  );
  if ('challenge' in verdict) return challengeReply(verdict.challenge);
  const { decidedBy } = verdict;
  if (mode === 'probe') return { decidedBy, reply: { status: 204, headers: [], body: Buffer.alloc(0) } };
  if (!application) throw new ProcuraError('not-found', 'This branch serves nothing at that address.');

  pep.watch(incoming, { subject: caller.key.id, resource, action }, verdict);
  const [path = ''] = target.split('?', 1);
  const reply = await application.serve({
    method,
    resource,
    endsInSlash: path.endsWith('/'),
    query: target.slice(path.length),
    headers,
    body,
    isSocket,
    key: caller.key.id,
    person: host.personOf(caller.key.id),
    onClose: incoming.onClose,
  });
  return { reply, decidedBy };
}

/** Requests that a wallet relays for a browser or another program. */
export function guardRelay(guard: Guard): StreamingSignedHandler {
  return async (incoming, caller) => {
    const outcome = await pass(
      guard,
      incoming,
      caller,
      readRelayed(relayedRequestSchema, incoming.headers, RELAY_HEADER.request),
    );
    if (!('reply' in outcome)) return outcome;
    const { status, headers, body } = outcome.reply;
    return {
      status: 200,
      headers: {
        [HEADER.decidedBy]: outcome.decidedBy,
        [RELAY_HEADER.reply]: writeRelayed({ status, headers }),
      },
      body,
    };
  };
}

/** Requests that any RFC 9421 client signs for the application's own address. Only what it signed goes on. */
export function guardDirect(guard: Guard): SignedHandler {
  return async (incoming, caller) => {
    const { method, target } = incoming;
    const kept = incoming.headers[HEADER.framed] ? ['content-type'] : ['content-type', 'content-length'];
    const headers = Object.entries(incoming.headers).filter(([name]) => kept.includes(name));
    const outcome = await pass(
      guard,
      incoming,
      caller,
      checkShape(relayedRequestSchema, { method, target, headers, mode: 'send' }, 'The request'),
    );
    if (!('reply' in outcome)) return outcome;
    const { reply, decidedBy } = outcome;
    const shown = reply.headers.filter(([name]) => name === 'content-type' || name === 'location');
    return {
      status: reply.status,
      headers: { ...Object.fromEntries(shown), [HEADER.decidedBy]: decidedBy },
      body: Buffer.isBuffer(reply.body) ? reply.body : await readAll(reply.body, JSON_LIMITS.reply),
    };
  };
}
