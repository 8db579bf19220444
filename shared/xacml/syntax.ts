import { ProcuraError } from '../base/errors.ts';
import { childrenOf, optionalAttribute, type XmlElement } from '../xml/element.ts';
import { NS } from '../xml/namespaces.ts';
import { STATUS } from './identifiers.ts';

/** A fault in a policy, with its line and the XACML status that evaluating it would have. */
export class PolicyError extends ProcuraError {
  readonly status: string;

  constructor(element: XmlElement, problem: string, status: string = STATUS.syntaxError) {
    super('bad-policy', `${element.line ? `line ${element.line}: ` : ''}<${element.name}> ${problem}.`);
    this.status = status;
  }
}

/** A policy that is well formed, but cannot be evaluated: a type mismatch, or an unknown function. */
export function typeError(element: XmlElement, problem: string): PolicyError {
  return new PolicyError(element, problem, STATUS.processingError);
}

export function requiredAttribute(element: XmlElement, name: string): string {
  const value = optionalAttribute(element, name)?.trim();
  if (value === undefined) throw new PolicyError(element, `lacks the attribute ${name}`);
  return value;
}

/** The children of a policy element. Any other is refused: skipping it could widen the policy. */
export function knownChildren(element: XmlElement, ...names: string[]): XmlElement[] {
  const children = childrenOf(element);
  const unknown = children.find(({ namespace, name }) => namespace !== NS.xacml || !names.includes(name));
  if (unknown) throw new PolicyError(unknown, `is not supported inside <${element.name}>`);
  return children;
}

export function atMostOne(parent: XmlElement, name: string): XmlElement | undefined {
  const [first, second] = childrenOf(parent, `xacml:${name}`);
  if (second) throw new PolicyError(second, `is given twice in <${parent.name}>`);
  return first;
}

export function soleChild(parent: XmlElement): XmlElement {
  const [first, second] = childrenOf(parent);
  if (!first || second) throw new PolicyError(parent, 'must hold exactly one expression');
  return first;
}
