import fc from 'fast-check';
import { expect, it } from 'vitest';
import { bundleFromBytes, bundleToBytes } from '../../../shared/spki/bundle.ts';
import { issueCert } from '../../../shared/spki/issue.ts';
import { periodFrom } from '../../../shared/spki/period.ts';
import { generatePrivateKey, signerFrom } from '../../../shared/spki/signer.ts';
import { term } from '../../../shared/spki/subject.ts';
import { writeKeyStatement } from '../../../shared/spki/succession-statement.ts';
import { Succession } from '../../../shared/spki/succession.ts';
import { EVERYTHING } from '../../../shared/spki/tag.ts';
import { verifyCert } from '../../../shared/spki/verify.ts';

const NOW = Date.UTC(2030, 0, 1);

/** A principal's signers, oldest first. */
function line(length) {
  const [first, ...later] = Array.from({ length }, () => signerFrom(generatePrivateKey()));
  return [first, ...later.map((signer) => ({ ...signer, principal: first.publicKey.id }))];
}

const idOf = (signer) => signer.publicKey.id;
/** As it arrives: nothing about it has been checked. */
const received = (...certs) => bundleFromBytes(bundleToBytes({ certs })).certs;
const state = (by, kind, keys, generation, key = keys[generation]) =>
  received(
    issueCert(by, writeKeyStatement({ kind, principal: idOf(keys[0]), generation, key: idOf(key) }, NOW)),
  )[0];
const grantBy = (signer) =>
  received(
    issueCert(signer, {
      kind: 'auth',
      subject: term(idOf(signer)),
      tag: EVERYTHING,
      propagate: false,
      period: periodFrom(NOW, 1000),
    }),
  )[0];

const [root, office, [thief]] = [line(4), line(3), line(1)];
const rootLine = [1, 2, 3].map((generation) => state(root[generation - 1], 'successor', root, generation));
const officeLine = [1, 2].map((generation) => state(root[3], 'successor', office, generation));

function knowing(statements, earliest?) {
  const succession = new Succession(idOf(root[0]), earliest);
  for (const signed of statements) succession.add([signed]);
  return (signers) => signers.map((signer) => succession.principalOf(idOf(signer)));
}

it('comes to the same keys in whatever order the statements arrive', () => {
  fc.assert(
    fc.property(
      fc.integer({ min: 1, max: 3 }),
      fc.integer({ min: 1, max: 2 }),
      fc.gen(),
      (rootFloor, officeFloor, gen) => {
        const all = [
          ...rootLine,
          ...officeLine,
          state(root[rootFloor], 'change-over', root, rootFloor),
          state(office[officeFloor], 'change-over', office, officeFloor),
        ];
        const principals = knowing(gen(fc.shuffledSubarray, all, { minLength: all.length }));
        expect(principals(root)).toEqual(
          root.map((_, index) => (index < rootFloor ? undefined : idOf(root[0]))),
        );
        expect(principals(office)).toEqual(
          office.map((_, index) => (index < officeFloor ? undefined : idOf(office[0]))),
        );
      },
    ),
    { numRuns: 25 },
  );
});

it.each([
  ['a second heir of the root', () => state(root[0], 'successor', root, 1, thief)],
  ['an heir that an earlier key names for a later turn', () => state(root[0], 'successor', root, 4, thief)],
  ["an office's heir from a replaced key of the root", () => state(root[2], 'successor', office, 3, thief)],
  ['an heir that an office names for itself', () => state(office[2], 'successor', office, 3, thief)],
])('does not believe %s', (_title, forged) => {
  const principals = knowing([...rootLine, ...officeLine, state(root[3], 'change-over', root, 3), forged()]);
  expect(principals([thief, root[3], office[2]])).toEqual([thief, root[0], office[0]].map(idOf));
});

it("lets no earlier key of the root make its successor another's", () => {
  const principals = knowing([
    ...rootLine,
    state(root[0], 'successor', office, 1, root[3]),
    state(root[3], 'change-over', root, 3),
  ]);
  expect(principals([root[0], root[3]])).toEqual([undefined, idOf(root[0])]);
});

it('lets no key end a later one, or end others in its name', () => {
  const principals = knowing([
    ...rootLine,
    ...officeLine,
    state(office[1], 'change-over', office, 2),
    state(office[1], 'change-over', office, 9, office[1]),
  ]);
  expect(principals(office)).toEqual(office.map(() => idOf(office[0])));
});

it('believes no earlier key than the one that a newcomer was given, even before it knows the line', () => {
  const earliest = { [idOf(root[0])]: idOf(root[2]) };
  expect(knowing([state(root[0], 'successor', root, 1, thief)], earliest)([root[0], thief])).toEqual([
    undefined,
    undefined,
  ]);
  expect(knowing(rootLine, earliest)(root)).toEqual([undefined, undefined, idOf(root[0]), idOf(root[0])]);
});

it("takes a successor's cert only with the statement, and leaves out what a replaced key signed", () => {
  const succession = new Succession(idOf(root[0]));
  const accepted = (...certs) => succession.accept({ certs, crls: [] }).certs.map(({ cert }) => cert.hash);
  const [old, next] = [grantBy(root[0]), grantBy(root[1])];
  expect(() => accepted(next)).toThrow(/unsigned or was changed/);
  expect(verifyCert(next)).toBeUndefined();
  const statements = [rootLine[0], state(root[1], 'change-over', root, 1)];
  expect(accepted(old, next, ...statements)).toEqual([...statements, next].map(({ cert }) => cert.hash));
});
