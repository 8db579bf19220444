import { ProcuraError } from '../errors.ts';
import { attribute, childrenOf, optionalAttribute, rawTextOf, type XmlElement } from '../xml/element.ts';
import { NS } from '../xml/namespaces.ts';
import { bagOf, type Evaluated, FUNCTIONS, one, type Shape, type XacmlFunction } from './functions.ts';
import { ACCESS_SUBJECT, CATEGORIES, type Category, STATUS } from './identifiers.ts';
import type { XacmlRequest } from './request.ts';
import { Indeterminate } from './result.ts';
import { BOOLEAN, DATA_TYPES, type DataType, type Value } from './types.ts';

/** An expression that has been type-checked. */
export interface Expression extends Shape {
  readonly evaluate: (request: XacmlRequest) => Evaluated;
}

export function badPolicy(element: XmlElement, problem: string): ProcuraError {
  return new ProcuraError('bad-policy', `<${element.name}> ${problem}.`);
}

/** The children of a policy element. Any other is refused: skipping it could widen the policy. */
export function knownChildren(element: XmlElement, ...names: string[]): XmlElement[] {
  const children = childrenOf(element);
  const unknown = children.find(({ namespace, name }) => namespace !== NS.xacml || !names.includes(name));
  if (unknown) throw badPolicy(unknown, `is not supported inside <${element.name}>`);
  return children;
}

function dataTypeOf(element: XmlElement): DataType {
  const id = attribute(element, 'DataType');
  const type = DATA_TYPES.find((known) => known.id === id);
  if (!type) throw badPolicy(element, `has the data type ${id}, which is not supported`);
  return type;
}

function describe({ type, bag }: Shape): string {
  return bag ? `bag of ${type.name}` : type.name;
}

/** Looks a function up, and checks that it takes these arguments. */
export function functionFor(element: XmlElement, id: string, args: readonly Shape[]): XacmlFunction {
  const definition = FUNCTIONS.get(id);
  if (!definition) throw badPolicy(element, `uses the function ${id}, which is not supported`);
  const { parameters, rest } = definition;
  const fits = (arg: Shape, index: number): boolean => {
    const expected = parameters[index] ?? rest;
    return expected?.type === arg.type && expected.bag === arg.bag;
  };
  if (args.length < parameters.length || !args.every(fits)) {
    const expected = [...parameters.map(describe), ...(rest ? [`${describe(rest)}…`] : [])];
    throw badPolicy(
      element,
      `gives (${args.map(describe).join(', ')}) to ${id}, which takes (${expected.join(', ')})`,
    );
  }
  return definition;
}

export function requireBoolean(element: XmlElement, shape: Shape): void {
  if (shape.type !== BOOLEAN || shape.bag)
    throw badPolicy(element, `must be a boolean, but is a ${describe(shape)}`);
}

function compileDesignator(element: XmlElement, category: Category): Expression {
  const type = dataTypeOf(element);
  const [id, issuer] = [attribute(element, 'AttributeId'), optionalAttribute(element, 'Issuer')];
  const subjectCategory =
    category === 'Subject' ? (optionalAttribute(element, 'SubjectCategory') ?? ACCESS_SUBJECT) : undefined;
  const mustBePresent = BOOLEAN.read(optionalAttribute(element, 'MustBePresent') ?? 'false');
  const read = (text: string): Value => {
    const value = type.read(text);
    if (value === undefined)
      throw new Indeterminate(STATUS.syntaxError, `The request's ${id} is not a ${type.name}.`);
    return value;
  };
  const evaluate = (request: XacmlRequest): Value[] => {
    const values = request
      .filter((item) => item.id === id && item.category === category && item.type === type.id)
      .filter(
        (item) =>
          item.subjectCategory === subjectCategory && (issuer === undefined || item.issuer === issuer),
      )
      .flatMap((item) => item.values.map(read));
    if (mustBePresent && values.length === 0)
      throw new Indeterminate(STATUS.missingAttribute, `The request lacks ${id}.`);
    return values;
  };
  return { ...bagOf(type), evaluate };
}

export function compileExpression(element: XmlElement): Expression {
  const name = element.namespace === NS.xacml ? element.name : '';
  const category = CATEGORIES.find((known) => name === `${known}AttributeDesignator`);
  if (category) return compileDesignator(element, category);
  if (name === 'AttributeValue') {
    const type = dataTypeOf(element);
    const value = type.read(rawTextOf(element));
    if (value === undefined)
      throw badPolicy(element, `holds "${rawTextOf(element)}", which is not a ${type.name}`);
    return { ...one(type), evaluate: () => value };
  }
  if (name !== 'Apply') throw badPolicy(element, 'is not a supported expression');
  const args = childrenOf(element).map(compileExpression);
  const { returns, apply } = functionFor(element, attribute(element, 'FunctionId'), args);
  return { ...returns, evaluate: (request) => apply(args.map((arg) => () => arg.evaluate(request))) };
}
