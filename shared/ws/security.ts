import { randomUUID } from 'node:crypto';
import { ProcuraError } from '../errors.ts';
import type { Caller } from '../http/signature.ts';
import type { PublicKey } from '../spki/key.ts';
import type { Signer } from '../spki/signer.ts';
import { CLOCK_TOLERANCE, isoTime, parseIsoTime, requireRecent } from '../time.ts';
import {
  attribute,
  badXml,
  child,
  childrenOf,
  el,
  expectName,
  onlyChild,
  optionalAttribute,
  optionalChild,
  textOf,
  withAttributes,
  type XmlElement,
} from '../xml/element.ts';
import { NS } from '../xml/namespaces.ts';
import { signElements, verifyXmlSignature } from '../xml/signature.ts';

export const SOAP_CONTENT_TYPE = 'text/xml; charset=utf-8';

export interface SoapMessage {
  readonly action: string;
  /** The one element in the Body. */
  readonly body: XmlElement;
  /** Headers other than addressing and security. All are signed. */
  readonly headers?: readonly XmlElement[];
}

/** What ties a reply to one request: its message id, and its signature's value. */
export interface Correlation {
  readonly messageId: string;
  readonly signatureValue: string;
}

export interface VerifiedSoap extends Required<SoapMessage> {
  readonly key: PublicKey;
}

function secure(
  signer: Signer,
  message: SoapMessage,
  addressing: XmlElement[],
  now: number,
  confirmation?: XmlElement,
): XmlElement {
  const identified = (element: XmlElement, id: string): XmlElement =>
    withAttributes(element, { 'wsu:Id': id });
  const headers = [el('wsa:Action', {}, message.action), ...addressing, ...(message.headers ?? [])].map(
    (header, index) => identified(header, `header-${index}`),
  );
  const timestamp = el(
    'wsu:Timestamp',
    { 'wsu:Id': 'timestamp' },
    el('wsu:Created', {}, isoTime(now)),
    el('wsu:Expires', {}, isoTime(now + CLOCK_TOLERANCE)),
  );
  const tokens = confirmation ? [timestamp, identified(confirmation, 'confirmation')] : [timestamp];
  const body = el('soap:Body', { 'wsu:Id': 'body' }, message.body);
  const signature = signElements(signer, [...headers, ...tokens, body], 'detached');
  const security = el('wsse:Security', { 'soap:mustUnderstand': '1' }, ...tokens, signature);
  return el('soap:Envelope', {}, el('soap:Header', {}, ...headers, security), body);
}

export function secureRequest(signer: Signer, to: string, message: SoapMessage, now: number): XmlElement {
  return secure(
    signer,
    message,
    [el('wsa:To', {}, to), el('wsa:MessageID', {}, `urn:uuid:${randomUUID()}`)],
    now,
  );
}

export function secureReply(
  signer: Signer,
  request: Correlation | undefined,
  message: SoapMessage,
  now: number,
): XmlElement {
  if (!request) return secure(signer, message, [], now);
  const confirmation = el('wsse11:SignatureConfirmation', { Value: request.signatureValue });
  return secure(signer, message, [el('wsa:RelatesTo', {}, request.messageId)], now, confirmation);
}

/** Read without checking anything, so that even a refusal can be tied to its request. */
export function correlationOf(envelope: XmlElement): Correlation | undefined {
  try {
    const header = child(envelope, 'soap:Header');
    const signatureValue = textOf(header, 'wsse:Security', 'ds:Signature', 'ds:SignatureValue').replace(
      /\s/g,
      '',
    );
    return { messageId: textOf(header, 'wsa:MessageID'), signatureValue };
  } catch {
    return undefined;
  }
}

/** Checks the signature, and rebuilds the headers and body from signed bytes alone. */
function open(envelope: XmlElement): { message: VerifiedSoap; header: XmlElement } {
  const body = child(expectName(envelope, 'soap:Envelope'), 'soap:Body');
  const header = optionalChild(envelope, 'soap:Header');
  const security = header && optionalChild(header, 'wsse:Security');
  const signature = security && optionalChild(security, 'ds:Signature');
  if (!signature)
    throw new ProcuraError(
      'unsigned',
      'The SOAP message has no WS-Security signature. Sign and timestamp it.',
    );

  const checked = verifyXmlSignature(envelope, signature);
  const tokens = [child(security, 'wsu:Timestamp'), ...childrenOf(security, 'wsse11:SignatureConfirmation')];
  const headers = childrenOf(header)
    .filter((item) => item !== security)
    .map((item) => checked.covered(item));
  const isOurs = ({ namespace }: XmlElement): boolean => namespace === NS.wsa || namespace === NS.pc;
  const demanding = headers.find(
    (item) => !isOurs(item) && optionalAttribute(item, 'soap:mustUnderstand') === '1',
  );
  if (demanding) throw badXml(`The header <${demanding.name}> must be understood, and is not.`);

  const signedHeader = el('soap:Header', {}, ...headers, ...tokens.map((token) => checked.covered(token)));
  const message = {
    key: checked.key,
    action: textOf(signedHeader, 'wsa:Action'),
    body: onlyChild(checked.covered(body)),
    headers: headers.filter(({ namespace }) => namespace !== NS.wsa),
  };
  return { message, header: signedHeader };
}

/** Checks a request that arrived at `address`. The caller must still spend the nonce, which is the message id. */
export function verifySoapRequest(envelope: XmlElement, address: string, now: number): VerifiedSoap & Caller {
  const { message, header } = open(envelope);
  const to = textOf(header, 'wsa:To');
  if (to !== address)
    throw new ProcuraError(
      'wrong-audience',
      `This request was signed for ${to}, not for ${address}. Sign a new one.`,
    );
  const timestamp = child(header, 'wsu:Timestamp');
  const created = parseIsoTime(textOf(timestamp, 'wsu:Created'));
  requireRecent(created, now);
  if (optionalChild(timestamp, 'wsu:Expires') && parseIsoTime(textOf(timestamp, 'wsu:Expires')) < now) {
    throw new ProcuraError(
      'clock-skew',
      "The timestamp has expired by the receiver's clock. Check both clocks and try again.",
    );
  }
  return { ...message, nonce: textOf(header, 'wsa:MessageID'), created };
}

export function verifySoapReply(envelope: XmlElement, request: Correlation): VerifiedSoap {
  const { message, header } = open(envelope);
  const confirmed = attribute(child(header, 'wsse11:SignatureConfirmation'), 'Value');
  if (textOf(header, 'wsa:RelatesTo') !== request.messageId || confirmed !== request.signatureValue) {
    throw new ProcuraError('replayed', 'The reply belongs to another request.');
  }
  return message;
}

export function headerIn(
  { headers }: Pick<VerifiedSoap, 'headers'>,
  name: `pc:${string}`,
): XmlElement | undefined {
  return optionalChild(el('soap:Header', {}, ...headers), name);
}
