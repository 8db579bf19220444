import { ProcuraError } from '../base/errors.ts';
import { DAY, isoTime, parseIsoTime } from '../base/time.ts';
import type { Grant } from '../spki/cert.ts';
import { hashOf } from '../spki/hash.ts';
import { covers } from '../spki/intersect.ts';
import type { KeyId } from '../spki/key.ts';
import { type Period, periodFrom } from '../spki/period.ts';
import { ancestorsOrSelf } from '../spki/resource.ts';
import { type Dependency, dependencyText, readDependency } from '../spki/revocations.ts';
import { actionsAllowed, requestTag, rightTag } from '../spki/right.ts';
import { setTag, type Tag } from '../spki/tag.ts';
import {
  attribute,
  child,
  childrenOf,
  descendantsOrSelf,
  el,
  is,
  isSameXml,
  optionalAttribute,
  textOf,
  type XmlElement,
} from '../xml/element.ts';
import { ATTRIBUTE_ID, FUNCTION } from './identifiers.ts';
import type { Attempt } from './request.ts';
import { attributeValue, designator, writeSimplePolicy } from './simple.ts';

/** What a reduced chain allows one key at one branch. Assertions and derived policies both say exactly this. */
export interface Entitlement {
  readonly subject: KeyId;
  readonly resource: string;
  readonly scope: 'subtree' | 'exact';
  readonly actions: readonly string[];
  readonly period: Period;
  readonly dependencies: readonly Dependency[];
}

const ID_PREFIX = 'urn:procura:derived:';

/** Other people's certs may never end, but what we derive from them does. */
const OPEN_ENDED_LIFETIME = 30 * DAY;

/** The widest part of a reduced grant that holds the attempt and lies within the branch's `address`. */
export function entitlementFrom(
  grant: Grant,
  dependencies: readonly Dependency[],
  attempt: Attempt,
  address: string,
  now: number,
): Entitlement {
  const { subject, action } = attempt;
  const top = ancestorsOrSelf(attempt.resource).find(
    (resource) =>
      resource.startsWith(address) && covers(grant.tag, rightTag({ resource, actions: [action] })),
  );
  const fallback = periodFrom(now, OPEN_ENDED_LIFETIME);
  const end = (name: keyof Period): number =>
    Number.isFinite(grant.period[name]) ? grant.period[name] : fallback[name];
  const shared = {
    subject,
    dependencies,
    period: { notBefore: end('notBefore'), notAfter: end('notAfter') },
  };
  if (!top) return { ...shared, resource: attempt.resource, scope: 'exact', actions: [action] };
  return {
    ...shared,
    resource: top,
    scope: 'subtree',
    actions: [...new Set([action, ...actionsAllowed(grant.tag, top)])].sort(),
  };
}

/** The tag that a chain must cover to justify an entitlement. */
export function tagOf({ resource, scope, actions }: Entitlement): Tag {
  return scope === 'subtree'
    ? rightTag({ resource, actions })
    : setTag(actions.map((action) => requestTag(resource, action)));
}

export function allows(entitlement: Entitlement, { subject, resource, action }: Attempt): boolean {
  return entitlement.subject === subject && covers(tagOf(entitlement), requestTag(resource, action));
}

export function isDerivedId(id: string): boolean {
  return id.startsWith(ID_PREFIX);
}

/** The same right from the same certs always has the same id, so sending it twice stores it once. */
export function derivedId({ subject, resource, scope, actions, dependencies }: Entitlement): string {
  const certs = dependencies.map(({ cert }) => cert).sort();
  return ID_PREFIX + hashOf(Buffer.from(JSON.stringify([subject, resource, scope, actions, certs])));
}

/** One Permit rule and no closing Deny: one for `read` would block a later grant of `write`. */
export function writeDerivedPolicy(entitlement: Entitlement): XmlElement {
  const { subject, resource, scope, actions, period, dependencies } = entitlement;
  const apply = (name: string, ...args: XmlElement[]): XmlElement =>
    el('xacml:Apply', { FunctionId: FUNCTION + name }, ...args);
  const now = apply('dateTime-one-and-only', designator('Environment', ATTRIBUTE_ID.now, 'dateTime'));
  const condition = apply(
    'and',
    apply('dateTime-greater-than-or-equal', now, attributeValue('dateTime', isoTime(period.notBefore))),
    apply('dateTime-less-than', now, attributeValue('dateTime', isoTime(period.notAfter))),
  );
  // Combiner parameters are the schema's one place for data that a decision ignores.
  const parameters = el(
    'xacml:CombinerParameters',
    {},
    ...dependencies.map((dependency) =>
      el(
        'xacml:CombinerParameter',
        { ParameterName: 'urn:procura:rests-on' },
        attributeValue('string', dependencyText(dependency)),
      ),
    ),
  );
  const description = 'Derived from a reduced SPKI chain.';
  return writeSimplePolicy(
    {
      id: derivedId(entitlement),
      description,
      effect: 'Permit',
      subjects: [subject],
      resource,
      scope,
      actions,
    },
    { condition, parameters },
  );
}

/** Reads a derived policy, and refuses one that says anything more or less than its entitlement. */
export function readDerivedPolicy(policy: XmlElement): Entitlement {
  const values = (parent: XmlElement): string[] =>
    [...descendantsOrSelf(parent)]
      .filter((inner) => is(inner, 'xacml:AttributeValue'))
      .map((value) => textOf(value));
  const [target, rule] = [child(policy, 'xacml:Target'), child(policy, 'xacml:Rule')];
  const [subject = '', resource = ''] = values(target);
  const [start = '', end = ''] = values(child(rule, 'xacml:Condition'));
  const isExact = [...descendantsOrSelf(target)].some(
    (inner) => optionalAttribute(inner, 'AttributeId') === ATTRIBUTE_ID.resource,
  );
  const entitlement: Entitlement = {
    subject,
    resource,
    scope: isExact ? 'exact' : 'subtree',
    actions: values(child(rule, 'xacml:Target')),
    period: { notBefore: parseIsoTime(start), notAfter: parseIsoTime(end) },
    dependencies: childrenOf(policy, 'xacml:CombinerParameters').flatMap(values).map(readDependency),
  };
  if (entitlement.actions.length === 0 || !isSameXml(writeDerivedPolicy(entitlement), policy)) {
    throw new ProcuraError(
      'bad-policy',
      `${attribute(policy, 'PolicyId')} is not in the form of a derived policy.`,
    );
  }
  return entitlement;
}
