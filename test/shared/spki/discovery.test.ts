import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { DAY } from '../../../shared/base/time.ts';
import { dependenciesOf } from '../../../shared/spki/dependencies.ts';
import { covers } from '../../../shared/spki/intersect.ts';
import { issueCrl } from '../../../shared/spki/issue.ts';
import { nearestMiss } from '../../../shared/spki/miss.ts';
import { findProof } from '../../../shared/spki/prove.ts';
import { reduce } from '../../../shared/spki/reduce.ts';
import { keysOf } from '../../../shared/spki/resolve.ts';
import { CertStore } from '../../../shared/spki/store.ts';
import { threshold } from '../../../shared/spki/subject.ts';
import { grant, naming, NOW, principal, tag } from '../../support/certs.ts';
import { admits, ALL_REQUESTS, models, print } from '../../support/tag-model.ts';

const keys = Array.from({ length: 4 }, () => principal());
const [ROOT, SUBJECT] = [0, 3];

const key = fc.nat(3);
const name = fc.constantFrom('a', 'b');
const term = fc.record({
  key,
  names: fc.oneof(
    { weight: 3, arbitrary: fc.constant([]) },
    { weight: 3, arbitrary: fc.tuple(name) },
    fc.tuple(name, name),
  ),
});
const until = fc.constantFrom(-0.5, 1, 2, 3, 4, 5);
const nameCert = fc.record({ issuer: key, name, subject: term, until });
const quorum = fc.record({
  k: fc.integer({ min: 1, max: 2 }),
  of: fc.array(term, { minLength: 2, maxLength: 3 }),
});
const authCert = (subject) =>
  fc.record({
    issuer: key,
    subject,
    until,
    propagate: fc.constantFrom(true, true, true, false),
    rights: fc.constantFrom('r', 'w', 'rw', 'rw', 'rw'),
  });
const graphs = (subject) =>
  fc.uniqueArray(fc.oneof(nameCert, authCert(subject)), {
    minLength: 6,
    maxLength: 16,
    selector: JSON.stringify,
  });

const toSubject = (subject) =>
  subject.of ? threshold(subject.k, subject.of.map(toSubject)) : keys[subject.key].name(...subject.names);
const signedCache = new Map();

function sign(model) {
  const [issuer, subject, id] = [keys[model.issuer], toSubject(model.subject), JSON.stringify(model)];
  if (!signedCache.has(id))
    signedCache.set(
      id,
      model.name
        ? naming(issuer, model.name, subject, model)
        : grant(issuer, subject, `(* set ${[...model.rights].join(' ')})`, model),
    );
  return signedCache.get(id);
}

const queryFor = (body, more = {}) => ({
  root: keys[ROOT].id,
  subject: keys[SUBJECT].id,
  tag: tag(body),
  at: NOW,
  ...more,
});

/** Brute force: applies every cert to everything known, until nothing new comes of it. */
function closure(certs, right, delegable) {
  const names = new Map();
  const resolve = ({ key, names: path }) =>
    path.reduce(
      (holders, name) =>
        holders.flatMap((holder) =>
          [...(names.get(`${holder.key} ${name}`) ?? [])].map((member) => JSON.parse(member)),
        ),
      [{ key }],
    );
  for (let changed = true; changed;) {
    changed = false;
    for (const cert of certs.filter(({ name }) => name)) {
      const id = `${cert.issuer} ${cert.name}`;
      if (!names.has(id)) names.set(id, new Set());
      for (const member of resolve(cert.subject).map(({ key, person = id }) =>
        JSON.stringify({ key, person }),
      )) {
        changed ||= !names.get(id).has(member);
        names.get(id).add(member);
      }
    }
  }
  const givers = new Set();
  for (let round = 0; round < keys.length; round++) {
    for (const { issuer, subject, propagate } of certs.filter(({ rights }) => rights?.includes(right))) {
      const reaches = ({ key }) =>
        (key === SUBJECT && (propagate || !delegable)) || (propagate && givers.has(key));
      const signatories = (subject.of ?? [subject]).flatMap((each) =>
        resolve(each)
          .filter(reaches)
          .map((signatory) => ({ ...signatory, term: JSON.stringify(each) })),
      );
      const areTwo = (a, b) => a.term !== b.term && a.key !== b.key && (!a.person || a.person !== b.person);
      if (signatories.some((a) => subject.k !== 2 || signatories.some((b) => areTwo(a, b))))
        givers.add(issuer);
    }
  }
  return { proves: givers.has(ROOT), resolve };
}

/** The last day on which brute force still finds a proof. */
function lastDay(certs, rights, delegable) {
  return [5, 4, 3, 2, 1].find((day) =>
    rights.every(
      (right) =>
        closure(
          certs.filter(({ until }) => until >= day),
          right,
          delegable,
        ).proves,
    ),
  );
}

/** Brute force with revocation: rewrites a term cert by cert, as RFC 2693 does, remembering who has signed so far. */
function rewrites(certs, revoked) {
  const usable = certs.filter(({ until, rights }) => until > 0 && (rights ?? 'r').includes('r'));
  const seen = new Map([['start', { key: ROOT, names: [], mayGrant: true, above: [], isStart: true }]]);
  for (const { key, names, mayGrant, above, isStart } of seen.values()) {
    if (key === SUBJECT && names.length === 0 && !isStart) return true;
    for (const cert of usable.filter(
      ({ issuer, name }) => issuer === key && (name ? name === names[0] : mayGrant && names.length === 0),
    )) {
      const next = {
        key: cert.subject.key,
        names: [...cert.subject.names, ...names.slice(1)],
        mayGrant: cert.name ? mayGrant : cert.propagate,
        above: [...new Set([...above, key])].sort(),
      };
      const isCut = revoked.some(([by, target]) => target === cert && next.above.includes(by));
      if (!isCut && next.names.length <= 6) seen.set(JSON.stringify(next), next);
    }
  }
  return false;
}

describe('discovery agrees with brute force on small graphs', () => {
  it('with names, loops and thresholds: on whether there is a proof, and on how long the best one lasts', () => {
    const tally = { proved: 0, refused: 0, byThreshold: 0, byLinkedName: 0, byTwoChains: 0 };
    fc.assert(
      fc.property(
        graphs(fc.oneof(term, quorum)),
        fc.constantFrom(['r'], ['r', 'w']),
        fc.boolean(),
        (certs, rights, delegable) => {
          const query = queryFor(`(* set ${rights.join(' ')})`, { delegable });
          const store = new CertStore({ certs: certs.map(sign) });
          const proof = findProof(store, query);
          expect(proof && (proof.period.notAfter - NOW) / DAY).toBe(lastDay(certs, rights, delegable));
          tally[proof ? 'proved' : 'refused']++;
          if (!proof) {
            const { reason, signed } = nearestMiss(store, query);
            expect(signed === undefined).toBe(reason === 'no-chain');
            return;
          }
          // The certs that it names are enough by themselves.
          expect(findProof(new CertStore({ certs: proof.certs }), query)?.period.notAfter).toBe(
            proof.period.notAfter,
          );
          tally.byThreshold += proof.certs.some(({ cert }) => cert.subject.k === 2);
          tally.byLinkedName += proof.certs.some(({ cert }) => cert.subject.names?.length === 2);
          tally.byTwoChains += proof.chains.some((chain) => chain.certs.length < proof.certs.length);
        },
      ),
      { numRuns: 3000 },
    );
    for (const [kind, count] of Object.entries(tally)) expect(count, kind).toBeGreaterThan(5);
  });

  it('on who is in a name', () => {
    fc.assert(
      fc.property(fc.array(nameCert, { maxLength: 14 }), term, (certs, asked) => {
        const expected = closure(certs, 'r')
          .resolve(asked)
          .map((member) => keys[member.key].id);
        expect(
          new Set(keysOf(new CertStore({ certs: certs.map(sign) }), toSubject(asked), () => true)),
        ).toEqual(new Set(expected));
      }),
    );
  });

  it('with revocations by anyone, which count only from the issuer or above', () => {
    let mattered = 0;
    fc.assert(
      fc.property(
        graphs(term),
        fc.array(fc.tuple(key, fc.nat()), { minLength: 2, maxLength: 10 }),
        (certs, picks) => {
          const revoked = picks.map(([by, index]) => [by, certs[index % certs.length]]);
          const crls = revoked.map(([by, cert]) => issueCrl(keys[by], [sign(cert).cert.hash], NOW));
          const store = new CertStore({ certs: certs.map(sign), crls });
          const proof = findProof(store, queryFor('r'));
          expect(proof !== undefined).toBe(rewrites(certs, revoked));
          if (proof) expect(store.revocations.ending(dependenciesOf(proof))).toBeUndefined();
          if (proof || !rewrites(certs, [])) return;
          mattered++;
          expect(['revoked', 'expired']).toContain(nearestMiss(store, queryFor('r')).reason);
        },
      ),
      { numRuns: 1000 },
    );
    expect(mattered).toBeGreaterThan(20);
  });
});

describe('a reduced chain', () => {
  it('never exceeds a link, in tag, period or delegation', () => {
    const request = fc.constantFrom(...ALL_REQUESTS);
    const link = fc.record({
      model: models,
      from: fc.integer({ min: -5, max: 0 }),
      until: fc.integer({ min: 1, max: 5 }),
    });
    fc.assert(
      fc.property(request, fc.tuple(link, link, link), fc.boolean(), (asked, links, propagate) => {
        const widened = links.map((each) => ({
          ...each,
          model: admits(each.model, asked) ? each.model : { set: [each.model, asked] },
        }));
        const certs = widened.map((each, index) =>
          grant(keys[index], keys[index + 1], print(each.model), {
            ...each,
            propagate: index < 2 || propagate,
          }),
        );
        const reduced = reduce(findProof(new CertStore({ certs }), queryFor(print(asked))));
        const exceeding = ALL_REQUESTS.filter(
          (other) =>
            covers(reduced.tag, tag(print(other))) && !widened.every(({ model }) => admits(model, other)),
        );
        expect(exceeding).toEqual([]);
        expect(covers(reduced.tag, tag(print(asked)))).toBe(true);
        expect(reduced.propagate).toBe(propagate);
        expect(reduced.period).toEqual({
          notBefore: NOW + Math.max(...links.map(({ from }) => from)) * DAY,
          notAfter: NOW + Math.min(...links.map(({ until }) => until)) * DAY,
        });
      }),
    );
  });
});
