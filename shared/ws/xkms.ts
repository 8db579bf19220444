import { type Problem, ProcuraError, readErrorCode } from '../errors.ts';
import type { Sexp } from '../sexp/sexp.ts';
import type { PublicKey } from '../spki/key.ts';
import type { Dependency } from '../spki/revocations.ts';
import { decodeBase64 } from '../text.ts';
import {
  attribute,
  badXml,
  child,
  childrenOf,
  el,
  expectName,
  textOf,
  type XmlElement,
} from '../xml/element.ts';
import { NS } from '../xml/namespaces.ts';
import { keyInfo, newId, readKeyInfo } from '../xml/signature.ts';
import { dependencyText, type Presentation, readDependency } from './claims.ts';
import type { SoapMessage } from './security.ts';

export const XKMS_PATH = '/xkms';
export const REGISTER_ACTION = `${NS.xkms}Register`;
export const VALIDATE_ACTION = `${NS.xkms}Validate`;

const INVITATION_PROTOCOL = 'urn:procura:invitation';
const USE = { resource: 'urn:procura:resource', action: 'urn:procura:action' };
const ASPECTS = ['IssuerTrust', 'RevocationStatus', 'ValidityInterval', 'Signature'] as const;

const FAILED_ASPECTS: Partial<Record<Problem['code'], (typeof ASPECTS)[number]>> = {
  'chain-revoked': 'RevocationStatus',
  'chain-expired': 'ValidityInterval',
  'chain-not-yet-valid': 'ValidityInterval',
  'chain-bad-signature': 'Signature',
};

/** A chain, reduced. */
export interface Reduction {
  /** The one cert that the chain amounts to. It is unsigned, so that it can never be used as a link. */
  readonly cert: Sexp;
  /** The certs that the proof used, as a `(sequence …)`. */
  readonly chain: Sexp;
  readonly dependencies: readonly Dependency[];
}

function request(name: 'Register' | 'Validate', service: string, ...parts: XmlElement[]): SoapMessage {
  const body = el(
    `xkms:${name}Request`,
    { Id: newId(), Service: service },
    el('xkms:RespondWith', {}, `${NS.xkms}SPKI`),
    ...parts,
  );
  return { action: `${NS.xkms}${name}`, body };
}

function result(
  name: 'Register' | 'Validate',
  to: XmlElement,
  ...parts: (XmlElement | undefined)[]
): SoapMessage {
  const attributes = {
    Id: newId(),
    Service: attribute(to, 'Service'),
    RequestId: attribute(to, 'Id'),
    ResultMajor: `${NS.xkms}Success`,
  };
  return { action: `${NS.xkms}${name}Result`, body: el(`xkms:${name}Result`, attributes, ...parts) };
}

function validBinding(key: PublicKey, ...values: Sexp[]): XmlElement {
  const reasons = ASPECTS.map((aspect) => el('xkms:ValidReason', {}, NS.xkms + aspect));
  return el(
    'xkms:KeyBinding',
    {},
    keyInfo(key.sexp, ...values),
    el('xkms:Status', { StatusValue: `${NS.xkms}Valid` }, ...reasons),
  );
}

/** Asks for a name for a key. The message's own signature proves possession of it. */
export function writeRegisterRequest(service: string, key: PublicKey, invitationProof: Buffer): SoapMessage {
  const authentication = el('xkms:NotBoundAuthentication', {
    Protocol: INVITATION_PROTOCOL,
    Value: invitationProof.toString('base64'),
  });
  return request(
    'Register',
    service,
    el('xkms:PrototypeKeyBinding', { Id: newId() }, keyInfo(key.sexp)),
    el('xkms:Authentication', {}, authentication),
  );
}

export function readRegisterRequest(body: XmlElement): { key: PublicKey; invitationProof: Buffer } {
  const authentication = child(
    expectName(body, 'xkms:RegisterRequest'),
    'xkms:Authentication',
    'xkms:NotBoundAuthentication',
  );
  const invitationProof = decodeBase64(attribute(authentication, 'Value'));
  if (attribute(authentication, 'Protocol') !== INVITATION_PROTOCOL || !invitationProof) {
    throw badXml(`Registration needs NotBoundAuthentication by ${INVITATION_PROTOCOL}.`);
  }
  return { key: readKeyInfo(child(body, 'xkms:PrototypeKeyBinding')).key, invitationProof };
}

export function writeRegisterResult(to: XmlElement, key: PublicKey, certs: Sexp): SoapMessage {
  return result('Register', to, validBinding(key, certs));
}

export function readRegisterResult(body: XmlElement): Sexp[] {
  return readKeyInfo(child(expectName(body, 'xkms:RegisterResult'), 'xkms:KeyBinding')).rest;
}

export function writeValidateRequest(
  service: string,
  { subject, resource, action, chain }: Presentation,
): SoapMessage {
  const binding = el(
    'xkms:QueryKeyBinding',
    {},
    keyInfo(subject.sexp, ...chain),
    el('xkms:UseKeyWith', { Application: USE.resource, Identifier: resource }),
    el('xkms:UseKeyWith', { Application: USE.action, Identifier: action }),
  );
  return request('Validate', service, binding);
}

export function readValidateRequest(body: XmlElement): Presentation {
  const binding = child(expectName(body, 'xkms:ValidateRequest'), 'xkms:QueryKeyBinding');
  const use = (application: string): string => {
    const [found, second] = childrenOf(binding, 'xkms:UseKeyWith').filter(
      (item) => attribute(item, 'Application') === application,
    );
    if (!found || second) throw badXml(`Validation needs one UseKeyWith for ${application}.`);
    return attribute(found, 'Identifier');
  };
  const { key, rest } = readKeyInfo(binding);
  return { subject: key, resource: use(USE.resource), action: use(USE.action), chain: rest };
}

/** XKMS has no place for dependencies or for a reason in words, so they go in a signed SOAP header. */
function outcomeHeader(...parts: XmlElement[]): XmlElement {
  return el('pc:Outcome', {}, ...parts);
}

export function writeValidateResult(
  to: XmlElement,
  subject: PublicKey,
  outcome: Reduction | Problem,
): SoapMessage {
  if ('cert' in outcome) {
    const dependencies = outcome.dependencies.map((dependency) =>
      el('pc:RestsOn', {}, dependencyText(dependency)),
    );
    return {
      ...result('Validate', to, validBinding(subject, outcome.cert, outcome.chain)),
      headers: [outcomeHeader(...dependencies)],
    };
  }
  const reason = el('xkms:InvalidReason', {}, NS.xkms + (FAILED_ASPECTS[outcome.code] ?? 'IssuerTrust'));
  const binding = el(
    'xkms:KeyBinding',
    {},
    keyInfo(subject.sexp),
    el('xkms:Status', { StatusValue: `${NS.xkms}Invalid` }, reason),
  );
  return {
    ...result('Validate', to, binding),
    headers: [outcomeHeader(el('pc:Error', { code: outcome.code }, outcome.message))],
  };
}

/** Returns the reduction, or throws the reason why there is none. */
export function readValidateResult({ body, headers = [] }: SoapMessage): Reduction {
  const binding = child(expectName(body, 'xkms:ValidateResult'), 'xkms:KeyBinding');
  const outcome = child(el('soap:Header', {}, ...headers), 'pc:Outcome');
  if (attribute(child(binding, 'xkms:Status'), 'StatusValue') !== `${NS.xkms}Valid`) {
    const error = child(outcome, 'pc:Error');
    throw new ProcuraError(readErrorCode(attribute(error, 'code')), textOf(error));
  }
  const [cert, chain] = readKeyInfo(binding).rest;
  if (!cert || !chain) throw badXml('A valid key binding must hold the reduced cert and its chain.');
  return {
    cert,
    chain,
    dependencies: childrenOf(outcome, 'pc:RestsOn').map((item) => readDependency(textOf(item))),
  };
}
