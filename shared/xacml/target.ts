import { childrenOf, optionalAttribute, optionalChild, type XmlElement } from '../xml/element.ts';
import { compileExpression, type Expression, functionFor, requireBoolean } from './expression.ts';
import { type Bag, one } from './functions/definition.ts';
import { CATEGORIES, type Category } from './identifiers.ts';
import type { XacmlRequest } from './request.ts';
import { Indeterminate } from './result.ts';
import { atMostOne, knownChildren, PolicyError, requiredAttribute } from './syntax.ts';
import type { Value } from './types.ts';

/** Says whether a request matches, or throws `Indeterminate`. */
export type Matcher = (request: XacmlRequest) => boolean;

/** Whether any test comes out as `decisive`. An Indeterminate counts only if none does. */
function anyIs<T>(decisive: boolean, items: readonly T[], test: (item: T) => boolean): boolean {
  let undecided: Indeterminate | undefined;
  for (const item of items) {
    try {
      if (test(item) === decisive) return true;
    } catch (error) {
      if (!(error instanceof Indeterminate)) throw error;
      undecided ??= error;
    }
  }
  if (undecided) throw undecided;
  return false;
}

function isTextEquality(match: XmlElement): boolean {
  return /:(string|anyURI)-equal$/.test(requiredAttribute(match, 'MatchId'));
}

function holding({ evaluate }: Expression, literal: Value): Matcher {
  return (request) => (evaluate(request) as Bag).includes(literal);
}

function compileMatch(element: XmlElement, category: Category): Matcher {
  const parts = knownChildren(
    element,
    'AttributeValue',
    `${category}AttributeDesignator`,
    'AttributeSelector',
  );
  const [first, lookup, extra] = parts.map((part) => compileExpression(part));
  const literal = first?.literal;
  if (!first || literal === undefined || !lookup?.bag || extra)
    throw new PolicyError(element, 'must hold a value, and then a designator or a selector');
  const { apply, returns } = functionFor(element, requiredAttribute(element, 'MatchId'), [
    first,
    one(lookup.type),
  ]);
  requireBoolean(element, returns);
  if (isTextEquality(element)) return holding(lookup, literal);
  return (request) =>
    anyIs(
      true,
      lookup.evaluate(request) as Bag,
      (value) => apply([() => literal, () => value], { request, namespaces: element.scope }) === true,
    );
}

function compileSection(section: XmlElement, category: Category): Matcher {
  const alternatives = knownChildren(section, category).map((alternative) =>
    knownChildren(alternative, `${category}Match`).map((match) => compileMatch(match, category)),
  );
  if (alternatives.length === 0 || alternatives.some((matches) => matches.length === 0)) {
    throw new PolicyError(
      section,
      `needs a <${category}Match> in each <${category}>. Leave it out to match anything`,
    );
  }
  const [only, another] = alternatives.flat();
  if (only && !another) return only;
  return (request) =>
    anyIs(true, alternatives, (matches) => !anyIs(false, matches, (match) => match(request)));
}

export function compileTarget(target: XmlElement | undefined): Matcher {
  if (!target) return () => true;
  knownChildren(target, ...CATEGORIES.map((category) => `${category}s`));
  const sections = CATEGORIES.flatMap((category) => {
    const section = atMostOne(target, `${category}s`);
    return section ? [compileSection(section, category)] : [];
  });
  // Between sections an Indeterminate outranks a mismatch (XACML 2.0, table 1), so all are evaluated.
  return (request) => sections.map((matches) => matches(request)).every(Boolean);
}

/** The values that a target pins one of these attributes to, or `undefined` if it can match without any. */
export function pinnedValues(
  target: XmlElement,
  category: Category,
  ids: readonly string[],
): string[] | undefined {
  const section = optionalChild(target, `xacml:${category}s`);
  const pins = (section ? childrenOf(section) : []).map((alternative) =>
    childrenOf(alternative).flatMap((match) => {
      const [literal, designator] = childrenOf(match);
      const isPin =
        literal &&
        designator &&
        isTextEquality(match) &&
        ids.includes(optionalAttribute(designator, 'AttributeId') ?? '');
      return isPin ? [compileExpression(literal).literal as string] : [];
    }),
  );
  return section && pins.every((values) => values.length > 0) ? pins.flat() : undefined;
}
