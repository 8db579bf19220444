import { childrenOf, is, optionalAttribute, textOf, type XmlElement } from '../xml/element.ts';
import { combinerFor, type Decider } from './combine.ts';
import { compileExpression, requireBoolean, type Variables } from './expression.ts';
import { ATTRIBUTE_ID } from './identifiers.ts';
import { isReference } from './references.ts';
import type { XacmlRequest } from './request.ts';
import { type Effect, Indeterminate, NOT_APPLICABLE, orIndeterminate, type Result } from './result.ts';
import { atMostOne, knownChildren, PolicyError, requiredAttribute, soleChild, typeError } from './syntax.ts';
import { compileTarget, pinnedValues } from './target.ts';
import { compileVariables } from './variables.ts';

/** A policy or policy set that has been type-checked. */
export interface Policy extends Decider {
  readonly id: string;
  readonly element: XmlElement;
  /** The only subjects and resources that it can apply to, where its target says. */
  readonly subjects?: readonly string[];
  readonly resources?: readonly string[];
  readonly canDeny: boolean;
}

export const RESOURCE_IDS = [
  ATTRIBUTE_ID.resource,
  ATTRIBUTE_ID.ancestorOrSelf,
  ATTRIBUTE_ID.ancestor,
  ATTRIBUTE_ID.parent,
];

const SHARED_PARTS = ['Description', 'Target', 'Obligations', 'CombinerParameters'];
const POLICY_PARTS = [
  ...SHARED_PARTS,
  'PolicyDefaults',
  'RuleCombinerParameters',
  'VariableDefinition',
  'Rule',
];
const SET_MEMBERS = ['Policy', 'PolicySet', 'PolicyIdReference', 'PolicySetIdReference'];
const SET_PARTS = [
  ...SHARED_PARTS,
  'PolicySetDefaults',
  'PolicyCombinerParameters',
  'PolicySetCombinerParameters',
  ...SET_MEMBERS,
];

function effectOf(element: XmlElement, name: string): Effect {
  const effect = requiredAttribute(element, name);
  if (effect !== 'Permit' && effect !== 'Deny')
    throw new PolicyError(element, `has ${name}="${effect}". Write Permit or Deny`);
  return effect;
}

/** Evaluates, and notes this element on the way to whatever decided. */
function tracing(step: string, decide: (request: XacmlRequest) => Result): Decider['evaluate'] {
  return (request) => {
    const result = orIndeterminate(() => decide(request));
    return result.decision === 'NotApplicable' ? result : { ...result, path: [step, ...(result.path ?? [])] };
  };
}

function compileRule(rule: XmlElement, variables: Variables): Decider {
  knownChildren(rule, 'Description', 'Target', 'Condition');
  const step = `rule ${requiredAttribute(rule, 'RuleId')}${rule.line ? ` (line ${rule.line})` : ''}`;
  const effect = effectOf(rule, 'Effect');
  const matches = compileTarget(atMostOne(rule, 'Target'));
  const element = atMostOne(rule, 'Condition');
  const condition = element && compileExpression(soleChild(element), variables);
  if (element && condition) requireBoolean(element, condition);
  const applies = (request: XacmlRequest): boolean =>
    matches(request) && (!condition || condition.evaluate(request) === true);
  return {
    effect,
    matches,
    evaluate: tracing(step, (request) => (applies(request) ? { decision: effect } : NOT_APPLICABLE)),
  };
}

/** Stands for a faulty policy: Indeterminate, but only if evaluation gets as far as it. */
export function faulty(status: string, message: string): Decider {
  const fail = (): never => {
    throw new Indeterminate(status, message);
  };
  return { matches: fail, evaluate: () => orIndeterminate(fail) };
}

function compileMember(member: XmlElement, tolerated: ReadonlySet<XmlElement> | undefined): Decider {
  try {
    if (isReference(member))
      throw typeError(
        member,
        `names ${textOf(member)}, which is missing, has no such version, or leads back here`,
      );
    return compilePolicy(member, tolerated);
  } catch (error) {
    if (!(error instanceof PolicyError) || !tolerated?.has(member)) throw error;
    return faulty(error.status, error.message);
  }
}

/**
 * Compiles a `<Policy>`, or a `<PolicySet>` whose references have been linked, or says what is wrong with it.
 * A fault in one of the `tolerated` members counts only where that member is evaluated.
 */
export function compilePolicy(element: XmlElement, tolerated?: ReadonlySet<XmlElement>): Policy {
  const isSet = is(element, 'xacml:PolicySet');
  if (!isSet && !is(element, 'xacml:Policy'))
    throw new PolicyError(element, 'is not an XACML 2.0 or 1.x policy. Check its name and namespace');
  const parts = knownChildren(element, ...(isSet ? SET_PARTS : POLICY_PARTS));
  const id = requiredAttribute(element, `${element.name}Id`);
  const algorithm = requiredAttribute(element, isSet ? 'PolicyCombiningAlgId' : 'RuleCombiningAlgId');
  const combine = combinerFor(isSet ? 'policy' : 'rule', algorithm);
  if (!combine) throw typeError(element, `has the unknown combining algorithm ${algorithm}`);
  const target = atMostOne(element, 'Target');
  if (!target) throw new PolicyError(element, 'lacks a <Target>. An empty one matches everything');
  const matches = compileTarget(target);

  const variables = compileVariables(element);
  const members = isSet
    ? parts.filter(({ name }) => SET_MEMBERS.includes(name)).map((member) => compileMember(member, tolerated))
    : childrenOf(element, 'xacml:Rule').map((rule) => compileRule(rule, variables));
  const obligations = childrenOf(element, 'xacml:Obligations')
    .flatMap((list) => knownChildren(list, 'Obligation'))
    .map((obligation) => ({ obligation, on: effectOf(obligation, 'FulfillOn') }));
  const hasObligations = obligations.length > 0;
  const decide = (request: XacmlRequest): Result => {
    if (!matches(request)) return NOT_APPLICABLE;
    const result = combine(members, request);
    if (!hasObligations) return result;
    const own = obligations.filter(({ on }) => on === result.decision).map(({ obligation }) => obligation);
    return own.length > 0 ? { ...result, obligations: [...(result.obligations ?? []), ...own] } : result;
  };
  return {
    id,
    element,
    subjects: pinnedValues(target, 'Subject', [ATTRIBUTE_ID.subject]),
    resources: pinnedValues(target, 'Resource', RESOURCE_IDS),
    // A set can turn an error into a Deny, with no Deny rule in it.
    canDeny: isSet || parts.some((part) => optionalAttribute(part, 'Effect') === 'Deny'),
    matches,
    evaluate: tracing(`${isSet ? 'policy set' : 'policy'} ${id}`, decide),
  };
}
