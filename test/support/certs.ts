import { DAY } from '../../shared/base/time.ts';
import { parseSexp } from '../../shared/sexp/parse.ts';
import { atom } from '../../shared/sexp/sexp.ts';
import { issueCert } from '../../shared/spki/issue.ts';
import { generatePrivateKey, signerFrom } from '../../shared/spki/signer.ts';
import { term } from '../../shared/spki/subject.ts';
import { readTag } from '../../shared/spki/tag.ts';

export const NOW = Date.UTC(2027, 2, 1);

export function principal(type?) {
  const privateKey = generatePrivateKey(type);
  const signer = signerFrom(privateKey);
  const { id } = signer.publicKey;
  return { ...signer, privateKey, id, term: term(id), name: (...names) => term(id, ...names) };
}

export const tag = (body) => readTag(parseSexp(`(tag ${body})`));

/** Days are counted from `now`. */
function periodOf({ from = -1, until = 10, now = NOW }) {
  const start = Math.floor(now / 1000) * 1000;
  return { notBefore: start + from * DAY, notAfter: start + until * DAY };
}

export function grant(issuer, subject, body, options = {}) {
  const statement = {
    kind: 'auth',
    subject: subject.term ?? subject,
    tag: typeof body === 'string' ? tag(body) : body,
    propagate: options.propagate ?? false,
  };
  return issueCert(issuer, { ...statement, period: periodOf(options) });
}

export function naming(issuer, name, subject, options = {}) {
  return issueCert(issuer, {
    kind: 'name',
    name: atom(name),
    subject: subject.term ?? subject,
    period: periodOf(options),
  });
}
