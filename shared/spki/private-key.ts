import { createPrivateKey, type KeyObject } from 'node:crypto';
import { ProcuraError } from '../base/errors.ts';
import { headOf, isList, type Sexp } from '../sexp/sexp.ts';
import { isRsaName, parametersOf, unsigned } from './key.ts';

/** The draft's names for RSA's numbers, by their names in a JWK. */
const RSA_PARAMETERS = { n: 'n', e: 'e', d: 'd', p: 'p', q: 'q', dp: 'a', dq: 'b', qi: 'c' };

/** Reads `(private-key (rsa-pkcs1 …))`, as `lsh-keygen` and `pkcs1-conv` write it. */
export function readPrivateKey(value: Sexp): KeyObject {
  const body = isList(value) && headOf(value) === 'private-key' ? value[1] : undefined;
  if (!isList(body) || !isRsaName(headOf(body) ?? '')) {
    throw new ProcuraError(
      'bad-key',
      'Only RSA private keys are read in SPKI form. Give any other as PEM or PKCS#12.',
    );
  }
  const parameter = parametersOf(body);
  const numbers = Object.entries(RSA_PARAMETERS).map(([jwkName, name]): [string, string] => [
    jwkName,
    unsigned(parameter(name)).toString('base64url'),
  ]);
  try {
    return createPrivateKey({ key: { kty: 'RSA', ...Object.fromEntries(numbers) }, format: 'jwk' });
  } catch {
    throw new ProcuraError('bad-key', 'The numbers in this RSA key do not fit together. Get a fresh copy.');
  }
}
