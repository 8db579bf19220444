import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { DAY, SECOND } from '../../../shared/base/time.ts';
import { findProof } from '../../../shared/spki/prove.ts';
import { reduce } from '../../../shared/spki/reduce.ts';
import { requestTag } from '../../../shared/spki/right.ts';
import { CertStore } from '../../../shared/spki/store.ts';
import { combineStore } from '../../../shared/xacml/combine.ts';
import { DerivedPolicy } from '../../../shared/xacml/derived-policy.ts';
import {
  derivedId,
  entitlementFrom,
  readDerivedPolicy,
  writeDerivedPolicy,
} from '../../../shared/xacml/derived.ts';
import { PolicyIndex } from '../../../shared/xacml/policy-index.ts';
import { compilePolicy } from '../../../shared/xacml/policy.ts';
import { requestFor } from '../../../shared/xacml/request.ts';
import { writeSimplePolicy } from '../../../shared/xacml/simple.ts';
import { parseXml } from '../../../shared/xml/parse.ts';
import { writeXml } from '../../../shared/xml/write.ts';
import { grant, NOW, principal } from '../../support/certs.ts';

const SITE = 'https://files.example/';
const [root, holder] = [principal(), principal()];
const asking = (path, action = 'read', now = NOW, subject = holder.id) =>
  requestFor({ subject, resource: SITE + path, action }, now);

function derive(body, path = 'research/a/', action = 'read') {
  const attempt = { subject: holder.id, resource: SITE + path, action };
  const proof = findProof(new CertStore({ certs: [grant(root, holder, body)] }), {
    root: root.id,
    subject: holder.id,
    tag: requestTag(attempt.resource, action),
    at: NOW,
  });
  return entitlementFrom(reduce(proof), [{ cert: 'aa', revokers: [root.id] }], attempt, SITE, NOW);
}

describe('a derived policy', () => {
  const entitlement = derive(`(${SITE}research read)`);
  const element = parseXml(writeXml(writeDerivedPolicy(entitlement)));
  const policy = compilePolicy(element);

  it('permits this key, these actions, this subtree and this period, and says nothing of the rest', () => {
    const permitted = [asking('research/'), asking('research/x/y/')];
    const others = [
      asking('research-old/'),
      asking(''),
      asking('research/', 'write'),
      asking('research/', 'read', NOW + 10 * DAY),
      asking('research/', 'read', NOW - 2 * DAY),
      asking('research/', 'read', NOW, root.id),
    ];
    expect(permitted.map((request) => policy.evaluate(request).decision)).toEqual(['Permit', 'Permit']);
    expect(others.map((request) => policy.evaluate(request).decision)).toEqual(
      others.map(() => 'NotApplicable'),
    );
    expect([readDerivedPolicy(element), policy.canDeny]).toEqual([entitlement, false]);
  });

  it('decides by its own entitlement, however many others have been used in between', () => {
    const held = new DerivedPolicy(derivedId(entitlement), entitlement);
    const path = fc.constantFrom('', 'a/', 'a/b/', 'ab/');
    const action = fc.constantFrom('read', 'write');
    const subject = fc.constantFrom(holder.id, root.id);
    const period = { notBefore: NOW, notAfter: NOW + SECOND };
    let permits = 0;
    fc.assert(
      fc.property(
        fc.record({
          subject,
          path,
          scope: fc.constantFrom('subtree', 'exact'),
          actions: fc.uniqueArray(action, { minLength: 1 }),
        }),
        fc.record({ subject, path, action, at: fc.constantFrom(-1, 0, SECOND - 1, SECOND) }),
        ({ path, ...terms }, asked) => {
          const given = { ...terms, resource: SITE + path, period, dependencies: [] };
          const isCovered =
            asked.subject === given.subject &&
            (given.scope === 'exact' ? asked.path === path : asked.path.startsWith(path)) &&
            given.actions.includes(asked.action) &&
            asked.at >= 0 &&
            asked.at < SECOND;
          const request = asking(asked.path, asked.action, NOW + asked.at, asked.subject);
          expect(new DerivedPolicy(derivedId(given), given).evaluate(request).decision).toBe(
            isCovered ? 'Permit' : 'NotApplicable',
          );
          expect(held.evaluate(asking('research/')).decision).toBe('Permit');
          if (isCovered) permits++;
        },
      ),
      { numRuns: 1500 },
    );
    expect(permits).toBeGreaterThan(30);
  });

  it('does not block a later grant of another action', () => {
    const later = compilePolicy(writeDerivedPolicy(derive(`(${SITE}research write)`, 'research/', 'write')));
    expect(combineStore([policy, later], asking('research/', 'write')).decision).toBe('Permit');
  });

  it('is never wider than an unusual tag, or than the branch', () => {
    expect(derive(`(access "${SITE}research/a/" read)`)).toMatchObject({
      resource: `${SITE}research/a/`,
      scope: 'exact',
      actions: ['read'],
    });
    expect(derive(`(access (* prefix "${SITE}res") read)`)).toMatchObject({
      resource: `${SITE}research/`,
      scope: 'subtree',
    });
    expect(derive(`(* set (${SITE}research read) (${SITE}payroll write))`).actions).toEqual(['read']);
    expect(derive('(*)')).toMatchObject({ resource: SITE, actions: ['read', 'write'] });
  });

  it('is found by the index only for its own subject and place, until it is removed', () => {
    const index = new PolicyIndex();
    index.set({ policy });
    index.set({
      policy: compilePolicy(
        writeSimplePolicy({ id: 'ban', description: '', effect: 'Deny', resource: SITE }),
      ),
    });
    const found = (request) => index.candidates(request).length;
    expect(
      [asking('research/x/'), asking('payroll/'), asking('research/', 'read', NOW, root.id)].map(found),
    ).toEqual([2, 1, 1]);
    index.delete(policy.id);
    expect(found(asking('research/x/'))).toBe(1);
  });
});

describe("an administrator's policy", () => {
  const V1 = 'urn:oasis:names:tc:xacml:1.0';
  const value = (type, text) =>
    `<AttributeValue DataType="http://www.w3.org/2001/XMLSchema#${type}">${text}</AttributeValue>`;
  const apply = (name, ...args) => `<Apply FunctionId="${V1}:function:${name}">${args.join('')}</Apply>`;
  const failing = apply('boolean-one-and-only', apply('boolean-bag'));
  const rule = (effect, condition = value('boolean', 'true')) =>
    `<Rule RuleId="r" Effect="${effect}"><Condition>${condition}</Condition></Rule>`;
  const policy = (algorithm, ...rules) =>
    compilePolicy(
      parseXml(
        `<Policy xmlns="urn:oasis:names:tc:xacml:2.0:policy:schema:os" PolicyId="p" RuleCombiningAlgId="${V1}:rule-combining-algorithm:${algorithm}"><Target/>${rules.join('')}</Policy>`,
      ),
    );

  it.each([
    ['deny-overrides', [rule('Permit'), rule('Deny')], 'Deny'],
    ['deny-overrides', [rule('Permit'), rule('Deny', failing)], 'Indeterminate'],
    ['deny-overrides', [rule('Permit', failing), rule('Permit')], 'Permit'],
    ['permit-overrides', [rule('Deny'), rule('Permit')], 'Permit'],
    ['permit-overrides', [rule('Deny'), rule('Permit', failing)], 'Indeterminate'],
    ['first-applicable', [rule('Deny', value('boolean', 'false')), rule('Permit'), rule('Deny')], 'Permit'],
    ['first-applicable', [rule('Permit', apply('or', value('boolean', '1'), failing))], 'Permit'],
    ['first-applicable', [], 'NotApplicable'],
  ])('combines by %s (%#)', (algorithm, rules, decision) => {
    expect(policy(algorithm, ...rules).evaluate(asking('')).decision).toBe(decision);
  });

  it("that fails outranks another's Permit", () => {
    expect(
      combineStore(
        [policy('first-applicable', rule('Permit')), policy('first-applicable', rule('Deny', failing))],
        asking(''),
      ).decision,
    ).toBe('Indeterminate');
  });

  it.each([
    [
      rule('Permit', apply('string-equal', value('string', 'a'), value('integer', '1'))),
      'which takes (string, string)',
    ],
    [rule('Permit', value('integer', '1')), 'must be a boolean'],
    [rule('Permit', value('boolean', 'yes')), 'not a boolean'],
    [rule('Permit', apply('made-up')), 'not supported'],
    [rule('Allow'), 'Write Permit or Deny'],
    ['<Rule RuleId="r" Effect="Permit"><Conditon/></Rule>', 'not supported inside <Rule>'],
  ])('is refused on the way in (%#)', (text, why) => {
    expect(() => policy('first-applicable', text)).toThrow(why);
  });
});
