import { type OutgoingRequest, type Reply, sendSigned, throwIfProblem } from '../../shared/http/client.ts';
import { readAll } from '../../shared/http/digest.ts';
import { bytesHeader, HEADER } from '../../shared/http/signature.ts';
import type { Destination, Sender } from '../../shared/http/transport.ts';
import type { Answer } from '../../shared/ws/challenge.ts';
import { parseXml, XML_LIMITS } from '../../shared/xml/parse.ts';
import type { Round } from './round.ts';

/** One request over the HTTP binding, with the answer to a challenge if there is one. */
export async function sendRound(
  sender: Sender,
  to: Destination,
  outgoing: OutgoingRequest,
  answer?: Answer,
): Promise<Round<Reply>> {
  const proof = answer && { [HEADER.challenge]: answer.nonce, [HEADER.chain]: bytesHeader(answer.chain) };
  const reply = await sendSigned(sender, to, { ...outgoing, headers: { ...outgoing.headers, ...proof } });
  const decidedBy = reply.headers[HEADER.decidedBy];
  // After a Permit, the status is the application's own.
  if (decidedBy) return { result: reply, decidedBy };
  if (reply.status === 401)
    return {
      challenge: parseXml(await readAll(reply.body, XML_LIMITS.bytes)),
      nonce: reply.nonce,
      binding: 'http',
    };
  await throwIfProblem(reply);
  return { result: reply, decidedBy };
}
