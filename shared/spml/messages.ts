import { ProcuraError } from '../base/errors.ts';
import type { SoapMessage } from '../ws/envelope.ts';
import type { OperationDescription } from '../ws/wsdl.ts';
import {
  attribute,
  badXml,
  childrenOf,
  el,
  optionalAttribute,
  textOf,
  type XmlElement,
} from '../xml/element.ts';
import { NS } from '../xml/namespaces.ts';
import { newId } from '../xml/signature.ts';
import { printable } from '../xml/write.ts';

export const SPML_PATH = '/spml';

/** At corporate: the branches, and the policies. At a branch: its copy of its policies. */
export const TARGET = { branches: 'branches', policies: 'policies', lpap: 'lpap' } as const;

/** An operation of SPML's core, or of its search or updates capability, without "Request". */
export type SpmlName = `${'spml' | 'search' | 'updates'}:${string}`;

type Attributes = Record<string, string | number | undefined>;

function actionOf(name: SpmlName): string {
  const [prefix, local] = name.split(':') as ['spml' | 'search' | 'updates', string];
  return `${NS[prefix]}:${local}`;
}

export function spmlOperation(name: SpmlName): OperationDescription {
  const action = actionOf(name);
  return {
    name: name.replace(':', '-'),
    action,
    input: { name: `${name}Request` },
    output: `${name}Response`,
    outputAction: `${action}Response`,
  };
}

export function spmlRequest(
  name: SpmlName,
  attributes: Attributes = {},
  ...parts: (XmlElement | undefined)[]
): SoapMessage {
  return {
    action: actionOf(name),
    body: el(`${name}Request`, { requestID: newId(), ...attributes }, ...parts),
  };
}

export function spmlResponse(
  { action, body }: SoapMessage,
  attributes: Attributes = {},
  ...parts: (XmlElement | undefined)[]
): SoapMessage {
  const name = {
    namespace: body.namespace,
    prefix: body.prefix,
    name: body.name.replace(/Request$/, 'Response'),
  };
  return {
    action: `${action}Response`,
    body: el(
      name,
      { status: 'success', requestID: optionalAttribute(body, 'requestID'), ...attributes },
      ...parts,
    ),
  };
}

export function spmlFailure(
  request: SoapMessage,
  error: 'noSuchIdentifier' | 'customError',
  message: string,
): SoapMessage {
  return spmlResponse(request, { status: 'failure', error }, el('spml:errorMessage', {}, printable(message)));
}

export function requireSuccess(response: XmlElement): XmlElement {
  if (attribute(response, 'status') === 'success') return response;
  const message = childrenOf(response, 'spml:errorMessage')
    .map((item) => textOf(item))
    .join(' ');
  throw new ProcuraError(
    optionalAttribute(response, 'error') === 'noSuchIdentifier' ? 'not-found' : 'conflict',
    message || 'The SPML request failed.',
  );
}

export function wholeNumber(text: string | undefined, what: string): number {
  if (!/^\d{1,15}$/.test(text ?? '')) throw badXml(`${what} must be a whole number.`);
  return Number(text);
}
