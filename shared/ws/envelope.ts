import { ProcuraError } from '../base/errors.ts';
import { child, el, is, optionalChild, type XmlElement } from '../xml/element.ts';

/** SOAP 1.1 and 1.2, by the prefix that we write each with. */
export type SoapVersion = 'soap' | 'soap12';

export const SOAP_CONTENT_TYPES: Record<SoapVersion, string> = {
  soap: 'text/xml; charset=utf-8',
  soap12: 'application/soap+xml; charset=utf-8',
};

export interface SoapMessage {
  readonly action: string;
  /** The one element in the Body. */
  readonly body: XmlElement;
  /** Headers other than addressing and security. They are protected as the body is. */
  readonly headers?: readonly XmlElement[];
}

export interface EnvelopeParts {
  readonly version: SoapVersion;
  readonly header: XmlElement;
  readonly body: XmlElement;
}

export function partsOf(envelope: XmlElement): EnvelopeParts {
  const version = (['soap', 'soap12'] as const).find((prefix) => is(envelope, `${prefix}:Envelope`));
  if (!version)
    throw new ProcuraError(
      'soap-version',
      `<${envelope.name}> is not a SOAP 1.1 or 1.2 Envelope. Check its namespace.`,
    );
  return {
    version,
    header: optionalChild(envelope, `${version}:Header`) ?? el(`${version}:Header`),
    body: child(envelope, `${version}:Body`),
  };
}

export function headerIn(
  { headers = [] }: Pick<SoapMessage, 'headers'>,
  name: `pc:${string}`,
): XmlElement | undefined {
  return optionalChild(el('soap:Header', {}, ...headers), name);
}
