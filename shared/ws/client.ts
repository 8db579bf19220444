import { readAll } from '../http/digest.ts';
import { type Destination, type Party, transmit, unverifiedPeer } from '../http/transport.ts';
import type { XmlElement } from '../xml/element.ts';
import { parseXml, XML_LIMITS } from '../xml/parse.ts';
import { writeXml } from '../xml/write.ts';
import { throwIfFault } from './fault.ts';
import {
  correlationOf,
  secureRequest,
  SOAP_CONTENT_TYPE,
  type SoapMessage,
  type VerifiedSoap,
  verifySoapReply,
} from './security.ts';

/** Sends a signed, timestamped request, and returns the verified reply even if it is a fault. */
export async function sendSoap(
  party: Party,
  to: Destination,
  message: SoapMessage,
): Promise<VerifiedSoap & { nonce: string }> {
  const envelope = secureRequest(party.signer, to.url, message, party.clock());
  const headers = { 'content-type': SOAP_CONTENT_TYPE, soapaction: `"${encodeURI(message.action)}"` };
  const response = await transmit(
    party.fetch,
    to,
    { method: 'POST', url: to.url, headers },
    Buffer.from(writeXml(envelope)),
  );
  const bytes = await readAll(response.body, XML_LIMITS.bytes);
  try {
    const request = correlationOf(envelope);
    const reply = request && verifySoapReply(parseXml(bytes), request);
    if (!reply || !to.isTrusted(reply.key)) throw new Error(`signed by key ${reply?.key.id}`);
    return { ...reply, nonce: request.messageId };
  } catch (error) {
    throw unverifiedPeer(to.url, error);
  }
}

/** Returns the body of the reply, or throws its fault. */
export async function callSoap(party: Party, to: Destination, message: SoapMessage): Promise<XmlElement> {
  const { body } = await sendSoap(party, to, message);
  throwIfFault(body);
  return body;
}
