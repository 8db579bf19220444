import {
  child,
  el,
  expectName,
  onlyChild,
  optionalAttribute,
  textOf,
  type XmlElement,
} from '../xml/element.ts';
import { NS } from '../xml/namespaces.ts';
import type { SoapMessage } from './security.ts';

export const TRUST_PATH = '/trust';
export const ISSUE_ACTION = `${NS.wst}/RST/Issue`;

export const TOKEN_TYPE = {
  saml: 'http://docs.oasis-open.org/wss/oasis-wss-saml-token-profile-1.1#SAMLV2.0',
  chain: 'urn:procura:token:spki-chain',
} as const;

/** WS-Trust 1.3's Issue binding. What `claims` holds depends on the token type. */
export interface TokenRequest {
  readonly tokenType: string;
  readonly appliesTo: string;
  readonly claims: XmlElement;
  /** Chosen by the requester, so that a repeat is known for what it is. */
  readonly context?: string;
}

function appliesTo(address: string): XmlElement {
  return el('wsp04:AppliesTo', {}, el('wsa:EndpointReference', {}, el('wsa:Address', {}, address)));
}

export function writeTokenRequest(request: TokenRequest): SoapMessage {
  const body = el(
    'wst:RequestSecurityToken',
    { Context: request.context },
    el('wst:TokenType', {}, request.tokenType),
    el('wst:RequestType', {}, `${NS.wst}/Issue`),
    appliesTo(request.appliesTo),
    el('wst:Claims', { Dialect: NS.pc }, request.claims),
  );
  return { action: ISSUE_ACTION, body };
}

export function readTokenRequest(body: XmlElement): TokenRequest {
  expectName(body, 'wst:RequestSecurityToken');
  return {
    tokenType: textOf(body, 'wst:TokenType'),
    appliesTo: textOf(body, 'wsp04:AppliesTo', 'wsa:EndpointReference', 'wsa:Address'),
    claims: onlyChild(child(body, 'wst:Claims')),
    context: optionalAttribute(body, 'Context'),
  };
}

/** With no token, the response says that the request waits for a person. */
export function writeTokenResponse(request: TokenRequest, token: XmlElement | undefined): SoapMessage {
  const response = el(
    'wst:RequestSecurityTokenResponse',
    { Context: request.context },
    el('wst:TokenType', {}, request.tokenType),
    appliesTo(request.appliesTo),
    token ? el('wst:RequestedSecurityToken', {}, token) : el('pc:AwaitingApproval'),
  );
  if (!token) return { action: `${NS.wst}/RSTR/Issue`, body: response };
  return {
    action: `${NS.wst}/RSTRC/IssueFinal`,
    body: el('wst:RequestSecurityTokenResponseCollection', {}, response),
  };
}

/** The element that holds the issued token, or none while the request waits. */
export function readTokenResponse(body: XmlElement): XmlElement | undefined {
  if (body.name === 'RequestSecurityTokenResponse' && child(body, 'pc:AwaitingApproval')) return undefined;
  return child(body, 'wst:RequestSecurityTokenResponse', 'wst:RequestedSecurityToken');
}
