// Each short cut gives what the general code gives, and no memory outlives the right that it speaks of.
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { KnownNames } from '../../services/host/known-names.ts';
import { orFault, ProcuraError } from '../../shared/base/errors.ts';
import { DAY, SECOND } from '../../shared/base/time.ts';
import { NAMES } from '../../shared/organisation/name-space.ts';
import { readCanonical } from '../../shared/sexp/canonical.ts';
import { toCanonical } from '../../shared/sexp/encode.ts';
import { parseSexps, SEXP_LIMITS } from '../../shared/sexp/parse.ts';
import { bundleToBytes } from '../../shared/spki/bundle.ts';
import { issueCrl } from '../../shared/spki/issue.ts';
import { findProof } from '../../shared/spki/prove.ts';
import { flawsOf, isSound } from '../../shared/spki/query.ts';
import { requestTag, rightTag } from '../../shared/spki/right.ts';
import { CertStore } from '../../shared/spki/store.ts';
import { parseXml } from '../../shared/xml/parse.ts';
import { scanPlainXml } from '../../shared/xml/scan.ts';
import { writeXml } from '../../shared/xml/write.ts';
import { edited, sexps } from '../support/arbitraries.ts';
import { grant, naming, NOW, principal, tag } from '../support/certs.ts';

const [root, office, bruno] = [principal(), principal(), principal()];
const PLACES = ['', 'a/', 'a/b/', 'a/b/c/', 'ab/', 'b/'].map((path) => `https://files.example/${path}`);
const [place, action] = [fc.constantFrom(...PLACES), fc.constantFrom('read', 'write', 'book')];
const orRefused = (read) => (orFault(read) instanceof ProcuraError ? 'refused' : read());
const MANY = { numRuns: 3000 };

describe('a short cut agrees with the general way', () => {
  it('in reading canonical S-expressions, damaged or not', () => {
    const chain = bundleToBytes({ certs: [grant(root, bruno, '(read)')] });
    const sound = fc.oneof(fc.constant(chain), fc.array(sexps, { maxLength: 4 }).map(toCanonical));
    let taken = 0;
    const texts = edited(
      sound.map((bytes) => bytes.toString('latin1')),
      [...'()019:[] ', '4:cert'],
    );
    fc.assert(
      fc.property(texts, (text) => {
        const bytes = Buffer.from(text, 'latin1');
        const fast = readCanonical(bytes, SEXP_LIMITS);
        if (!fast) return;
        taken++;
        // A leading space sends it to the full reader.
        expect(fast.map(toCanonical)).toEqual(parseSexps(Buffer.from(` ${text}`, 'latin1')).map(toCanonical));
        expect(Buffer.concat(fast.map(toCanonical))).toEqual(bytes);
      }),
      MANY,
    );
    expect(taken).toBeGreaterThan(300);
  });

  it('in reading XML, damaged or not', () => {
    const sound = fc.constantFrom(
      '<a xmlns="urn:a" xmlns:p="urn:p" b="1" p:b="&lt;2"><p:c d="">x &amp; y</p:c><e/> <e xmlns=""></e></a>',
      '<p:a xmlns:p="urn:p" xml:lang="en"><b c="é\t&#10;">&#x41;</b></p:a>',
    );
    const pieces = [...'<>/"\'=&;: \n-.a1é', 'xmlns', ' b="1"', ']]>', '<!---->', '<e>', '</e>', '<?x?>'];
    let taken = 0;
    fc.assert(
      fc.property(edited(sound, pieces), (text) => {
        if (orFault(() => scanPlainXml(text, new Map()))?.name) taken++;
        // Only the library notes lines.
        const [fast, full] = [false, true].map((lines) =>
          orRefused(() => writeXml(parseXml(text, { lines }))),
        );
        expect(fast).toBe(full);
      }),
      MANY,
    );
    expect(taken).toBeGreaterThan(300);
  });

  const bodies = fc.oneof(
    fc.tuple(place, action).map(([resource, name]) => rightTag({ resource, actions: [name] })),
    fc.tuple(place, action).map(([resource, name]) => requestTag(resource, name)),
    fc.constantFrom('(*)', '(access)', '(access (* prefix "https://files.example/a") read)').map(tag),
  );

  it('on whether a cert is sound', () => {
    const days = fc.integer({ min: -2, max: 2 });
    fc.assert(
      fc.property(bodies, bodies, days, days, fc.boolean(), (given, wanted, from, until, isSigned) => {
        const { cert, signatures, legacy } = grant(root, bruno, given, { from, until });
        const signed = { cert, signatures: isSigned ? signatures : [], legacy };
        expect(isSound(signed, { at: NOW }, wanted)).toBe(
          [...flawsOf(signed, { at: NOW }, wanted)].length === 0,
        );
      }),
    );
  });

  it('in finding one grant among many to the same subject, as they arrive', () => {
    const others = Array.from({ length: 9 }, (_, index) => grant(root, bruno, `(other n${index})`));
    fc.assert(
      fc.property(fc.array(bodies, { maxLength: 4 }), bodies, (given, wanted) => {
        const [crowded, plain] = [new CertStore({ certs: others }), new CertStore()];
        const query = { root: root.id, subject: bruno.id, tag: wanted, at: NOW };
        for (const signed of given.map((body) => grant(root, bruno, body))) {
          for (const store of [crowded, plain]) store.add({ certs: [signed] });
          expect(Boolean(findProof(crowded, query))).toBe(Boolean(findProof(plain, query)));
        }
      }),
    );
  });
});

describe('what is remembered', () => {
  it('of a checked signature outlasts neither the end of its cert nor its revocation', () => {
    const certs = PLACES.flatMap((resource) =>
      ['write', 'book'].map((name) => grant(root, bruno, rightTag({ resource, actions: [name] }))),
    );
    const reading = grant(root, bruno, rightTag({ resource: PLACES[1], actions: ['read'] }), { until: 1 });
    const store = new CertStore({ certs: [...certs, reading] });
    const holdsAt = (at) =>
      Boolean(findProof(store, { root: root.id, subject: bruno.id, tag: requestTag(PLACES[2], 'read'), at }));
    expect([holdsAt(NOW), holdsAt(NOW + DAY + SECOND), holdsAt(NOW)]).toEqual([true, false, true]);
    store.add({ crls: [issueCrl(root, [reading.cert.hash], NOW)] });
    expect(holdsAt(NOW)).toBe(false);
  });

  it("of a caller's name and groups goes with a revocation, and with the name's end", () => {
    const membership = naming(office, 'research', office.name('bruno'));
    const certs = [
      naming(root, NAMES.offices, office),
      naming(office, 'bruno', bruno, { until: 1 }),
      membership,
    ];
    const repository = { store: new CertStore({ certs }), position: 1 };
    let now = NOW;
    const names = new KnownNames(repository, root.id, () => now);
    expect(names.personOf(bruno.id).groups).toEqual(['research']);
    repository.store.add({ crls: [issueCrl(office, [membership.cert.hash], NOW)] });
    repository.position++;
    expect(names.personOf(bruno.id).groups).toEqual([]);
    now += DAY + SECOND;
    expect(names.personOf(bruno.id)).toBeUndefined();
  });
});
