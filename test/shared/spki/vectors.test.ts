import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { readSexpFile } from '../../../shared/files/sexp.ts';
import { readBundle } from '../../../shared/spki/bundle.ts';
import { inspect } from '../../../shared/spki/inspect.ts';
import { findMembership, findProof } from '../../../shared/spki/prove.ts';
import { CertStore } from '../../../shared/spki/store.ts';
import { verifyCert } from '../../../shared/spki/verify.ts';
import { grant, naming, NOW, principal, tag } from '../../support/certs.ts';
import { procura } from '../../support/command.ts';
import { describeWith, VECTORS } from '../../support/tools.ts';

const folder = join(VECTORS, 'spki');
const linesOf = (file) =>
  readFileSync(join(folder, file), 'utf8')
    .split('\n')
    .map((line) => line.trim())
    .filter(Boolean);

describeWith(['vectors'], "MIT's JSDSI files", () => {
  it('hold 14 valid signatures among 18, all legacy', () => {
    const values = readSexpFile(readFileSync(join(folder, 'jsdsi-signed-certs.sexp')));
    const { signatures, objects, legacy } = inspect(values);
    expect(signatures.filter(({ status }) => status === 'valid')).toHaveLength(14);
    expect(signatures.filter(({ status }) => status === 'unmatched')).toHaveLength(4);
    expect(objects.filter(({ type }) => type.endsWith('-cert'))).toHaveLength(18);
    expect(legacy).toBe(true);
    const verified = readBundle(values).certs.flatMap((signed) => verifyCert(signed) ?? []);
    expect(new Set(verified.map((signed) => signed.legacy.toSorted().join()))).toEqual(
      new Set(['md5,short-rsa']),
    );
  });

  it('hold a threshold with K and N in decimal', () => {
    const [{ cert }] = readBundle(
      readSexpFile(readFileSync(join(folder, 'jsdsi-threshold-cert.sexp'))),
    ).certs;
    expect([cert.subject.k, cert.subject.subjects.length]).toEqual([4, 5]);
  });

  it.each(readdirSync(folder).filter((file) => file.startsWith('certs.in.')))(
    '%s implies exactly its certs.out',
    (file) => {
      const keys = new Map();
      const keyOf = (name) => keys.get(name) ?? keys.set(name, principal()).get(name);
      const rows = linesOf(file).map((line) => line.split(/\s+/));
      const store = new CertStore({
        certs: rows.map(([issuer, label, , subject, ...names]) =>
          /^[+!]/.test(label)
            ? grant(keyOf(issuer), keyOf(subject).name(...names), label.slice(1), {
                propagate: label[0] === '+',
              })
            : naming(keyOf(issuer), label, keyOf(subject).name(...names)),
        ),
      });
      const labels = new Set(
        rows.flatMap(([, label]) =>
          /^[+!]/.test(label) ? [`+${label.slice(1)}`, `!${label.slice(1)}`] : [label],
        ),
      );
      const follows = (from, label, to) =>
        /^[+!]/.test(label)
          ? findProof(store, {
              root: from.id,
              subject: to.id,
              tag: tag(label.slice(1)),
              at: NOW,
              delegable: label[0] === '+',
            })
          : findMembership(store, from.name(label), to.id, { at: NOW });
      const found = [...keys].flatMap(([a, from]) =>
        [...labels].flatMap((label) =>
          [...keys].filter(([, to]) => follows(from, label, to)).map(([b]) => `${a} ${label} -> ${b}`),
        ),
      );
      // A right that can be passed on can also be used, which the file leaves unsaid.
      const expected = linesOf(file.replace('.in.', '.out.')).flatMap((line) => [
        line,
        line.replace(' +', ' !'),
      ]);
      expect(new Set(found)).toEqual(new Set(expected));
    },
  );

  const paper = join(VECTORS, '..', 'paper.txt');
  it.runIf(existsSync(paper))(
    "the paper's Figure 2 reads as a delegable right to read its folder, unsigned",
    async () => {
      const figure = /1\. \(cert[^`]*/.exec(readFileSync(paper, 'utf8'))[0].replace(/^\d+\. /gm, '');
      expect((await procura(['inspect', '-'], { input: figure })).stderr).toContain(
        'line 3, column 3: this "(" is never closed',
      );
      // As printed, it closes neither its issuer nor the cert.
      const mended = `${figure.replace('(subject', ')(subject')})`;
      const { stdout, status } = await procura(['inspect', '-'], { input: mended });
      expect(status).toBe(0);
      expect(stdout).toMatch(
        /to read http:\/\/www\.corporate\.com\/researcher\/ and everything below it.* delegable.* Unsigned/,
      );
      expect((await procura(['inspect', '-', '--json'], { input: mended })).json()).toMatchObject({
        signatures: [],
        legacy: true,
      });
    },
  );
});
