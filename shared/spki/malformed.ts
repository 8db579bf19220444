import { ProcuraError } from '../base/errors.ts';
import { toOneLine } from '../sexp/encode.ts';
import { headOf, isList, type List, type Sexp } from '../sexp/sexp.ts';

/** Throws for an object of the wrong shape, quoting its start. */
export function malformed(expected: string, found: Sexp | undefined): never {
  const text = found === undefined ? 'nothing' : toOneLine(found);
  throw new ProcuraError(
    'bad-spki',
    `Expected ${expected}, but found ${text.length > 60 ? `${text.slice(0, 60)}…` : text}.`,
  );
}

/** Indexes `(name …)` fields, which may come in any order but only once each. */
export function fieldsOf(items: List, owner: string): Map<string, List> {
  const fields = new Map<string, List>();
  for (const item of items) {
    const name = headOf(item);
    if (name === undefined || !isList(item)) malformed(`a named field in ${owner}`, item);
    if (fields.has(name))
      throw new ProcuraError(
        'bad-spki',
        `The field ${toOneLine(item.slice(0, 1))} is given twice in ${owner}.`,
      );
    fields.set(name, item);
  }
  return fields;
}

/** The value of a field that must have exactly one. */
export function onlyValue(field: List | undefined, name: string): Sexp {
  const value = field?.[1];
  if (value === undefined || field?.length !== 2) malformed(`(${name} …) with one value`, field);
  return value;
}
