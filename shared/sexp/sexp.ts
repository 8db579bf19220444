/** A byte string. Its display hint is part of its identity and of the bytes that get signed. */
export interface Atom {
  readonly bytes: Buffer;
  readonly hint?: Buffer;
  /** The bytes as text, where the reader knew them as a keyword. */
  readonly word?: string;
}

export type List = readonly Sexp[];
export type Sexp = Atom | List;

export function atom(value: string | Buffer): Atom {
  return { bytes: typeof value === 'string' ? Buffer.from(value) : value };
}

/** Builds a list. `undefined` items are left out, which suits optional fields. */
export function list(...items: (Sexp | string | Buffer | undefined)[]): List {
  return items
    .filter((item) => item !== undefined)
    .map((item) => (typeof item === 'string' || Buffer.isBuffer(item) ? atom(item) : item));
}

export function isList(value: Sexp | undefined): value is List {
  return Array.isArray(value);
}

export function isAtom(value: Sexp | undefined): value is Atom {
  return value !== undefined && !Array.isArray(value);
}

/** The text of a keyword. A string with a display hint is never a keyword. */
export function wordOf(value: Sexp | undefined): string | undefined {
  return isAtom(value) && !value.hint ? (value.word ?? value.bytes.toString('latin1')) : undefined;
}

/** The keyword that a list starts with. */
export function headOf(value: Sexp | undefined): string | undefined {
  return isList(value) ? wordOf(value[0]) : undefined;
}

export function sameHint(a: Atom, b: Atom): boolean {
  return a.hint && b.hint ? a.hint.equals(b.hint) : a.hint === b.hint;
}

export function sameAtom(a: Atom, b: Atom): boolean {
  return a === b || (a.bytes.equals(b.bytes) && sameHint(a, b));
}

/** Every list in a tree, outermost first. */
export function* listsIn(value: Sexp): Generator<List> {
  if (!isList(value)) return;
  yield value;
  for (const item of value) yield* listsIn(item);
}
