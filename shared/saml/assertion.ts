import { ProcuraError } from '../base/errors.ts';
import { isoTime, parseIsoTime } from '../base/time.ts';
import type { KeyId, PublicKey } from '../spki/key.ts';
import { isWithin } from '../spki/period.ts';
import { dependencyText, readDependency } from '../spki/revocations.ts';
import type { Signer } from '../spki/signer.ts';
import type { Entitlement } from '../xacml/derived.ts';
import { attribute, child, childrenOf, el, expectName, textOf, type XmlElement } from '../xml/element.ts';
import { newId, signElements, verifyXmlSignature } from '../xml/signature.ts';
import { keyInfo, readKeyInfo } from '../xml/tokens.ts';

const HOLDER_OF_KEY = 'urn:oasis:names:tc:SAML:2.0:cm:holder-of-key';
const SPKI_CONTEXT = 'urn:oasis:names:tc:SAML:2.0:ac:classes:SPKI';
const URI_NAMES = 'urn:oasis:names:tc:SAML:2.0:attrname-format:uri';
const KEY_HASH_FORMAT = 'urn:procura:nameid-format:key-sha256';

const ATTRIBUTE = {
  actions: 'urn:procura:actions',
  resource: 'urn:procura:resource',
  scope: 'urn:procura:scope',
  dependencies: 'urn:procura:rests-on',
};

/** The attributes that every SAML assertion, request and response starts with. */
export function samlHeader(now: number): Record<string, string> {
  return { ID: newId(), Version: '2.0', IssueInstant: isoTime(now) };
}

export function samlIssuer(key: KeyId): XmlElement {
  return el('saml:Issuer', { Format: KEY_HASH_FORMAT }, key);
}

/** A signed holder-of-key assertion of what a reduced chain allows, for one branch. */
export function writeAssertion(
  signer: Signer,
  entitlement: Entitlement,
  holder: PublicKey,
  audience: string,
  now: number,
): XmlElement {
  const { resource, scope, actions, period, dependencies } = entitlement;
  const values = (name: string, texts: readonly string[]): XmlElement =>
    el(
      'saml:Attribute',
      { Name: name, NameFormat: URI_NAMES },
      ...texts.map((text) => el('saml:AttributeValue', {}, text)),
    );
  const confirmation = el(
    'saml:SubjectConfirmation',
    { Method: HOLDER_OF_KEY },
    el('saml:SubjectConfirmationData', {}, keyInfo(holder.sexp)),
  );
  const content = [
    el('saml:Subject', {}, el('saml:NameID', { Format: KEY_HASH_FORMAT }, holder.id), confirmation),
    el(
      'saml:Conditions',
      { NotBefore: isoTime(period.notBefore), NotOnOrAfter: isoTime(period.notAfter) },
      el('saml:AudienceRestriction', {}, el('saml:Audience', {}, audience)),
    ),
    el(
      'saml:AuthnStatement',
      { AuthnInstant: isoTime(now) },
      el('saml:AuthnContext', {}, el('saml:AuthnContextClassRef', {}, SPKI_CONTEXT)),
    ),
    el(
      'saml:AttributeStatement',
      {},
      values(ATTRIBUTE.actions, actions),
      values(ATTRIBUTE.resource, [resource]),
      values(ATTRIBUTE.scope, [scope]),
      values(ATTRIBUTE.dependencies, dependencies.map(dependencyText)),
    ),
  ];
  const header = samlHeader(now);
  const assertion = (signature?: XmlElement): XmlElement =>
    el('saml:Assertion', header, samlIssuer(signer.publicKey.id), signature, ...content);
  return assertion(signElements(signer, [assertion()], 'enveloped'));
}

export interface Expectation {
  readonly issuer: KeyId;
  readonly holder: KeyId;
  readonly audience: string;
  readonly now: number;
}

function demand(holds: boolean, problem: string): void {
  if (!holds) throw new ProcuraError('bad-assertion', `The SAML assertion ${problem}.`);
}

/** Checks an assertion's signature, issuer and audience, and returns what it says. It may have ended, or be anyone's. */
export function readAssertion(
  document: XmlElement,
  expected: Pick<Expectation, 'issuer' | 'audience'>,
): { id: string; entitlement: Entitlement } {
  const checked = verifyXmlSignature(document, child(expectName(document, 'saml:Assertion'), 'ds:Signature'));
  demand(checked.key.id === expected.issuer, "is not signed by this branch's token service");
  const assertion = checked.covered(document);

  const subject = child(assertion, 'saml:Subject');
  const confirmation = child(subject, 'saml:SubjectConfirmation');
  const holder = readKeyInfo(child(confirmation, 'saml:SubjectConfirmationData')).key.id;
  demand(attribute(confirmation, 'Method') === HOLDER_OF_KEY, 'is not holder-of-key');
  demand(textOf(subject, 'saml:NameID') === holder, 'is for another holder');

  const conditions = child(assertion, 'saml:Conditions');
  demand(
    textOf(conditions, 'saml:AudienceRestriction', 'saml:Audience') === expected.audience,
    'is for another audience',
  );
  const period = {
    notBefore: parseIsoTime(attribute(conditions, 'NotBefore')),
    notAfter: parseIsoTime(attribute(conditions, 'NotOnOrAfter')),
  };

  const values = (name: string): string[] =>
    childrenOf(child(assertion, 'saml:AttributeStatement'), 'saml:Attribute')
      .filter((item) => attribute(item, 'Name') === name)
      .flatMap((item) => childrenOf(item, 'saml:AttributeValue').map((value) => textOf(value)));
  const [resource] = values(ATTRIBUTE.resource);
  demand(Boolean(resource), 'names no resource');
  const entitlement: Entitlement = {
    subject: holder,
    resource: resource ?? '',
    scope: values(ATTRIBUTE.scope)[0] === 'subtree' ? 'subtree' : 'exact',
    actions: values(ATTRIBUTE.actions),
    period,
    dependencies: values(ATTRIBUTE.dependencies).map(readDependency),
  };
  return { id: attribute(assertion, 'ID'), entitlement };
}

/** Also checks the holder and the period, and returns what the assertion allows. */
export function verifyAssertion(document: XmlElement, expected: Expectation): Entitlement {
  const { entitlement } = readAssertion(document, expected);
  const { subject, period } = entitlement;
  demand(subject === expected.holder, 'is for another holder');
  demand(
    isWithin(period, expected.now) && expected.now < period.notAfter,
    `is not valid at ${isoTime(expected.now)}`,
  );
  return entitlement;
}
