import type { List } from '../sexp/sexp.ts';
import { type Grant, writeCert } from './cert.ts';
import { writeHash } from './hash.ts';
import { covers, intersect } from './intersect.ts';
import type { Proof } from './prove.ts';
import { term } from './subject.ts';
import { EVERYTHING, setTag, type Tag } from './tag.ts';

/** What a whole proof amounts to, as one grant from its root to its subject. */
export function reduce({ query, chains, period }: Proof): Grant {
  const tags = chains.map(({ certs, tag: asked }): Tag => {
    const shared = certs.reduce(
      (tag, { cert }) => (cert.kind === 'auth' ? intersect(tag, cert.tag) : tag),
      EVERYTHING,
    );
    // An intersection with no exact form comes out narrower, but every link was seen to cover what was asked.
    return covers(shared, asked) ? shared : setTag([shared, asked]);
  });
  const propagate = chains.every(({ delegable }) => delegable);
  return { kind: 'auth', subject: term(query.subject), tag: setTag(tags), propagate, period };
}

/** The reduced grant as an unsigned cert. */
export function writeReducedCert(proof: Proof): List {
  return writeCert(writeHash(proof.query.root), reduce(proof));
}
