import fc from 'fast-check';

/** Tags as plain data, and what they admit by the plainest reading of RFC 2693. It shares no code with the product. */

const WORDS = ['', 'a', 'ab', 'abc', 'b', '1', '10', '2', '-1', '1.5'];
const NUMBERS = ['-1', '1', '1.5', '2', '10'];

const word = fc.constantFrom(...WORDS);
const bound = (values) =>
  fc.option(fc.record({ value: fc.constantFrom(...values), inclusive: fc.boolean() }), { nil: undefined });
const range = (ordering, values) =>
  fc.record({ ordering: fc.constant(ordering), low: bound(values), high: bound(values) });

export const models = fc.letrec((tie) => ({
  model: fc.oneof(
    { maxDepth: 2 },
    fc.oneof(
      word,
      fc.constant({ all: true }),
      fc.record({ prefix: word }),
      range('alpha', WORDS),
      range('numeric', NUMBERS),
    ),
    fc.record({ set: fc.array(tie('model'), { maxLength: 3 }) }),
    fc.array(tie('model'), { maxLength: 2 }).map((rest) => ['f', ...rest]),
  ),
})).model;

export const ALL_REQUESTS = [
  ...WORDS,
  ['f'],
  ['g'],
  ...WORDS.flatMap((first) => [
    ['f', first],
    ['f', ['f', first]],
    ...WORDS.map((second) => ['f', first, second]),
  ]),
];

export function print(model) {
  if (typeof model === 'string') return `"${model}"`;
  if (Array.isArray(model)) return `(${model.map(print).join(' ')})`;
  if (model.all) return '(*)';
  if (model.set) return `(* set ${model.set.map(print).join(' ')})`;
  if ('prefix' in model) return `(* prefix "${model.prefix}")`;
  const limit = (letter, edge) => (edge ? `${letter}${edge.inclusive ? 'e' : ''} "${edge.value}"` : '');
  return `(* range ${model.ordering} ${limit('g', model.low)} ${limit('l', model.high)})`;
}

/** `request` is undefined for a field that the request leaves open. */
export function admits(model, request) {
  if (typeof model === 'string') return model === request;
  if (Array.isArray(model))
    return Array.isArray(request) && model.every((item, index) => admits(item, request[index]));
  if (model.all) return true;
  if (model.set) return model.set.some((member) => admits(member, request));
  if (typeof request !== 'string') return false;
  if ('prefix' in model) return request.startsWith(model.prefix);
  if (model.ordering === 'numeric' && !NUMBERS.includes(request)) return false;
  const read = model.ordering === 'numeric' ? Number : String;
  const before = (a, b, orEqual) => read(a) < read(b) || (orEqual && read(a) === read(b));
  const { low, high } = model;
  return (
    (!low || before(low.value, request, low.inclusive)) &&
    (!high || before(request, high.value, high.inclusive))
  );
}
