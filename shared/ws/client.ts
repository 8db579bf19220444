import { hasCode } from '../base/errors.ts';
import { sendSigned, throwIfProblem } from '../http/client.ts';
import { readAll } from '../http/digest.ts';
import { atCurrentAddress, isSignerFor } from '../http/peers.ts';
import {
  type Destination,
  type Sender,
  transmit,
  unsignedRefusal,
  unverifiedPeer,
} from '../http/transport.ts';
import { is, type XmlElement } from '../xml/element.ts';
import { parseXml, XML_LIMITS } from '../xml/parse.ts';
import { writeXml } from '../xml/write.ts';
import { decryptEnvelope, encryptEnvelope, isEncrypted, newMessageKey } from './encryption.ts';
import { SOAP_CONTENT_TYPES, type SoapMessage } from './envelope.ts';
import { throwIfFault } from './fault.ts';
import type { SecurityMode } from './modes.ts';
import { type AgreedSecurity, agreeTerms } from './security-policy.ts';
import { correlationOf, secureRequest, type VerifiedSoap, verifySoapReply } from './security.ts';

export interface SoapReply extends VerifiedSoap {
  /** The message id of the request that this answers. */
  readonly nonce: string;
  readonly mode: SecurityMode;
}

const agreed = new WeakMap<Sender, Map<string, AgreedSecurity>>();

/** The policy comes in a signed reply, before anything is sent, so nobody on the path can weaken it. */
async function negotiate(sender: Sender, to: Destination, minimum: SecurityMode): Promise<AgreedSecurity> {
  const reply = await sendSigned(sender, { ...to, url: `${to.url}?policy` }, { method: 'GET' });
  await throwIfProblem(reply);
  return agreeTerms(parseXml(await readAll(reply.body, XML_LIMITS.bytes)), minimum);
}

async function exchange(
  sender: Sender,
  to: Destination,
  message: SoapMessage,
  { mode, encryptionKey }: AgreedSecurity,
): Promise<SoapReply> {
  const plain = secureRequest(sender.signer, to.url, message, sender.clock(), { unsigned: mode === 'none' });
  const key = encryptionKey && newMessageKey(encryptionKey);
  const headers = { 'content-type': SOAP_CONTENT_TYPES.soap, soapaction: `"${encodeURI(message.action)}"` };
  const sent = Buffer.from(writeXml(key ? encryptEnvelope(plain, key, 'request') : plain));
  const response = await transmit(sender.fetch, to, { method: 'POST', url: to.url, headers }, sent);
  const bytes = await readAll(response.body, XML_LIMITS.bytes);
  try {
    const [request, envelope] = [correlationOf(plain), parseXml(bytes)];
    const reply =
      request &&
      verifySoapReply(key && isEncrypted(envelope) ? decryptEnvelope(envelope, key) : envelope, request);
    if (!reply || !(await isSignerFor(sender, to, reply.key.id)))
      throw new Error(`signed by key ${reply?.key.id}`);
    // Only a fault may come in the clear: the service may have been unable to unwrap the key.
    if (key && !isEncrypted(envelope) && !is(reply.body, 'soap:Fault'))
      throw new Error('the reply is not encrypted');
    return { ...reply, nonce: request.messageId, mode };
  } catch (error) {
    throw unsignedRefusal(to.url, response.status) ?? unverifiedPeer(to.url, error);
  }
}

function demandsOtherTerms({ body }: SoapReply): boolean {
  try {
    throwIfFault(body);
    return false;
  } catch (error) {
    return hasCode(error, 'security-required', 'unsigned');
  }
}

async function sendTo(sender: Sender, to: Destination, message: SoapMessage): Promise<SoapReply> {
  const minimum = to.minimumSecurity ?? sender.minimumSecurity ?? 'sign';
  const [known, link] = [agreed.get(sender) ?? new Map<string, AgreedSecurity>(), `${minimum} ${to.url}`];
  agreed.set(sender, known);
  const earlier = known.get(link);
  const reply = earlier && (await exchange(sender, to, message, earlier));
  // A service that has restarted has a new encryption key, and perhaps a new policy.
  if (reply && !demandsOtherTerms(reply)) return reply;
  const terms = await negotiate(sender, to, minimum);
  known.set(link, terms);
  return exchange(sender, to, message, terms);
}

/** Sends a request as the endpoint's policy demands, and returns the verified reply even if it is a fault. */
export function sendSoap(sender: Sender, to: Destination, message: SoapMessage): Promise<SoapReply> {
  return atCurrentAddress(sender, to, (at) => sendTo(sender, at, message));
}

/** Returns the body of the reply, or throws its fault. */
export async function callSoap(sender: Sender, to: Destination, message: SoapMessage): Promise<XmlElement> {
  const { body } = await sendSoap(sender, to, message);
  throwIfFault(body);
  return body;
}
