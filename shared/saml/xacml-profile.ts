import type { Sexp } from '../sexp/sexp.ts';
import type { KeyId } from '../spki/key.ts';
import type { SoapMessage } from '../ws/envelope.ts';
import {
  attribute,
  badXml,
  child,
  childrenOf,
  declaring,
  el,
  expectName,
  type XmlElement,
} from '../xml/element.ts';
import { readSpkiData, spkiData } from '../xml/tokens.ts';
import type { OperationDescription } from '../ws/wsdl.ts';
import type { NameSpec } from '../xml/namespaces.ts';
import { samlHeader, samlIssuer } from './assertion.ts';

export const PDP_PATH = '/pdp';
export const PAP_PATH = '/pap';

function operation(name: string, verb: string, input: NameSpec): OperationDescription {
  const action = `urn:procura:saml:${verb}`;
  return {
    name,
    action,
    input: { name: input },
    output: 'samlp:Response',
    outputAction: `${action}:response`,
  };
}

export const PROFILE_OPERATION = {
  decision: operation('Decide', 'decision-query', 'xacml-samlp:XACMLAuthzDecisionQuery'),
  policies: operation('FindPolicies', 'policy-query', 'xacml-samlp:XACMLPolicyQuery'),
  submit: operation('SubmitPolicy', 'submit-policy', 'saml:Assertion'),
} as const;

const SUCCESS = 'urn:oasis:names:tc:SAML:2.0:status:Success';

/** Who speaks, and when. The SOAP signature covers these messages, so they carry none of their own. */
interface Author {
  readonly key: KeyId;
  readonly now: number;
}

type Statement = 'XACMLAuthzDecisionStatement' | 'XACMLPolicyStatement';

function assertionOf(
  { key, now }: Author,
  type: Statement,
  content: readonly XmlElement[],
  advice?: XmlElement,
): XmlElement {
  const statement = declaring(
    'xacml-saml',
    el('saml:Statement', { 'xsi:type': `xacml-saml:${type}Type` }, ...content),
  );
  return el(
    'saml:Assertion',
    samlHeader(now),
    samlIssuer(key),
    advice && el('saml:Advice', {}, advice),
    statement,
  );
}

/** A query about one XACML request: for its decision (outsourcing), or for the policies that bear on it. */
export function writeQuery(
  kind: 'decision' | 'policies',
  { key, now }: Author,
  request: XmlElement,
): SoapMessage {
  const { action, input } = PROFILE_OPERATION[kind];
  return {
    action,
    body: el(input.name, samlHeader(now), samlIssuer(key), request),
  };
}

export function readQuery(body: XmlElement): XmlElement {
  return child(body, 'context:Request');
}

/** A successful `<Response>` to a query or a submission. */
export function writeSamlResponse(
  author: Author,
  to: SoapMessage,
  statement?: { type: Statement; content: XmlElement[] },
): SoapMessage {
  const body = el(
    'samlp:Response',
    { ...samlHeader(author.now), InResponseTo: attribute(to.body, 'ID') },
    samlIssuer(author.key),
    el('samlp:Status', {}, el('samlp:StatusCode', { Value: SUCCESS })),
    statement && assertionOf(author, statement.type, statement.content),
  );
  return { action: `${to.action}:response`, body };
}

/** The elements in a response's statement: an XACML `<Response>`, or policies. */
export function readStatement(body: XmlElement): XmlElement[] {
  const status = attribute(
    child(expectName(body, 'samlp:Response'), 'samlp:Status', 'samlp:StatusCode'),
    'Value',
  );
  if (status !== SUCCESS) throw badXml(`The SAML response has status ${status}.`);
  return childrenOf(child(body, 'saml:Assertion', 'saml:Statement'));
}

/** A derived policy for the PAP, with the chain that justifies it as advice. */
export function writeSubmission(author: Author, policy: XmlElement, chain: Sexp): SoapMessage {
  return {
    action: PROFILE_OPERATION.submit.action,
    body: assertionOf(author, 'XACMLPolicyStatement', [policy], spkiData(chain)),
  };
}

export function readSubmission(body: XmlElement): { policy: XmlElement; chain: Sexp[] } {
  const policy = child(expectName(body, 'saml:Assertion'), 'saml:Statement', 'xacml:Policy');
  return { policy, chain: readSpkiData(child(body, 'saml:Advice')) };
}
