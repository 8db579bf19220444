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
import { printable } from '../xml/write.ts';
import { STATUS } from './identifiers.ts';

const DECISIONS = ['Permit', 'Deny', 'NotApplicable', 'Indeterminate'] as const;

export type Decision = (typeof DECISIONS)[number];
export type Effect = 'Permit' | 'Deny';

export interface Result {
  readonly decision: Decision;
  readonly status?: string;
  readonly message?: string;
  /** The `<Obligation>` elements that go with the decision. */
  readonly obligations?: readonly XmlElement[];
  /** The policies, and last the rule, that led to the decision. */
  readonly path?: readonly string[];
  /** Set where one request is about several resources. */
  readonly resourceId?: string;
}

export const NOT_APPLICABLE: Result = { decision: 'NotApplicable' };

/** Thrown where an expression has no value. Rules and targets turn it into an Indeterminate. */
export class Indeterminate extends Error {
  readonly status: string;

  constructor(status: string, message: string) {
    super(message);
    this.status = status;
  }
}

export function orIndeterminate(evaluate: () => Result): Result {
  try {
    return evaluate();
  } catch (error) {
    if (!(error instanceof Indeterminate)) throw error;
    return { decision: 'Indeterminate', status: error.status, message: error.message };
  }
}

function writeResult({
  decision,
  status = STATUS.ok,
  message,
  obligations = [],
  resourceId,
}: Result): XmlElement {
  return el(
    'context:Result',
    { ResourceId: resourceId },
    el('context:Decision', {}, decision),
    el(
      'context:Status',
      {},
      el('context:StatusCode', { Value: status }),
      message ? el('context:StatusMessage', {}, printable(message)) : undefined,
    ),
    obligations.length > 0 ? el('xacml:Obligations', {}, ...obligations) : undefined,
  );
}

export function writeResponse(...results: Result[]): XmlElement {
  return el('context:Response', {}, ...results.map(writeResult));
}

export function readResponse(response: XmlElement): Result {
  const result = child(expectName(response, 'context:Response'), 'context:Result');
  const decision = DECISIONS.find((known) => known === textOf(result, 'context:Decision'));
  if (!decision) throw badXml('The XACML response has no known decision.');
  const status = optionalChild(result, 'context:Status');
  const message = status && optionalChild(status, 'context:StatusMessage');
  const obligations = optionalChild(result, 'xacml:Obligations');
  return {
    decision,
    status: status && attribute(child(status, 'context:StatusCode'), 'Value'),
    message: message && textOf(message),
    obligations: obligations && childrenOf(obligations),
  };
}
