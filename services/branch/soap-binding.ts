import { ProcuraError } from '../../shared/errors.ts';
import { endpointOf, type Party } from '../../shared/http/transport.ts';
import { readAnswer } from '../../shared/ws/challenge.ts';
import { sendSoap } from '../../shared/ws/client.ts';
import { faultMessage, throwIfFault } from '../../shared/ws/fault.ts';
import { headerIn } from '../../shared/ws/security.ts';
import { el } from '../../shared/xml/element.ts';
import type { SoapHandler } from '../host/endpoints.ts';
import type { SoapRoute } from './config.ts';
import type { Pep } from './pep.ts';

/** Guards a SOAP application. The Body's element picks the action, because that is what the application runs. */
export function guardService(pep: Pep, party: Party, resource: string, route: SoapRoute): SoapHandler {
  return async (request) => {
    const { body, key } = request;
    const operation = route.operations.find(
      ({ name }) => name === body.name && route.namespace === body.namespace,
    );
    if (!operation)
      throw new ProcuraError(
        'not-found',
        `${route.title} has the operations ${route.operations.map(({ name }) => name).join(', ')}.`,
      );
    const answer = headerIn(request, 'pc:Answer');
    const verdict = await pep.decide(request, resource, operation.action, answer && readAnswer(answer));
    if ('challenge' in verdict)
      return faultMessage(
        { code: 'no-access', message: 'Answer this challenge with a chain.' },
        verdict.challenge,
      );

    // Only the Body goes on. The headers are the PEP's own, so no caller can claim to be another.
    const forwarded = {
      action: `${route.namespace}:${operation.name}`,
      body,
      headers: [el('pc:Caller', {}, key.id)],
    };
    const reply = await sendSoap(party, endpointOf(route.upstream, route.upstream.url), forwarded);
    throwIfFault(reply.body);
    return { action: reply.action, body: reply.body, headers: [el('pc:DecidedBy', {}, verdict.decidedBy)] };
  };
}
