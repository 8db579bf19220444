import { httpbis } from 'http-message-signatures';
import { isInnerList, parseDictionary, serializeInnerList, serializeItem } from 'structured-headers';
import type { RequestHead, ResponseHead } from './message.ts';

export const SIGNATURE_LABEL = 'procura';

/** One signature's entry in `Signature-Input`. */
export interface SignatureInput {
  /** Each as it stands in the signature base, such as `"@method";req`. */
  readonly components: readonly string[];
  readonly parameters: ReadonlyMap<string, unknown>;
  /** The whole entry, serialised. */
  readonly text: string;
}

export function readSignatureInput(header: string): SignatureInput | undefined {
  const entry = parseDictionary(header).get(SIGNATURE_LABEL);
  if (!entry || !isInnerList(entry)) return undefined;
  return {
    text: serializeInnerList(entry),
    components: entry[0].map((item) => serializeItem(item)),
    parameters: entry[1],
  };
}

export function readSignatureValue(header: string): Buffer | undefined {
  const value = parseDictionary(header).get(SIGNATURE_LABEL)?.[0];
  return value instanceof ArrayBuffer ? Buffer.from(value) : undefined;
}

type Message = RequestHead | ResponseHead;

/** The value of a component that needs no more than looking up. */
function plainValue(
  component: string,
  message: Message,
  request: RequestHead | undefined,
): string | undefined {
  const isOfRequest = component.endsWith('";req');
  const [source, name] = isOfRequest ? [request, component.slice(1, -5)] : [message, component.slice(1, -1)];
  if (!source) return undefined;
  if (name === '@status') return 'status' in source ? String(source.status) : undefined;
  if (name === '@method') return 'method' in source ? source.method.toUpperCase() : undefined;
  if (name === '@target-uri') return 'url' in source ? source.url : undefined;
  const value = Object.hasOwn(source.headers, name) ? source.headers[name] : undefined;
  return value === value?.trim() && !value?.includes('\n') && !name.startsWith('@') ? value : undefined;
}

/** The bytes that an RFC 9421 signature covers. */
export function signatureBase(
  { components, text }: Omit<SignatureInput, 'parameters'>,
  message: Message,
  request?: RequestHead,
): Buffer {
  let base = '';
  for (const component of components) {
    const value = plainValue(component, message, request);
    if (value !== undefined) base += `${component}: ${value}\n`;
    else {
      const config = { fields: [component] };
      base += `${httpbis.formatSignatureBase('status' in message ? httpbis.createSignatureBase(config, message, request) : httpbis.createSignatureBase(config, message))}\n`;
    }
  }
  return Buffer.from(`${base}"@signature-params": ${text}`);
}
