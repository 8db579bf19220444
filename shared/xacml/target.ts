import { attribute, childrenOf, optionalChild, type XmlElement } from '../xml/element.ts';
import { badPolicy, compileExpression, functionFor, knownChildren, requireBoolean } from './expression.ts';
import { one } from './functions.ts';
import { CATEGORIES, type Category } from './identifiers.ts';
import type { XacmlRequest } from './request.ts';
import { Indeterminate } from './result.ts';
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

function compileMatch(element: XmlElement, category: Category): Matcher {
  const [literal, designator, extra] = knownChildren(
    element,
    'AttributeValue',
    `${category}AttributeDesignator`,
  ).map(compileExpression);
  if (!literal || literal.bag || !designator?.bag || extra)
    throw badPolicy(element, 'must hold a value and then a designator');
  const { apply, returns } = functionFor(element, attribute(element, 'MatchId'), [
    literal,
    one(designator.type),
  ]);
  requireBoolean(element, returns);
  return (request) =>
    anyIs(
      true,
      designator.evaluate(request) as Value[],
      (value) => apply([() => literal.evaluate(request), () => value]) === true,
    );
}

function compileSection(section: XmlElement, category: Category): Matcher {
  const alternatives = knownChildren(section, category).map((alternative) =>
    knownChildren(alternative, `${category}Match`).map((match) => compileMatch(match, category)),
  );
  if (alternatives.length === 0 || alternatives.some((matches) => matches.length === 0)) {
    throw badPolicy(
      section,
      `needs a <${category}Match> in each <${category}>. Leave it out to match anything`,
    );
  }
  return (request) =>
    anyIs(true, alternatives, (matches) => !anyIs(false, matches, (match) => match(request)));
}

export function compileTarget(target: XmlElement | undefined): Matcher {
  if (!target) return () => true;
  knownChildren(target, ...CATEGORIES.map((category) => `${category}s`));
  const sections = CATEGORIES.flatMap((category) => {
    const section = optionalChild(target, `xacml:${category}s`);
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
      const isEquality = /:(string|anyURI)-equal$/.test(attribute(match, 'MatchId'));
      const isPin = literal && designator && isEquality && ids.includes(attribute(designator, 'AttributeId'));
      return isPin ? [String(compileExpression(literal).evaluate([]))] : [];
    }),
  );
  return section && pins.every((values) => values.length > 0) ? pins.flat() : undefined;
}
