import { childrenOf, is, optionalAttribute, rawTextOf, type XmlElement } from '../xml/element.ts';
import { NS } from '../xml/namespaces.ts';
import { bagOf, type Evaluated, one, type Shape, TRUTH, type XacmlFunction } from './functions/definition.ts';
import { isHigherOrder, specialise } from './functions/higher-order.ts';
import { FUNCTIONS } from './functions/table.ts';
import { checkPath, selectNodes } from './functions/xpath.ts';
import { ACCESS_SUBJECT, CATEGORIES, type Category, FUNCTION, STATUS } from './identifiers.ts';
import type { XacmlRequest } from './request.ts';
import { Indeterminate } from './result.ts';
import { PolicyError, requiredAttribute, typeError } from './syntax.ts';
import { type DataType, typeFor, TYPES, type Value } from './types.ts';

/** An expression that has been type-checked. */
export interface Expression extends Shape {
  readonly evaluate: (request: XacmlRequest) => Evaluated;
  readonly literal?: Value;
}

/** Gives the expression behind a `<VariableReference>`. */
export type Variables = (reference: XmlElement) => Expression;

function dataTypeOf(element: XmlElement): DataType {
  const id = requiredAttribute(element, 'DataType');
  const type = typeFor(id);
  if (!type) throw typeError(element, `has the data type ${id}, which is not supported`);
  return type;
}

function describe({ type, bag }: Shape): string {
  return bag ? `bag of ${type.name}` : type.name;
}

/** Runs a check that fails as evaluation would, and reports its failure as a fault of the policy. */
function checkAhead(element: XmlElement, check: () => void): void {
  try {
    check();
  } catch (error) {
    throw error instanceof Indeterminate
      ? typeError(element, `cannot work. ${error.message.slice(0, -1)}`)
      : error;
  }
}

type Argument = Shape & Pick<Expression, 'literal'>;

function checkArguments(
  element: XmlElement,
  id: string,
  definition: XacmlFunction,
  args: readonly Argument[],
): XacmlFunction {
  const { parameters, rest, checkLiteral } = definition;
  const fits = (arg: Shape, index: number): boolean => {
    const expected = parameters[index] ?? rest;
    return expected?.type === arg.type && expected.bag === arg.bag;
  };
  if (args.length < parameters.length || !args.every(fits)) {
    const expected = [...parameters.map(describe), ...(rest ? [`${describe(rest)}…`] : [])];
    throw typeError(
      element,
      `gives (${args.map(describe).join(', ')}) to ${id}, which takes (${expected.join(', ')})`,
    );
  }
  checkAhead(element, () =>
    args.forEach(({ literal }, index) => literal !== undefined && checkLiteral?.(literal, index)),
  );
  return definition;
}

/** Looks a function up, and checks that it takes these arguments. */
export function functionFor(element: XmlElement, id: string, args: readonly Argument[]): XacmlFunction {
  const definition = FUNCTIONS.get(id);
  if (!definition) throw typeError(element, `uses the function ${id}, which is not supported`);
  return checkArguments(element, id, definition, args);
}

export function requireBoolean(element: XmlElement, shape: Shape): void {
  if (shape.type !== TRUTH.type || shape.bag)
    throw typeError(element, `must be a boolean, but is a ${describe(shape)}`);
}

/** A designator or a selector: a bag of whatever `textsIn` finds in the request. */
function compileLookup(
  element: XmlElement,
  what: string,
  textsIn: (request: XacmlRequest, type: DataType) => readonly string[],
): Expression {
  const type = dataTypeOf(element);
  const mustBePresent = TYPES.boolean.read(optionalAttribute(element, 'MustBePresent') ?? 'false');
  if (mustBePresent === undefined)
    throw new PolicyError(element, 'must have MustBePresent="true" or "false"');
  const read = (text: string): Value => {
    const value = type.read(text);
    if (value === undefined)
      throw new Indeterminate(STATUS.syntaxError, `The request's ${what} is not a ${type.name}.`);
    return value;
  };
  const evaluate = (request: XacmlRequest): Value[] => {
    const values = textsIn(request, type).map(read);
    if (mustBePresent && values.length === 0)
      throw new Indeterminate(STATUS.missingAttribute, `The request lacks ${what}.`);
    return values;
  };
  return { ...bagOf(type), evaluate };
}

function compileDesignator(element: XmlElement, category: Category): Expression {
  const [id, issuer] = [requiredAttribute(element, 'AttributeId'), optionalAttribute(element, 'Issuer')];
  const subjectCategory =
    category === 'Subject' ? (optionalAttribute(element, 'SubjectCategory') ?? ACCESS_SUBJECT) : undefined;
  return compileLookup(element, id, ({ attributes }, type) =>
    attributes
      .filter((item) => item.id === id && item.category === category && typeFor(item.type) === type)
      .filter(
        (item) =>
          item.subjectCategory === subjectCategory && (issuer === undefined || item.issuer === issuer),
      )
      .flatMap((item) => item.values),
  );
}

function compileSelector(element: XmlElement): Expression {
  const path = requiredAttribute(element, 'RequestContextPath');
  checkAhead(element, () => checkPath(path));
  return compileLookup(element, path, (request) =>
    selectNodes(path, { request, namespaces: element.scope }).map(({ nodeValue }) => {
      if (nodeValue === null)
        throw new Indeterminate(STATUS.syntaxError, `${path} selects an element. Select its text().`);
      return nodeValue;
    }),
  );
}

function compileApply(element: XmlElement, variables: Variables | undefined): Expression {
  const id = requiredAttribute(element, 'FunctionId');
  const name = id.startsWith(FUNCTION) ? id.slice(FUNCTION.length) : '';
  const children = childrenOf(element);
  const inner = isHigherOrder(name) ? children.shift() : undefined;
  const args = children.map((argument) => compileExpression(argument, variables));
  let definition: XacmlFunction;
  if (isHigherOrder(name)) {
    if (!inner || !is(inner, 'xacml:Function'))
      throw typeError(element, `must give ${name} a <Function> first`);
    const specialised = specialise(
      name,
      functionFor(
        inner,
        requiredAttribute(inner, 'FunctionId'),
        args.map(({ type }) => one(type)),
      ),
      args,
    );
    if (!specialised) throw typeError(element, `gives ${name} a function or arguments of the wrong kind`);
    definition = checkArguments(element, id, specialised, args);
  } else {
    definition = functionFor(element, id, args);
  }
  const { returns, apply } = definition;
  return {
    ...returns,
    evaluate: (request) =>
      apply(
        args.map((arg) => () => arg.evaluate(request)),
        { request, namespaces: element.scope },
      ),
  };
}

export function compileExpression(element: XmlElement, variables?: Variables): Expression {
  const name = element.namespace === NS.xacml ? element.name : '';
  const category = CATEGORIES.find((known) => name === `${known}AttributeDesignator`);
  if (category) return compileDesignator(element, category);
  if (name === 'AttributeSelector') return compileSelector(element);
  if (name === 'Apply') return compileApply(element, variables);
  if (name === 'VariableReference' && variables) return variables(element);
  if (name === 'Function')
    throw typeError(element, 'can only be the first argument of a higher-order function');
  if (name !== 'AttributeValue') throw new PolicyError(element, 'is not an expression');
  const type = dataTypeOf(element);
  const literal = childrenOf(element).length === 0 ? type.read(rawTextOf(element)) : undefined;
  if (literal === undefined) throw new PolicyError(element, `holds something that is not a ${type.name}`);
  return { ...one(type), literal, evaluate: () => literal };
}
