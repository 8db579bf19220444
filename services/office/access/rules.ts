import {
  ADMIN_ADD_RULE,
  ADMIN_OFFER,
  ADMIN_REMOVE_RULE,
  ADMIN_RULES,
  type ListedRule,
} from '../../../shared/api/admin/operations/rules.ts';
import { unique } from '../../../shared/base/collections.ts';
import { ProcuraError } from '../../../shared/base/errors.ts';
import { DAY } from '../../../shared/base/time.ts';
import { accessOf } from '../../../shared/organisation/access.ts';
import { isAdministration } from '../../../shared/organisation/administration.ts';
import { rowOf } from '../../../shared/organisation/effects.ts';
import { ENDED_BECAUSE } from '../../../shared/organisation/endings.ts';
import { accessId, isStanding } from '../../../shared/organisation/grants.ts';
import { NAMES } from '../../../shared/organisation/name-space.ts';
import type { People } from '../../../shared/organisation/people.ts';
import { Router } from '../../../shared/organisation/routing.ts';
import { mergedRows, type WayRow } from '../../../shared/organisation/rows.ts';
import { idOfRule, isLooser, looserThan, type Rule } from '../../../shared/organisation/rules.ts';
import type { SignedCert } from '../../../shared/spki/bundle.ts';
import { includesRight, type Right } from '../../../shared/spki/right.ts';
import type { Authority } from '../../gct/authority.ts';
import { serveAdmin } from '../../host/serving/admin-endpoint.ts';
import { changeWithEffects } from '../changes/change.ts';
import type { Draft } from '../changes/draft.ts';

/** The least time for which an office gets a right, so that it can go on granting through an outage. */
const OFFICE_LEASE = 180 * DAY;

/** Otherwise whoever may write rules could give themselves every other area. */
export function refuseAdministration({ resource }: Right): void {
  if (isAdministration(resource))
    throw new ProcuraError(
      'not-allowed',
      'No rule gives the right to administer. Someone who has it must pass it on.',
    );
}

export function isInFile(authority: Pick<Authority, 'fileRules' | 'host'>, rule: Rule): boolean {
  const { key } = authority.host;
  return authority.fileRules().some((other) => idOfRule(key, other) === idOfRule(key, rule));
}

function listed(authority: Pick<Authority, 'fileRules' | 'host'>, people: People, rule: Rule): ListedRule {
  const { group, approvers } = rule;
  return {
    ...rule,
    group: people.handleOf(group),
    approvers: approvers.map((id) => people.handleOf(id)),
    id: idOfRule(people.office, rule),
    inFile: isInFile(authority, rule),
  };
}

/** Adds a rule or replaces the one with its id. Unless it `stays`, removes that one. */
export function writeRule(draft: Draft, rule: Rule, { stays = true } = {}): void {
  const { people, authority } = draft;
  refuseAdministration(rule);
  if (isInFile(authority, rule))
    throw new ProcuraError(
      'conflict',
      `That rule is in the configuration file of ${authority.config.name}. ${stays ? 'Change' : 'Remove'} it there.`,
    );
  draft.record('rule', idOfRule(people.office, rule), stays ? { rule } : {});
  for (const person of people.within(people.term(rule.group))) draft.persons.add(person);
}

function grantsUnder({ people, store, certState }: Draft, rule: string): SignedCert[] {
  return people.records
    .all('terms')
    .flatMap(({ id, content }) => (content.under?.rule === rule ? (store.get(id) ?? []) : []))
    .filter((signed) => isStanding(certState, signed));
}

function rowsFor(draft: Draft, grants: readonly SignedCert[], resource: string): WayRow[] {
  const { people, before, authority } = draft;
  const accesses = new Set(grants.map((signed) => accessId(people, signed)));
  const holders = unique(grants.flatMap(({ cert }) => people.within(cert.subject))).flatMap(
    (id) => people.person(id) ?? [],
  );
  return mergedRows(
    holders.flatMap((person) =>
      accessOf(before, person, resource)
        .filter(({ access = '' }) => accesses.has(access))
        .map((way) => rowOf(person, way, (giver) => authority.nameOf(giver))),
    ),
  );
}

/** Who can get what by asking. */
export function serveRules(authority: Authority): void {
  const host = authority.host.base;
  serveAdmin(host, ADMIN_RULES, () => {
    const people = authority.people();
    return authority.rules().map((rule) => listed(authority, people, rule));
  });

  serveAdmin(host, ADMIN_ADD_RULE, (typed, by) =>
    changeWithEffects(authority, by, (draft) => {
      const { people, before } = draft;
      const idOf = (name: string): string => people.require(name, authority.config.name).id;
      const rule = { ...typed, group: idOf(typed.group), approvers: unique(typed.approvers.map(idOf)) };
      if (rule.needed > rule.approvers.length)
        throw new ProcuraError('bad-input', 'More must approve than there are approvers. Lower --needed.');
      const id = idOfRule(host.key, rule);
      draft.within = rule.resource;
      writeRule(draft, rule);
      const { able, needed } = new Router(before).approversUnder(rule, rule);
      const earlier = before.rules.find((other) => idOfRule(host.key, other) === id);
      return {
        id,
        replaced: earlier !== undefined,
        remaining:
          earlier && isLooser(earlier, rule) ? rowsFor(draft, grantsUnder(draft, id), rule.resource) : [],
        looser: looserThan(rule, before).map((other) => listed(authority, people, other)),
        lacksApprovers: able.length < needed,
      };
    }),
  );

  serveAdmin(host, ADMIN_REMOVE_RULE, ({ id, endGrants }, by) =>
    changeWithEffects(authority, by, (draft) => {
      const rule = draft.before.rules.find((each) => idOfRule(host.key, each) === id);
      const grants = grantsUnder(draft, id);
      if (rule) writeRule(draft, rule, { stays: false });
      draft.within = rule?.resource;
      if (endGrants) draft.revoke(grants, ENDED_BECAUSE.ruleRemoved);
      return { remaining: rule && !endGrants ? rowsFor(draft, grants, rule.resource) : [] };
    }),
  );

  if (host.key !== host.root) return;
  serveAdmin(host, ADMIN_OFFER, async ({ duration, ...right }, by) => {
    await changeWithEffects(authority, by, (draft) => {
      refuseAdministration(right);
      const isOffered = draft.before.rules.some(
        (rule) =>
          rule.group === NAMES.offices &&
          rule.delegable &&
          includesRight(rule, right) &&
          rule.longest >= duration,
      );
      const rule = {
        ...right,
        group: NAMES.offices,
        longest: Math.max(OFFICE_LEASE, duration),
        delegable: true,
        approvers: [],
        needed: 0,
      };
      if (!isOffered) draft.record('rule', idOfRule(host.key, rule), { rule });
      return {};
    });
    return {};
  });
}
