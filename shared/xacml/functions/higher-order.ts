import type { Value } from '../types.ts';
import { type Bag, bagOf, one, type Shape, TRUTH, type XacmlFunction } from './definition.ts';

type Quantifier = 'some' | 'every';

/** For each: whether its first argument is a bag, and how it goes through the first and the second. */
const PREDICATES: Record<string, [boolean, Quantifier, Quantifier]> = {
  'any-of': [false, 'some', 'some'],
  'all-of': [false, 'every', 'every'],
  'any-of-any': [true, 'some', 'some'],
  'all-of-any': [true, 'every', 'some'],
  'any-of-all': [true, 'some', 'every'],
  'all-of-all': [true, 'every', 'every'],
};

export function isHigherOrder(name: string): boolean {
  return name === 'map' || Object.hasOwn(PREDICATES, name);
}

/** A higher-order function with its first argument filled in, as an ordinary one over arguments of these shapes. */
export function specialise(
  name: string,
  inner: XacmlFunction,
  args: readonly Shape[],
): XacmlFunction | undefined {
  const [first, second] = args;
  const [isBag, outerWay, innerWay] = PREDICATES[name] ?? [];
  if (!first || inner.returns.bag) return undefined;
  if (!outerWay || !innerWay) {
    const apply: XacmlFunction['apply'] = ([bag], site) =>
      (bag?.() as Bag).map((value) => inner.apply([() => value], site) as Value);
    return { parameters: [bagOf(first.type)], returns: bagOf(inner.returns.type), apply };
  }
  if (!second || inner.returns.type !== TRUTH.type) return undefined;
  return {
    parameters: [isBag ? bagOf(first.type) : one(first.type), bagOf(second.type)],
    returns: TRUTH,
    checkLiteral: inner.checkLiteral,
    apply([a, b], site) {
      const [left, right] = [(isBag ? a?.() : [a?.()]) as Bag, b?.() as Bag];
      return left[outerWay]((x) => right[innerWay]((y) => inner.apply([() => x, () => y], site)));
    },
  };
}
