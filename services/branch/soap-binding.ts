import { describeOperation } from '../../shared/api/branch/operations.ts';
import { endpointOf, type Sender } from '../../shared/http/transport.ts';
import { readAnswer } from '../../shared/ws/challenge.ts';
import { sendSoap } from '../../shared/ws/client.ts';
import { headerIn } from '../../shared/ws/envelope.ts';
import { faultMessage, throwIfFault } from '../../shared/ws/fault.ts';
import { el } from '../../shared/xml/element.ts';
import type { SoapHandler, SoapOperation } from '../host/serving/soap-endpoint.ts';
import type { SoapRoute } from './config.ts';
import type { Pep } from './pep.ts';

/** Guards a SOAP application: each of its operations needs the action that the route gives it. */
export function guardService(pep: Pep, sender: Sender, resource: string, route: SoapRoute): SoapOperation[] {
  const guarding =
    (action: string): SoapHandler =>
    async (request) => {
      const answer = headerIn(request, 'pc:Answer');
      const verdict = await pep.decide(
        { ...request, binding: request.mode },
        resource,
        action,
        answer && readAnswer(answer),
      );
      if ('challenge' in verdict)
        return faultMessage(
          { code: 'no-access', message: 'Answer this challenge with a chain.' },
          verdict.challenge,
        );

      // Only the Body goes on. The headers are the PEP's own, so no caller can claim to be another.
      const forwarded = {
        action: request.action,
        body: request.body,
        headers: [el('pc:Caller', {}, request.key.id)],
      };
      const reply = await sendSoap(sender, endpointOf(route.upstream, route.upstream.url), forwarded);
      throwIfFault(reply.body);
      return { action: reply.action, body: reply.body, headers: [el('pc:DecidedBy', {}, verdict.decidedBy)] };
    };
  return route.operations.map((operation) => [
    describeOperation(route.namespace, operation),
    guarding(operation.action),
  ]);
}
