import { createHash, createPublicKey, verify } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { invitationSigner } from '../../../shared/files/invitation.ts';
import { toCanonical } from '../../../shared/sexp/encode.ts';
import { parseSexp } from '../../../shared/sexp/parse.ts';
import { atom } from '../../../shared/sexp/sexp.ts';
import { bundleToBytes } from '../../../shared/spki/bundle.ts';
import { issueCert } from '../../../shared/spki/issue.ts';
import { rightTag } from '../../../shared/spki/right.ts';
import { term } from '../../../shared/spki/subject.ts';

describe('the example in docs/certificates.md', () => {
  const example = parseSexp(
    /```lisp\n([^`]*)/.exec(
      readFileSync(new URL('../../../docs/certificates.md', import.meta.url), 'utf8'),
    )[1],
  );

  it('is byte for byte what we issue', () => {
    const [office, bruno] = [1, 2].map((byte) =>
      invitationSigner(Buffer.alloc(32, byte).toString('base64url')),
    );
    const period = { notBefore: Date.parse('2027-03-01T08:55Z'), notAfter: Date.parse('2027-03-02T09:00Z') };
    const tag = rightTag({ resource: 'https://files.example/research/', actions: ['read'] });
    const certs = [
      issueCert(office, {
        kind: 'auth',
        subject: term(office.publicKey.id, 'bruno'),
        tag,
        propagate: false,
        period,
      }),
      issueCert(office, {
        kind: 'name',
        name: atom('bruno'),
        subject: term(bruno.publicKey.id),
        display: 'Bruno Lima',
        period,
      }),
    ];
    expect(bundleToBytes({ certs })).toEqual(toCanonical(example));
  });

  it('verifies by the rules on that page, with node:crypto alone', () => {
    const [, cert, [, hash, signer, [, value]]] = example;
    const key = cert[1][1];
    const sha256 = (object) => createHash('sha256').update(toCanonical(object)).digest();
    expect([hash[2].bytes, signer[2].bytes, toCanonical(cert).length]).toEqual([
      sha256(cert),
      sha256(key),
      322,
    ]);
    const publicKey = createPublicKey({
      format: 'jwk',
      key: { kty: 'OKP', crv: 'Ed25519', x: key[1][1][1].bytes.toString('base64url') },
    });
    expect(verify(null, toCanonical(cert), publicKey, value.bytes)).toBe(true);
  });
});
