import { STATUS } from './identifiers.ts';
import type { XacmlRequest } from './request.ts';
import { type Effect, Indeterminate, NOT_APPLICABLE, type Result } from './result.ts';
import type { Matcher } from './target.ts';

/** A rule, a policy or a policy set. */
export interface Decider {
  /** Only rules have one. */
  readonly effect?: Effect;
  readonly matches: Matcher;
  readonly evaluate: (request: XacmlRequest) => Result;
}

export type Combiner = (children: readonly Decider[], request: XacmlRequest) => Result;

function merged(results: readonly Result[]): Result | undefined {
  const [first] = results;
  return first && { ...first, obligations: results.flatMap(({ obligations = [] }) => obligations) };
}

function overrides(winner: Effect): Combiner {
  return (children, request) => {
    const losers: Result[] = [];
    let error: Result | undefined;
    let mightHaveWon: Result | undefined;
    for (const child of children) {
      const result = child.evaluate(request);
      if (result.decision === winner) return result;
      if (result.decision === 'NotApplicable') continue;
      if (result.decision !== 'Indeterminate') losers.push(result);
      else if (child.effect === winner) mightHaveWon ??= result;
      // Among policies, deny-overrides takes an error as a Deny (XACML 2.0, appendix C.1).
      else if (!child.effect && winner === 'Deny') return { ...result, decision: 'Deny', status: undefined };
      else error ??= result;
    }
    return mightHaveWon ?? merged(losers) ?? error ?? NOT_APPLICABLE;
  };
}

const firstApplicable: Combiner = (children, request) => {
  for (const child of children) {
    const result = child.evaluate(request);
    if (result.decision !== 'NotApplicable') return result;
  }
  return NOT_APPLICABLE;
};

export const onlyOneApplicable: Combiner = (children, request) => {
  const [first, second] = children.filter((child) => child.matches(request));
  if (second) throw new Indeterminate(STATUS.processingError, 'More than one policy applies.');
  return first?.evaluate(request) ?? NOT_APPLICABLE;
};

function combinersOf(kind: 'rule' | 'policy'): Map<string, Combiner | undefined> {
  const name = (version: string, algorithm: string): string =>
    `urn:oasis:names:tc:xacml:${version}:${kind}-combining-algorithm:${algorithm}`;
  return new Map([
    [name('1.0', 'deny-overrides'), overrides('Deny')],
    [name('1.1', 'ordered-deny-overrides'), overrides('Deny')],
    [name('1.0', 'permit-overrides'), overrides('Permit')],
    [name('1.1', 'ordered-permit-overrides'), overrides('Permit')],
    [name('1.0', 'first-applicable'), firstApplicable],
    [name('1.0', 'only-one-applicable'), kind === 'policy' ? onlyOneApplicable : undefined],
  ]);
}

const COMBINERS = { rule: combinersOf('rule'), policy: combinersOf('policy') };

export function combinerFor(kind: 'rule' | 'policy', id: string): Combiner | undefined {
  return COMBINERS[kind].get(id);
}

/** How a store's separate policies add up: any Deny wins, and an error outranks any Permit. */
export function combineResults(results: readonly Result[]): Result {
  if (results.length < 2) return results[0] ?? NOT_APPLICABLE;
  const those = (decision: Result['decision']): Result[] =>
    results.filter((result) => result.decision === decision);
  return those('Deny')[0] ?? those('Indeterminate')[0] ?? merged(those('Permit')) ?? NOT_APPLICABLE;
}

export function combineStore(policies: readonly Decider[], request: XacmlRequest): Result {
  return combineResults(policies.map((policy) => policy.evaluate(request)));
}
