import { createHash, createPublicKey, generateKeyPairSync, sign } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { ProcuraError } from '../../../shared/base/errors.ts';
import { DAY } from '../../../shared/base/time.ts';
import { toCanonical, toOneLine } from '../../../shared/sexp/encode.ts';
import { parseSexp, parseSexps } from '../../../shared/sexp/parse.ts';
import { bundleFromBytes, bundleToBytes, readBundle, writeBundle } from '../../../shared/spki/bundle.ts';
import { readCert, signable } from '../../../shared/spki/cert.ts';
import { describeMiss } from '../../../shared/spki/describe.ts';
import { inspect } from '../../../shared/spki/inspect.ts';
import { issueCert, issueCrl } from '../../../shared/spki/issue.ts';
import { publicKeyFrom, readPublicKey } from '../../../shared/spki/key.ts';
import { nearestMiss } from '../../../shared/spki/miss.ts';
import { ALWAYS } from '../../../shared/spki/period.ts';
import { findProof } from '../../../shared/spki/prove.ts';
import { writeSignature } from '../../../shared/spki/signature.ts';
import { signerFrom } from '../../../shared/spki/signer.ts';
import { CertStore } from '../../../shared/spki/store.ts';
import { threshold } from '../../../shared/spki/subject.ts';
import { grant, naming, NOW, principal, tag } from '../../support/certs.ts';

const [root, ana, ben, cid, dee] = Array.from({ length: 5 }, () => principal());
const query = { root: root.id, subject: dee.id, tag: tag('read'), at: NOW };
const passing = { propagate: true };

function verdict(contents, more = {}) {
  const store = new CertStore(Array.isArray(contents) ? { certs: contents } : contents);
  return findProof(store, { ...query, ...more })
    ? 'proved'
    : nearestMiss(store, { ...query, ...more }).reason;
}

const keyText = ({ publicKey }) => toOneLine(publicKey.sexp);
const hashText = (key, algorithm = 'sha256') =>
  `(hash ${algorithm} #${createHash(algorithm).update(toCanonical(key.publicKey.sexp)).digest('hex')}#)`;

/** Signs a cert as someone else wrote it. */
function foreign(text, signer = root) {
  const cert = signable(parseSexp(text));
  return [cert.sexp, writeSignature(cert, signer, signer.publicKey.sexp)];
}

describe("other people's certs", () => {
  const head = `(issuer ${hashText(root)}) (subject ${hashText(dee)})`;
  const judge = (fields, more?) => verdict(readBundle(foreign(`(cert ${fields})`), [dee.publicKey]), more);

  it.each([
    [
      'fields in any order, and a display hint',
      `(comment [text/plain]"x") (tag read) (subject ${keyText(dee)}) (issuer ${keyText(root)})`,
      'proved',
    ],
    [
      "the paper's object-hash",
      `(issuer ${hashText(root)}) (subject (object-hash ${hashText(dee)})) (tag read)`,
      'proved',
    ],
    ['version 0', `(version #00#) ${head} (tag read)`, 'proved'],
    ['a date outside (valid)', `${head} (tag read) (not-after "2020-01-01_00:00:00")`, 'expired'],
    [
      'dates in both places',
      `${head} (tag read) (not-after "2020-01-01_00:00:00") (valid (not-after "2040-01-01_00:00:00"))`,
      'expired',
    ],
    ['an unknown version', `(version "7") ${head} (tag read)`, 'unsupported'],
    [
      'an online test',
      `${head} (tag read) (valid (online crl (uri x)) (online reval (uri y)))`,
      'unsupported',
    ],
    ['an unknown condition', `${head} (tag read) (valid (only-on tuesdays))`, 'unsupported'],
    ['an unknown field', `${head} (tag read) (max-uses "1")`, 'unsupported'],
    [
      'a keyholder',
      `(issuer ${hashText(root)}) (subject (keyholder ${hashText(dee)})) (tag read)`,
      'wrong-subject',
    ],
    [
      'a subject named by MD5',
      `(issuer ${hashText(root)}) (subject ${hashText(dee, 'md5')}) (tag read)`,
      'legacy',
    ],
  ])('%s', (_, fields, expected) => {
    expect(judge(fields)).toBe(expected);
  });

  it('grant by a legacy hash only where that one is allowed by name', () => {
    const fields = `(issuer ${hashText(root)}) (subject ${hashText(dee, 'md5')}) (tag read)`;
    expect([judge(fields, { allowLegacy: ['sha1'] }), judge(fields, { allowLegacy: ['md5'] })]).toEqual([
      'legacy',
      'proved',
    ]);
  });

  it.each([
    [`${head} (tag read) (tag (*))`, 'given twice'],
    [
      `${head} (tag read) (valid (not-after "2040-01-01_00:00:00") (not-after "2041-01-01_00:00:00"))`,
      'given twice',
    ],
    [`${head} (tag read) (valid (not-after "2040-02-30_00:00:00"))`, 'a date like'],
    [head, 'Expected (tag …)'],
    [`(issuer (name ${hashText(root)} a)) (subject ${hashText(dee)}) (propagate)`, 'no tag and no propagate'],
    [`(issuer ${hashText(root)}) (subject (k-of-n "0" "1" ${hashText(dee)})) (tag read)`, 'K from 1 to N'],
    [`(issuer ${hashText(root)}) (subject (k-of-n "1" "2" ${hashText(dee)})) (tag read)`, 'N subjects'],
    [`(issuer (hash sha256 #00#)) (subject ${hashText(dee)}) (tag read)`, 'right length'],
  ])('are refused when malformed (%#)', (fields, why) => {
    expect(() => readCert(parseSexp(`(cert ${fields})`))).toThrow(why);
  });

  it('can use relative names', () => {
    const values = [
      ...foreign(`(cert (issuer ${hashText(root)}) (subject (name staff)) (tag read))`),
      writeBundle({ certs: [naming(root, 'staff', dee)] }),
    ];
    expect(verdict(readBundle(values))).toBe('proved');
  });

  it('can give K and N as text or as binary', () => {
    const subjectOf = (k, n) =>
      readCert(
        parseSexp(
          `(cert (issuer ${hashText(root)}) (subject (k-of-n ${k} ${n} (name a) (name b) (name c))) (tag x))`,
        ),
      ).subject;
    expect([subjectOf('"2"', '"3"').k, subjectOf('#02#', '#0003#').k]).toEqual([2, 2]);
  });

  it("grant nothing under anyone's signature but their issuer's", () => {
    expect(verdict(readBundle(foreign(`(cert ${head} (tag read))`, ana)))).toBe('bad-signature');
  });

  it('can have an RSA value that is a byte short or long, and a short key counts only if allowed', () => {
    const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 1024 });
    const weak = { publicKey: publicKeyFrom(privateKey) };
    const found = new Map();
    for (let serial = 0; found.size < 3; serial++) {
      const cert = signable(
        parseSexp(
          `(cert (issuer ${keyText(weak)}) (subject ${hashText(dee)}) (tag read) (comment "${serial}"))`,
        ),
      );
      const integer = sign('sha256', cert.canonical, privateKey)
        .toString('hex')
        .replace(/^00(?=[0-7])/, '')
        .replace(/^[89a-f]/, '00$&');
      found.set(integer.length / 2, [
        cert.sexp,
        parseSexp(
          `(signature (hash sha256 #${cert.hash}#) ${hashText(weak)} (rsa-pkcs1-sha256 #${integer}#))`,
        ),
      ]);
    }
    for (const values of found.values()) {
      const more = { root: weak.publicKey.id };
      expect([
        verdict(readBundle(values), more),
        verdict(readBundle(values), { ...more, allowLegacy: ['short-rsa'] }),
      ]).toEqual(['legacy', 'proved']);
    }
    expect(() => signerFrom(privateKey)).toThrow('too weak');
  });

  it('cannot use an RSA key that lets anyone sign', () => {
    const { n } = createPublicKey(principal('rsa').privateKey).export({ format: 'jwk' });
    expect(() =>
      readPublicKey(
        parseSexp(`(public-key (rsa-pkcs1 (n #00${Buffer.from(n, 'base64url').toString('hex')}#) (e #01#)))`),
      ),
    ).toThrow('exponent');
  });
});

describe('what we issue', () => {
  it.each(['ed25519', 'p256', 'rsa'])('grants nothing after any one byte of it changes (%s)', (type) => {
    const issuer = principal(type);
    const bytes = bundleToBytes({ certs: [grant(issuer, dee, '(* set read write)', passing)] });
    const grantsAnything = (candidate) => {
      try {
        // Judged by what the changed cert itself claims, so that a changed subject, tag or date cannot hide.
        const { certs } = bundleFromBytes(candidate);
        const claims = certs.filter(({ cert }) => cert.kind === 'auth' && cert.subject.kind === 'term');
        return claims.some(({ cert }) =>
          findProof(new CertStore({ certs }), {
            root: cert.issuer,
            subject: cert.subject.key,
            tag: cert.tag,
            at: cert.period.notAfter,
          }),
        );
      } catch (error) {
        if (error instanceof ProcuraError) return false;
        throw error;
      }
    };
    expect(grantsAnything(bytes)).toBe(true);
    const survivors = [...bytes.keys()].flatMap((at) =>
      [0x01, 0x02, 0x08, 0x20, 0x80, 0xff]
        .filter((mask) => grantsAnything(Buffer.from(bytes.with(at, bytes[at] ^ mask))))
        .map((mask) => [at, mask]),
    );
    expect(survivors).toEqual([]);
  });

  it('always expires, and is never born with the bytes of an earlier cert', () => {
    const { cert } = grant(root, dee, 'read');
    expect(() => issueCert(root, { ...cert, period: ALWAYS })).toThrow('must expire');
    expect(issueCert(root, cert).cert.hash).toBe(cert.hash);
    expect(issueCert(root, cert, (hash) => hash === cert.hash).cert.hash).not.toBe(cert.hash);
  });
});

describe('a proof', () => {
  it('takes read from one chain and write from another', () => {
    const certs = [
      grant(root, ana, 'read', passing),
      grant(ana, dee, '(*)'),
      grant(root, dee, 'write', { until: 3 }),
    ];
    expect(
      findProof(new CertStore({ certs }), { ...query, tag: tag('(* set read write)') }).period.notAfter,
    ).toBe(NOW + 3 * DAY);
  });

  it('follows a chain of a thousand links', () => {
    const line = [root, ...Array.from({ length: 999 }, () => principal()), dee];
    expect(verdict(line.slice(1).map((next, index) => grant(line[index], next, 'read', passing)))).toBe(
      'proved',
    );
  });

  it('is found through names whose expansion doubles forty times', () => {
    const doubling = Array.from({ length: 40 }, (_, level) =>
      naming(dee, `n${level + 1}`, dee.name(`n${level}`, `n${level}`)),
    );
    const proof = findProof(
      new CertStore({ certs: [grant(root, dee.name('n40'), 'read'), naming(dee, 'n0', dee), ...doubling] }),
      query,
    );
    expect(proof.certs).toHaveLength(42);
  });

  it('is never taken from memory past an expiry or a revocation', () => {
    const store = new CertStore({ certs: [grant(root, dee, 'read')] });
    expect(
      [findProof(store, query), findProof(store, { ...query, at: NOW + 11 * DAY })].map(Boolean),
    ).toEqual([true, false]);
    store.add({ crls: [issueCrl(root, [store.all()[0].cert.hash], NOW)] });
    expect(findProof(store, query)).toBeUndefined();
  });
});

describe('a threshold', () => {
  const twoOf = (...subjects) => grant(root, threshold(2, subjects), 'read', passing);
  const [fromAna, fromBen] = [grant(ana, dee, 'read'), grant(ben, dee, 'read')];

  it('needs K different subjects whose chains meet at one key', () => {
    const gate = twoOf(ana.term, ben.term, cid.term);
    expect(verdict([gate, fromAna, fromBen])).toBe('proved');
    expect(verdict([gate, grant(ana, ben, 'read', passing), fromBen])).toBe('proved');
    expect(verdict([gate, fromAna])).toBe('threshold-unmet');
    expect(verdict([gate, fromAna, grant(ben, root, 'read')])).toBe('threshold-unmet');
    expect(verdict([twoOf(ana.term, ana.term), fromAna])).toBe('threshold-unmet');
  });

  it('counts one person once, with two devices, two names, or both', () => {
    const gate = twoOf(root.name('ana'), root.name('boss'));
    const devices = [naming(root, 'ana', ana), naming(root, 'ana', ben), fromAna, fromBen];
    expect(verdict([gate, ...devices])).toBe('threshold-unmet');
    expect(verdict([gate, naming(root, 'ana', ana), naming(root, 'boss', ana), fromAna])).toBe(
      'threshold-unmet',
    );
    expect(verdict([gate, ...devices, naming(root, 'boss', root.name('ana'))])).toBe('threshold-unmet');
    expect(verdict([gate, ...devices, naming(root, 'boss', cid), grant(cid, dee, 'read')])).toBe('proved');
  });

  it('can be nested', () => {
    const gate = twoOf(ana.term, threshold(1, [ana.term, ben.term]));
    expect([verdict([gate, fromAna]), verdict([gate, fromAna, fromBen])]).toEqual([
      'threshold-unmet',
      'proved',
    ]);
  });

  it("does not put one signer above another's cert", () => {
    const certs = [twoOf(ana.term, ben.term), fromAna, fromBen];
    const revokedBy = (revoker) => verdict({ certs, crls: [issueCrl(revoker, [fromBen.cert.hash], NOW)] });
    expect([ana, ben, root].map(revokedBy)).toEqual(['proved', 'revoked', 'revoked']);
  });
});

describe('the nearest miss', () => {
  const top = grant(root, ana, '(* set read write)', passing);
  const last = grant(ana, dee, 'read');

  it.each([
    [
      'expired',
      { certs: [top, grant(ana, dee, 'read', { until: -0.5 }), grant(root, dee, 'other')] },
      'Expired',
    ],
    ['not-yet-valid', { certs: [top, grant(ana, dee, 'read', { from: 1 })] }, 'check the clock'],
    [
      'revoked',
      { certs: [top, last], crls: [issueCrl(root, [last.cert.hash], NOW, 'project ended')] },
      'project ended',
    ],
    ['not-delegable', { certs: [grant(root, ana, 'read'), last] }, 'Not delegable'],
    ['too-narrow', { certs: [top, grant(ana, dee, 'write')] }, 'Too narrow'],
    [
      'not-a-member',
      { certs: [top, grant(ana, ana.name('team'), 'read'), naming(ana, 'team', ben)] },
      'Not a member',
    ],
    [
      'not-a-member',
      { certs: [grant(root, root.name('team'), 'read'), grant(root, dee, 'other')] },
      '"team"',
    ],
    ['wrong-subject', { certs: [top, grant(ana, ben, 'read')] }, 'Wrong subject'],
    ['unknown-root', { certs: [last] }, 'Unknown root'],
    ['no-chain', { certs: [] }, 'No chain'],
  ])('can be %s', (reason, contents, words) => {
    const miss = nearestMiss(new CertStore(contents), query);
    expect([miss.reason, describeMiss(miss)]).toEqual([reason, expect.stringContaining(words)]);
  });

  it('ignores a revocation list that is forged', () => {
    const forged = bundleToBytes({ crls: [issueCrl(root, [last.cert.hash], NOW, 'aaa')] })
      .toString('latin1')
      .replace('3:aaa', '3:bbb');
    expect(verdict({ certs: [top, last], crls: bundleFromBytes(Buffer.from(forged, 'latin1')).crls })).toBe(
      'proved',
    );
  });
});

describe('inspection', () => {
  it('reports every signature, at any depth', () => {
    const [cert, signature] = writeBundle({ certs: [grant(root, dee, 'read')] })
      .slice(1)
      .map(toOneLine);
    const [other, stray] = writeBundle({ certs: [grant(ana, dee, 'read')] })
      .slice(1)
      .map(toOneLine);
    const spoilt = signature.replace(/\(ed25519 \|.{8}/, '(ed25519 |AAAAAAAA');
    const file = `(sequence (wrapper (sequence ${cert}) (deeper (still ${signature}))) ${spoilt}) ${stray} ${other.replace('read', 'reed')} (signature)`;
    expect(inspect(parseSexps(file)).signatures.map(({ status }) => status)).toEqual([
      'valid',
      'invalid',
      'unmatched',
      'invalid',
    ]);
  });

  it('reads an access list', () => {
    const [{ summary }] = inspect(
      parseSexps(`(acl (entry ${hashText(dee)} (propagate) (tag (https://a.example/b read))))`),
    ).objects;
    expect(summary).toContain(
      'may read https://a.example/b/ and everything below it, with no end date, and pass that on',
    );
  });
});
