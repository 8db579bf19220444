import {
  attribute,
  child,
  childrenOf,
  descendantsOrSelf,
  expectName,
  is,
  onlyChild,
  optionalAttribute,
  optionalChild,
  type XmlElement,
} from '../xml/element.ts';
import { combinerFor, type Decider } from './combine.ts';
import { badPolicy, compileExpression, knownChildren, requireBoolean } from './expression.ts';
import { ATTRIBUTE_ID } from './identifiers.ts';
import type { XacmlRequest } from './request.ts';
import { type Effect, NOT_APPLICABLE, orIndeterminate, type Result } from './result.ts';
import { compileTarget, pinnedValues } from './target.ts';

/** A policy or policy set that has been type-checked. */
export interface Policy extends Decider {
  readonly id: string;
  readonly element: XmlElement;
  /** The only subjects and resources that it can apply to, where its target says. */
  readonly subjects?: readonly string[];
  readonly resources?: readonly string[];
  readonly canDeny: boolean;
}

export const RESOURCE_IDS = [ATTRIBUTE_ID.resource, ATTRIBUTE_ID.ancestorOrSelf];

const ANNOTATIONS = ['Description', 'Target', 'Obligations', 'CombinerParameters'];

function effectOf(element: XmlElement, name: string): Effect {
  const effect = attribute(element, name);
  if (effect !== 'Permit' && effect !== 'Deny')
    throw badPolicy(element, `has ${name}="${effect}". Write Permit or Deny`);
  return effect;
}

function compileRule(rule: XmlElement): Decider {
  knownChildren(rule, 'Description', 'Target', 'Condition');
  const effect = effectOf(rule, 'Effect');
  const matches = compileTarget(optionalChild(rule, 'xacml:Target'));
  const element = optionalChild(rule, 'xacml:Condition');
  const condition = element && compileExpression(onlyChild(element));
  if (element && condition) requireBoolean(element, condition);
  const applies = (request: XacmlRequest): boolean =>
    matches(request) && (!condition || condition.evaluate(request) === true);
  return {
    effect,
    matches,
    evaluate: (request) => orIndeterminate(() => (applies(request) ? { decision: effect } : NOT_APPLICABLE)),
  };
}

/** Compiles `<Policy>` or `<PolicySet>`, or says what is wrong with it. */
export function compilePolicy(element: XmlElement): Policy {
  const isSet = is(element, 'xacml:PolicySet');
  const memberNames = isSet ? ['Policy', 'PolicySet'] : ['Rule'];
  const members = knownChildren(
    isSet ? element : expectName(element, 'xacml:Policy'),
    ...ANNOTATIONS,
    ...memberNames,
  )
    .filter(({ name }) => memberNames.includes(name))
    .map(isSet ? compilePolicy : compileRule);
  const algorithm = attribute(element, isSet ? 'PolicyCombiningAlgId' : 'RuleCombiningAlgId');
  const combine = combinerFor(isSet ? 'policy' : 'rule', algorithm);
  if (!combine) throw badPolicy(element, `has the unknown combining algorithm ${algorithm}`);

  const target = child(element, 'xacml:Target');
  const matches = compileTarget(target);
  const obligations = childrenOf(element, 'xacml:Obligations')
    .flatMap((list) => knownChildren(list, 'Obligation'))
    .map((obligation) => ({ obligation, on: effectOf(obligation, 'FulfillOn') }));
  const decide = (request: XacmlRequest): Result => {
    if (!matches(request)) return NOT_APPLICABLE;
    const result = combine(members, request);
    const own = obligations.filter(({ on }) => on === result.decision).map(({ obligation }) => obligation);
    return own.length > 0 ? { ...result, obligations: [...(result.obligations ?? []), ...own] } : result;
  };
  return {
    id: attribute(element, isSet ? 'PolicySetId' : 'PolicyId'),
    element,
    subjects: pinnedValues(target, 'Subject', [ATTRIBUTE_ID.subject]),
    resources: pinnedValues(target, 'Resource', RESOURCE_IDS),
    // A set can turn an error into a Deny, with no Deny rule in it.
    canDeny:
      isSet || [...descendantsOrSelf(element)].some((inner) => optionalAttribute(inner, 'Effect') === 'Deny'),
    matches,
    evaluate: (request) => orIndeterminate(() => decide(request)),
  };
}
