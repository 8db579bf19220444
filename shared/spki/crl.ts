import { ProcuraError } from '../base/errors.ts';
import { headOf, isList, list, type List, type Sexp } from '../sexp/sexp.ts';
import { signable, type Signable, textField } from './cert.ts';
import { type HashId, readHash, writeHash } from './hash.ts';
import { fieldsOf, malformed } from './malformed.ts';
import { readDate, readPeriod, wholeSeconds, writeDate, writePeriod } from './period.ts';

export const MOST_CANCELED = 10_000;

/** "I take these certs back." Revocation is final, so a list's dates never limit it. */
export interface Crl extends Signable {
  readonly canceled: readonly HashId[];
  /** When it was issued, if it says. */
  readonly date?: number;
  readonly comment?: string;
  /** When the last of its certs expires, if its signer says. After that it takes nothing away. */
  readonly spentAfter?: number;
}

export function readCrl(value: Sexp): Crl {
  if (!isList(value) || headOf(value) !== 'crl') malformed('(crl …)', value);
  const fields = fieldsOf(value.slice(1), 'a revocation list');
  const canceled = fields.get('canceled')?.slice(1) ?? malformed('(crl (canceled …) …)', value);
  if (canceled.length > MOST_CANCELED) {
    throw new ProcuraError(
      'too-large',
      `A revocation list names more than ${MOST_CANCELED} certs. Split it.`,
    );
  }
  const valid = fields.get('valid');
  const { notBefore } = readPeriod(valid ? fieldsOf(valid.slice(1), '(valid …)') : fields);
  return {
    ...signable(value),
    canceled: canceled.map(readHash),
    date: Number.isFinite(notBefore) ? notBefore : undefined,
    comment: textField(fields, 'comment'),
    spentAfter: readDate(fields, 'spent-after'),
  };
}

export function writeCrl(
  canceled: readonly HashId[],
  date: number,
  comment?: string,
  spentAfter = Infinity,
): List {
  return list(
    'crl',
    list('canceled', ...canceled.map(writeHash)),
    ...writePeriod({ notBefore: wholeSeconds(date), notAfter: Infinity }),
    ...writeDate('spent-after', spentAfter),
    comment ? list('comment', comment) : undefined,
  );
}
