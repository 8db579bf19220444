import { FUNCTION, STATUS } from './identifiers.ts';
import { Indeterminate } from './result.ts';
import { BOOLEAN, DATA_TYPES, type DataType, INTEGER, type Value } from './types.ts';

/** The static type of an expression: one value, or a bag of them. */
export interface Shape {
  readonly type: DataType;
  readonly bag: boolean;
}

export type Evaluated = Value | readonly Value[];

export interface XacmlFunction {
  readonly parameters: readonly Shape[];
  /** The shape of any further arguments. */
  readonly rest?: Shape;
  readonly returns: Shape;
  /** Arguments are evaluated on demand, because `and` and `or` stop early. */
  readonly apply: (args: readonly (() => Evaluated)[]) => Evaluated;
}

export const one = (type: DataType): Shape => ({ type, bag: false });
export const bagOf = (type: DataType): Shape => ({ type, bag: true });

/** A function that needs all its arguments. The policy was type-checked, so they are what `parameters` says. */
function strict<Args extends Evaluated[]>(
  parameters: Shape[],
  returns: Shape,
  apply: (...args: Args) => Evaluated,
): XacmlFunction {
  return { parameters, returns, apply: (args) => apply(...(args.map((arg) => arg()) as Args)) };
}

function oneAndOnly(bag: readonly Value[]): Value {
  if (bag.length === 1 && bag[0] !== undefined) return bag[0];
  throw new Indeterminate(STATUS.processingError, `A bag that must hold one value holds ${bag.length}.`);
}

function functionsOver(type: DataType): Record<string, XacmlFunction> {
  const [value, bag, truth] = [one(type), bagOf(type), one(BOOLEAN)];
  const comparison = (holds: (a: Value, b: Value) => boolean): XacmlFunction =>
    strict([value, value], truth, holds);
  const orderings = {
    'greater-than': comparison((a, b) => a > b),
    'greater-than-or-equal': comparison((a, b) => a >= b),
    'less-than': comparison((a, b) => a < b),
    'less-than-or-equal': comparison((a, b) => a <= b),
  };
  return {
    ...(type.ordered ? orderings : {}),
    equal: comparison((a, b) => a === b),
    'one-and-only': strict([bag], value, oneAndOnly),
    'bag-size': strict([bag], one(INTEGER), (values: Value[]) => BigInt(values.length)),
    'is-in': strict([value, bag], truth, (item: Value, values: Value[]) => values.includes(item)),
    bag: { ...strict([], bag, (...values: Value[]) => values), rest: value },
    'at-least-one-member-of': strict([bag, bag], truth, (a: Value[], b: Value[]) =>
      a.some((item) => b.includes(item)),
    ),
    subset: strict([bag, bag], truth, (a: Value[], b: Value[]) => a.every((item) => b.includes(item))),
  };
}

const connective = { parameters: [], rest: one(BOOLEAN), returns: one(BOOLEAN) };

export const FUNCTIONS: ReadonlyMap<string, XacmlFunction> = new Map<string, XacmlFunction>([
  [`${FUNCTION}and`, { ...connective, apply: (args) => args.every((arg) => arg()) }],
  [`${FUNCTION}or`, { ...connective, apply: (args) => args.some((arg) => arg()) }],
  [`${FUNCTION}not`, strict([one(BOOLEAN)], one(BOOLEAN), (value: Value) => !value)],
  ...DATA_TYPES.flatMap((type) =>
    Object.entries(functionsOver(type)).map(([name, definition]): [string, XacmlFunction] => [
      `${FUNCTION}${type.name}-${name}`,
      definition,
    ]),
  ),
]);
