import { type Problem, ProcuraError, readErrorCode } from '../base/errors.ts';
import { decodeBase64 } from '../base/text.ts';
import type { Sexp } from '../sexp/sexp.ts';
import { writeHash } from '../spki/hash.ts';
import type { KeyId, PublicKey } from '../spki/key.ts';
import { type Dependency, dependencyText, readDependency } from '../spki/revocations.ts';
import { readPrincipal } from '../spki/subject.ts';
import {
  attribute,
  badXml,
  child,
  childrenOf,
  el,
  expectName,
  optionalChild,
  textOf,
  type XmlElement,
} from '../xml/element.ts';
import { NS } from '../xml/namespaces.ts';
import { newId } from '../xml/signature.ts';
import { keyInfo, readKeyInfo, readSpkiData } from '../xml/tokens.ts';
import { printable } from '../xml/write.ts';
import type { Presentation } from './claims.ts';
import { headerIn, type SoapMessage } from './envelope.ts';
import { throwIfFault } from './fault.ts';
import type { OperationDescription } from './wsdl.ts';

export const XKMS_PATH = '/xkms';

export type XkmsName = 'Locate' | 'Validate' | 'Register' | 'Revoke';

export function xkmsOperation(name: XkmsName): OperationDescription {
  return {
    name,
    action: NS.xkms + name,
    input: { name: `xkms:${name}Request` },
    output: `xkms:${name}Result`,
    outputAction: `${NS.xkms}${name}Result`,
  };
}

const INVITATION_PROTOCOL = 'urn:procura:invitation';
const USE = { person: 'urn:procura:person', resource: 'urn:procura:resource', action: 'urn:procura:action' };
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

function request(name: XkmsName, service: string, ...parts: XmlElement[]): SoapMessage {
  const body = el(
    `xkms:${name}Request`,
    { Id: newId(), Service: service },
    el('xkms:RespondWith', {}, `${NS.xkms}SPKI`),
    ...parts,
  );
  return { action: `${NS.xkms}${name}`, body };
}

function result(
  name: XkmsName,
  to: XmlElement,
  [major, minor]: string[],
  ...parts: XmlElement[]
): SoapMessage {
  const codes = { ResultMajor: NS.xkms + major, ResultMinor: minor && NS.xkms + minor };
  const attributes = {
    Id: newId(),
    Service: attribute(to, 'Service'),
    RequestId: attribute(to, 'Id'),
    ...codes,
  };
  return { action: xkmsOperation(name).outputAction, body: el(`xkms:${name}Result`, attributes, ...parts) };
}

const SUCCESS = ['Success'];

/** XKMS has no place for dependencies or for a reason in words, so they go in a signed SOAP header. */
function outcomeHeader(...parts: XmlElement[]): XmlElement {
  return el('pc:Outcome', {}, ...parts);
}

function problemHeader({ code, message }: Problem): XmlElement {
  return outcomeHeader(el('pc:Error', { code }, printable(message)));
}

export function writeRefusal(name: XkmsName, to: XmlElement, problem: Problem): SoapMessage {
  const minor =
    problem.code === 'stranger' || problem.code === 'bad-invitation' ? 'NoAuthentication' : 'Refused';
  return { ...result(name, to, ['Sender', minor]), headers: [problemHeader(problem)] };
}

/** The body of a successful result. A fault, a refusal or an invalid binding is thrown with its reason. */
export function requireResult(name: XkmsName, reply: SoapMessage): XmlElement {
  throwIfFault(reply.body);
  const outcome = headerIn(reply, 'pc:Outcome');
  const error = outcome && optionalChild(outcome, 'pc:Error');
  if (error) throw new ProcuraError(readErrorCode(attribute(error, 'code')), textOf(error));
  const major = attribute(expectName(reply.body, `xkms:${name}Result`), 'ResultMajor');
  if (major !== `${NS.xkms}Success`) throw badXml(`The XKMS result is ${major}.`);
  return reply.body;
}

function useOf(binding: XmlElement, application: string): string {
  const [found, second] = childrenOf(binding, 'xkms:UseKeyWith').filter(
    (item) => attribute(item, 'Application') === application,
  );
  if (!found || second) throw badXml(`The key binding needs one UseKeyWith for ${application}.`);
  return attribute(found, 'Identifier');
}

function invalidStatus(aspect: (typeof ASPECTS)[number]): XmlElement {
  return el(
    'xkms:Status',
    { StatusValue: `${NS.xkms}Invalid` },
    el('xkms:InvalidReason', {}, NS.xkms + aspect),
  );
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
  return result('Register', to, SUCCESS, validBinding(key, certs));
}

export function readRegisterResult(reply: SoapMessage): Sexp[] {
  return readKeyInfo(child(requireResult('Register', reply), 'xkms:KeyBinding')).rest;
}

/** One device of a person: its key's hash, and the name cert that binds it. */
export interface Located {
  readonly id: KeyId;
  readonly certs: Sexp;
}

export function writeLocateRequest(service: string, person: string): SoapMessage {
  return request(
    'Locate',
    service,
    el('xkms:QueryKeyBinding', {}, el('xkms:UseKeyWith', { Application: USE.person, Identifier: person })),
  );
}

export function readLocateRequest(body: XmlElement): string {
  return useOf(child(body, 'xkms:QueryKeyBinding'), USE.person);
}

export function writeLocateResult(to: XmlElement, person: string, found: readonly Located[]): SoapMessage {
  const use = el('xkms:UseKeyWith', { Application: USE.person, Identifier: person });
  const bindings = found.map(({ id, certs }) =>
    el('xkms:UnverifiedKeyBinding', {}, keyInfo(writeHash(id), certs), use),
  );
  return result('Locate', to, found.length > 0 ? SUCCESS : [...SUCCESS, 'NoMatch'], ...bindings);
}

function hashIn(binding: XmlElement): KeyId {
  return readPrincipal(readSpkiData(child(binding, 'ds:KeyInfo'))[0], []);
}

export function readLocateResult(reply: SoapMessage): KeyId[] {
  return childrenOf(requireResult('Locate', reply), 'xkms:UnverifiedKeyBinding').map(hashIn);
}

/** Unbinds a key. The message's own signature, by a key of the same person, authenticates it. */
export function writeRevokeRequest(service: string, key: KeyId, reason: string): SoapMessage {
  const binding = el(
    'xkms:RevokeKeyBinding',
    {},
    keyInfo(writeHash(key)),
    el('xkms:Status', { StatusValue: `${NS.xkms}Indeterminate` }),
  );
  return {
    ...request('Revoke', service, binding, el('xkms:Authentication')),
    headers: [el('pc:Reason', {}, reason)],
  };
}

export function readRevokeRequest(message: SoapMessage): { key: KeyId; reason: string } {
  const reason = headerIn(message, 'pc:Reason');
  return { key: hashIn(child(message.body, 'xkms:RevokeKeyBinding')), reason: reason ? textOf(reason) : '' };
}

export function writeRevokeResult(to: XmlElement, key: KeyId): SoapMessage {
  return result(
    'Revoke',
    to,
    SUCCESS,
    el('xkms:KeyBinding', {}, keyInfo(writeHash(key)), invalidStatus('RevocationStatus')),
  );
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
  const { key, rest } = readKeyInfo(binding);
  return {
    subject: key,
    resource: useOf(binding, USE.resource),
    action: useOf(binding, USE.action),
    chain: rest,
  };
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
      ...result('Validate', to, SUCCESS, validBinding(subject, outcome.cert, outcome.chain)),
      headers: [outcomeHeader(...dependencies)],
    };
  }
  const binding = el(
    'xkms:KeyBinding',
    {},
    keyInfo(subject.sexp),
    invalidStatus(FAILED_ASPECTS[outcome.code] ?? 'IssuerTrust'),
  );
  return { ...result('Validate', to, SUCCESS, binding), headers: [problemHeader(outcome)] };
}

/** Returns the reduction, or throws the reason why there is none. */
export function readValidateResult(reply: SoapMessage): Reduction {
  const binding = child(requireResult('Validate', reply), 'xkms:KeyBinding');
  const [cert, chain] = readKeyInfo(binding).rest;
  const outcome = headerIn(reply, 'pc:Outcome');
  if (
    attribute(child(binding, 'xkms:Status'), 'StatusValue') !== `${NS.xkms}Valid` ||
    !cert ||
    !chain ||
    !outcome
  ) {
    throw badXml('A valid key binding must come with the reduced cert, its chain and what it rests on.');
  }
  return {
    cert,
    chain,
    dependencies: childrenOf(outcome, 'pc:RestsOn').map((item) => readDependency(textOf(item))),
  };
}
