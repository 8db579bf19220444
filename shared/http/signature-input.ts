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

/** The form that Procura itself writes. It is its own serialisation, so it needs no general parser. */
const OWN_INPUT =
  /^procura=(\(((?:"[@a-z-]+"(?:;req)? )*"[@a-z-]+"(?:;req)?)\);created=([1-9]\d{0,14});keyid="(\w+)";alg="([\w-]+)"(?:;nonce="([\w-]+)")?)$/;
const OWN_SIGNATURE = /^procura=:([A-Za-z0-9+/]{86}==):$/;

export function readSignatureInput(header: string): SignatureInput | undefined {
  const [, text, components, created, keyid, alg, nonce] = OWN_INPUT.exec(header) ?? [];
  if (text && components) {
    const parameters = new Map<string, unknown>()
      .set('created', Number(created))
      .set('keyid', keyid)
      .set('alg', alg)
      .set('nonce', nonce);
    return { text, components: components.split(' '), parameters };
  }
  const entry = parseDictionary(header).get(SIGNATURE_LABEL);
  if (!entry || !isInnerList(entry)) return undefined;
  return {
    text: serializeInnerList(entry),
    components: entry[0].map((item) => serializeItem(item)),
    parameters: entry[1],
  };
}

export function readSignatureValue(header: string): Buffer | undefined {
  const own = OWN_SIGNATURE.exec(header)?.[1];
  if (own) return Buffer.from(own, 'base64');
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
