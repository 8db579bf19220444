import fc from 'fast-check';

const bytes = fc.oneof(
  fc.uint8Array({ maxLength: 40 }).map((array) => Buffer.from(array)),
  fc.string({ maxLength: 20 }).map((text) => Buffer.from(text)),
  fc.string({ unit: 'grapheme', maxLength: 5 }).map((text) => Buffer.from(text)),
  fc.stringMatching(/^[a-z0-9*:=\n\t"\\ -]{0,8}$/).map((text) => Buffer.from(text)),
);

const atoms = fc.oneof(
  { weight: 4, arbitrary: fc.record({ bytes }, { noNullPrototype: true }) },
  fc.record({ bytes, hint: bytes }, { noNullPrototype: true }),
);

export const sexps = fc.letrec((tie) => ({
  sexp: fc.oneof({ maxDepth: 4 }, atoms, fc.array(tie('sexp'), { maxLength: 5 })),
})).sexp;

/** A text after up to three edits, each of which cuts some of it and puts one of `pieces` there. */
export function edited(texts, pieces) {
  const edit = fc.tuple(fc.noBias(fc.nat()), fc.nat(2), fc.constantFrom('', ...pieces));
  return fc.tuple(texts, fc.array(edit, { maxLength: 3 })).map(([first, edits]) =>
    edits.reduce((text, [place, cut, piece]) => {
      const at = place % (text.length + 1);
      return text.slice(0, at) + piece + text.slice(at + cut);
    }, first),
  );
}
