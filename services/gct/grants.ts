import {
  ADMIN_ADD_RULE,
  ADMIN_APPOINT,
  ADMIN_HOLDERS,
  ADMIN_OFFER,
  ADMIN_REMOVE_RULE,
  ADMIN_REVOKE,
  ADMIN_RULES,
  type Holder,
} from '../../shared/admin/operations.ts';
import { isAdministration } from '../../shared/admin/rights.ts';
import { unique } from '../../shared/collections.ts';
import { ProcuraError } from '../../shared/errors.ts';
import { heldBy, rightsOf } from '../../shared/office/downstream.ts';
import { NAMES } from '../../shared/office/roster.ts';
import { foldName } from '../../shared/search.ts';
import { type HashId, hashOf } from '../../shared/spki/hash.ts';
import { shortId } from '../../shared/spki/key.ts';
import { periodFrom } from '../../shared/spki/period.ts';
import { findProof } from '../../shared/spki/prove.ts';
import { includesRight, type Right, rightTag } from '../../shared/spki/right.ts';
import { term, termsOf, threshold } from '../../shared/spki/subject.ts';
import { DAY } from '../../shared/time.ts';
import { type Administrator, serveAdmin } from '../host/admin-endpoint.ts';
import type { Administration } from './administration.ts';
import type { Authority } from './authority.ts';
import type { Rule } from './config.ts';
import { requireKnownNames } from './people.ts';

/** The least time for which an office gets a right, so that it can go on granting through an outage. */
const OFFICE_LEASE = 180 * DAY;

/** A rule for the same people and place replaces the earlier one. */
function idOfRule({ host }: Authority, { resource, actions, group }: Rule): string {
  return hashOf(Buffer.from(JSON.stringify([host.key, resource, actions.toSorted(), group]))).slice(0, 8);
}

/** Otherwise whoever may write rules could give themselves every other area. */
function refuseAdministration({ resource }: Right): void {
  if (isAdministration(resource))
    throw new ProcuraError(
      'not-allowed',
      'No rule gives the right to administer. Someone who has it must pass it on.',
    );
}

function addRule(authority: Authority, rule: Rule): Promise<void> {
  refuseAdministration(rule);
  return authority.changeRules((rules) => [
    ...rules.filter((other) => idOfRule(authority, other) !== idOfRule(authority, rule)),
    rule,
  ]);
}

function revocable({ store, host }: Authority, id: string, by: Administrator): HashId[] {
  if (by.key === host.root && host.key === host.root && id.length === 64) return [id];
  const matches = store.all().filter(({ cert }) => cert.hash.startsWith(id) && rightsOf(cert).length > 0);
  if (matches.length > 1)
    throw new ProcuraError('bad-input', `Several grants start with ${id}. Give more of the id.`);
  if (
    by.key !== host.root &&
    matches.some(({ cert }) => rightsOf(cert).some(({ resource }) => isAdministration(resource)))
  )
    throw new ProcuraError(
      'not-allowed',
      'The right to administer is taken back by whoever gave it, or with the key of headquarters.',
    );
  return matches.map(({ cert }) => cert.hash);
}

function holdersOf(authority: Authority, filter: { resource?: string; person?: string }): Holder[] {
  const { store, host } = authority;
  const roster = authority.roster();
  const people = roster
    .people()
    .filter(
      ({ handle, name }) =>
        filter.person === undefined || [handle, foldName(name)].includes(foldName(filter.person)),
    );
  // A grant can also go straight to a key: one device's, or that of somebody outside the office.
  const bareKeys = unique(
    store
      .all()
      .flatMap(({ cert }) => (cert.kind === 'auth' && rightsOf(cert).length > 0 ? termsOf(cert.subject) : []))
      .filter(({ names }) => names.length === 0)
      .map(({ key }) => key),
  )
    .filter((key) => key !== host.key && !people.some((person) => person.key === key))
    .map((key) => ({
      key,
      handle: host.nameOf(key),
      name: host.personOf(key)?.name ?? `key ${shortId(key)}`,
    }))
    .filter(({ handle }) => filter.person === undefined || people.some((person) => person.handle === handle));

  return [...people, ...bareKeys].map(({ handle, name, key }) => {
    const query = { root: host.root, subject: key, at: roster.at, allowLegacy: authority.config.allowLegacy };
    const access = heldBy(store, query)
      .filter(
        ({ resource }) =>
          !filter.resource || resource.startsWith(filter.resource) || filter.resource.startsWith(resource),
      )
      .flatMap(({ resource, actions, until }) =>
        actions.map((action) => {
          const grants =
            findProof(store, { ...query, tag: rightTag({ resource, actions: [action] }) })?.certs.filter(
              ({ cert }) => cert.kind === 'auth',
            ) ?? [];
          return {
            resource,
            actions: [action],
            until,
            grant: grants.at(-1)?.cert.hash ?? '',
            via: grants.map(({ cert }) => host.nameOf(cert.issuer)),
          };
        }),
      );
    return { handle, name, key, access };
  });
}

/** Issuance rules, heads, and who holds what. */
export function serveGrants(authority: Authority, admin: Administration): void {
  const host = authority.host.base;
  const isRoot = host.key === host.root;
  serveAdmin(host, ADMIN_HOLDERS, (filter) => holdersOf(authority, filter));
  serveAdmin(host, ADMIN_RULES, () =>
    authority.rules().map((rule) => ({
      ...rule,
      id: idOfRule(authority, rule),
      inFile: authority.config.rules.includes(rule),
    })),
  );
  serveAdmin(host, ADMIN_ADD_RULE, async (rule) => {
    await requireKnownNames(authority, [rule.group, ...rule.approvers]);
    await addRule(authority, rule);
    return { id: idOfRule(authority, rule) };
  });
  serveAdmin(host, ADMIN_REMOVE_RULE, async ({ id }) => {
    if (authority.config.rules.some((rule) => idOfRule(authority, rule) === id))
      throw new ProcuraError(
        'conflict',
        `That rule is in the configuration file of ${host.config.name}. Remove it there.`,
      );
    await authority.changeRules((rules) => rules.filter((rule) => idOfRule(authority, rule) !== id));
    return {};
  });
  serveAdmin(host, ADMIN_REVOKE, async ({ id, reason }, by) => {
    const certs = revocable(authority, id, by);
    await admin.revoke(certs, reason);
    return { certs };
  });
  serveAdmin(host, ADMIN_APPOINT, async ({ names, needed, duration, office, ...right }, by) => {
    if (needed > unique(names).length)
      throw new ProcuraError('bad-input', 'More must agree than there are names. Lower --needed.');
    if (!isRoot) {
      refuseAdministration(right);
      await requireKnownNames(authority, names);
    } else if (by.key !== host.root)
      throw new ProcuraError('not-allowed', 'Pass on your own right with "procura delegate".');
    const terms = unique(names).map((name) => term(isRoot ? office : host.key, name));
    const signed = await authority.signGrant(
      terms.length === 1 && terms[0] ? terms[0] : threshold(needed, terms),
      right,
      periodFrom(host.now(), duration),
      true,
    );
    // What headquarters signs for a person reaches their wallet through the feed.
    await authority.keep({ certs: [signed] }, { announce: isRoot, reason: `appointed by ${by.name}` });
    return { id: signed.cert.hash, until: signed.cert.period.notAfter };
  });
  if (!isRoot) return;
  serveAdmin(host, ADMIN_OFFER, async ({ duration, ...right }) => {
    const isOffered = authority
      .rules()
      .some(
        (rule) =>
          rule.group === NAMES.offices &&
          rule.delegable &&
          includesRight(rule, right) &&
          rule.longest >= duration,
      );
    if (!isOffered)
      await addRule(authority, {
        ...right,
        group: NAMES.offices,
        longest: Math.max(OFFICE_LEASE, duration),
        delegable: true,
        approvers: [],
        needed: 0,
      });
    return {};
  });
}
