// What an administrator does to appointments, rules, policies and resources.
import { whatCan } from '../../shared/api/admin/access-report.ts';
import { addRule, appoint, revokeGrant, unpublish } from '../../shared/api/admin/actions.ts';
import { ADMIN_HAND_OVER, ADMIN_REMOVE_RULE } from '../../shared/api/admin/operations/rules.ts';
import { putOneLinePolicy, removePolicy } from '../../shared/api/admin/policies.ts';
import { resolveRight } from '../../shared/api/admin/resolve-right.ts';
import {
  ACTIONS,
  audiencesAt,
  colleaguesAt,
  handleOf,
  peopleWho,
  PLACES,
  requireThat,
  typed,
} from './choices.ts';
import {
  addGrant,
  bans,
  BOTH,
  byId,
  DAY,
  grantsOf,
  isSameAccess,
  namesOf,
  newId,
  policiesOn,
  powerOf,
  topOf,
  TOPS,
} from './model.ts';

const OFFICES = ['north', 'north', 'north', 'south'];

function several(pick, items, count) {
  const chosen = [];
  while (chosen.length < count) chosen.push(pick(items.filter((item) => !chosen.includes(item))));
  return chosen;
}

function appointing(model, office, to, needed, place, time) {
  addGrant(model, { to, needed, place, actions: BOTH, until: model.now + time, passOn: true });
  // What the office holds for a successor goes on with their renewal.
  for (const grant of model.grants.filter(({ meantUntil }) => meantUntil)) {
    const { id } = grant.signers.find(({ device }) => !device);
    const end = powerOf(model, id, grant.place, {
      jointly: grant.isJoint,
      despitePauses: true,
      ownOnly: true,
    });
    if (namesOf(model, byId(model.people, id)).some((name) => to.includes(name)))
      grant.until = Math.max(grant.until, Math.min(grant.meantUntil, end));
  }
  const names = to.map((id) => handleOf(model, id));
  return (company, client) =>
    appoint(client, company.office(office), {
      names,
      needed,
      resource: company.url(place),
      actions: BOTH,
      duration: time,
    });
}

function adding(model, pick, effect, subject, who) {
  const [id, place, actions] = [newId(model, 'policy'), pick(PLACES), pick([...ACTIONS, ['write']])];
  requireThat(model.policies.filter((policy) => policy.effect === effect).length < 3);
  requireThat(!model.policies.some((policy) => policy.effect === effect && policy.place === place));
  model.policies.push({ id, effect, place, actions, ...subject });
  const spelt = effect === 'Deny' ? pick([place, place.normalize('NFD'), `${place}*`]) : place;
  const typedActions = actions.map((action) => typed(pick, action));
  return async (company, client) => {
    const right = await resolveRight(client, `${company.branchOf(place).url}/${spelt}`, typedActions, {
      exact: true,
    });
    const outcome = await putOneLinePolicy(client, {
      ...right,
      effect,
      who: who && { name: who.name, office: who.office && company.office(who.office) },
    });
    company.ids.set(id, outcome.id);
    return outcome;
  };
}

/** Those of the head's grants that would end early go to the heir, and so do copies of the teams that they name. */
function inherit(before, model, head, heir) {
  const deputies = model.deputies
    .filter((row) => row.head === head.id && head.devices.includes(row.device))
    .map(({ deputy }) => deputy);
  const isHers = ({ id, device }) =>
    (id === head.id && (!device || head.devices.includes(device))) || deputies.includes(id);
  const copies = new Map();
  for (const team of model.teams.filter(({ owner }) => owner === head.id)) {
    const members = team.members.filter(({ device }) => !device || head.devices.includes(device));
    copies.set(team.id, newId(model, 'team'));
    model.teams.push({
      id: copies.get(team.id),
      owner: heir.id,
      name: team.name,
      isHeld: true,
      members: members.map(({ id }) => ({ id })),
    });
  }
  for (const grant of model.grants.filter(({ to, isJoint }) => isJoint || to.join() !== heir.id)) {
    const signer = grant.signers.find(isHers);
    if (!signer || grant.deputyship) continue;
    const endUnder = (id, state) =>
      Math.min(grant.until, powerOf(state, id, grant.place, { jointly: grant.isJoint, despitePauses: true }));
    const [remaining, end] = [signer.device ? endUnder(signer.id, model) : 0, endUnder(heir.id, model)];
    if (end <= remaining || remaining >= endUnder(signer.id, before)) continue;
    grant.signers = grant.signers.map((signer) => (isHers(signer) ? { id: heir.id } : signer));
    grant.to = grant.to.map((id) => copies.get(id) ?? id);
    grant.meantUntil ??= grant.until;
    grant.until = Math.min(grant.until, end);
  }
}

export const ADMIN_STEPS = {
  appoint(model, pick, office = pick(OFFICES)) {
    const people = colleaguesAt(model, office).map(({ id }) => id);
    const named = model.rules.flatMap(({ approvers }) => approvers).filter((id) => people.includes(id));
    const to = pick([...people, ...named, ...audiencesAt(model, office).slice(1, 2)]);
    return appointing(model, office, [to], 1, pick(TOPS), pick([20, 45, 90]) * DAY);
  },

  appointTogether(model, pick, office = pick(OFFICES)) {
    const to = several(pick, colleaguesAt(model, office), pick([2, 3])).map(({ id }) => id);
    return appointing(model, office, to, 2, pick(TOPS), pick([45, 90]) * DAY);
  },

  addRule(model, pick, office = pick(OFFICES)) {
    const [group, place, actions] = [pick(audiencesAt(model, office)), pick(TOPS), pick([...ACTIONS, BOTH])];
    const needed = pick([0, 1, 1, 2, 2]);
    const people = colleaguesAt(model, office).map(({ id }) => id);
    const heads = people.filter((id) => powerOf(model, id, place, { jointly: true }));
    const approvers = several(
      pick,
      heads.length >= needed ? heads : people,
      needed && Math.max(needed, Math.min(heads.length, 3)),
    );
    // No two rules are equally easy, so that it is clear which one applies.
    const key = JSON.stringify([office, group, place, actions]);
    model.rules = model.rules.filter((rule) => rule.key !== key);
    const longest = pick(
      [12, 14, 16, 18, 21, 24, 27, 30]
        .map((days) => days * DAY)
        .filter((time) => model.rules.every((rule) => rule.longest !== time)),
    );
    model.rules.push({ key, office, group, place, actions, longest, approvers, needed });
    const names = {
      group: typed(pick, handleOf(model, group)),
      approvers: approvers.map((id) => handleOf(model, id)),
    };
    return async (company, client) => {
      const outcome = await addRule(client, company.office(office), {
        ...names,
        resource: company.url(place),
        actions,
        longest,
        needed,
        delegable: false,
      });
      company.ids.set(key, outcome.id);
      return outcome;
    };
  },

  removeRule(model, pick) {
    const [{ key, office }, endGrants] = [pick(model.rules), pick([true, false])];
    model.rules = model.rules.filter((rule) => rule.key !== key);
    if (endGrants) model.grants = model.grants.filter(({ under }) => under?.rule !== key);
    return (company, client) =>
      client.call(company.office(office), ADMIN_REMOVE_RULE, { id: company.ids.get(key), endGrants });
  },

  /** Takes back each way that `what-can` shows for one person on one place. */
  revoke(model, pick) {
    const person = pick(peopleWho(model, 'active').filter((each) => grantsOf(model, each).length > 0));
    const { place } = pick(grantsOf(model, person));
    const shown = grantsOf(model, person).filter((grant) => grant.place === place);
    // The list leaves out a grant that a ban overrides whole, so the administrator would not see it.
    const isBanned = (action) =>
      policiesOn(model, person).some((policy) => policy.effect === 'Deny' && bans(policy, place, action));
    requireThat(!shown.some(({ actions }) => actions.every(isBanned)));
    model.grants = model.grants.filter((grant) => !shown.some((other) => isSameAccess(grant, other)));
    return async (company, client) => {
      const { rows } = await whatCan(client, person.handle, company.office(person.office));
      for (const { grant } of rows.filter((row) => row.grant && row.resource === company.url(place)))
        await revokeGrant(client, grant.slice(0, 12), 'changed role');
    };
  },

  handOver(model, pick) {
    const isHers = (grant, id) => grant.passOn && grant.signers.length === 0 && grant.to.includes(id);
    const head = pick(
      peopleWho(model, 'active').filter(({ id }) =>
        model.grants.some((grant) => isHers(grant, id) && grant.needed === 1),
      ),
    );
    const heir = pick(colleaguesAt(model, head.office).filter((other) => other !== head));
    const before = structuredClone(model);
    const swapped = (ids, needed) => {
      const next = [...new Set(ids.map((id) => (id === head.id ? heir.id : id)))];
      return next.length >= needed ? next : ids;
    };
    for (const grant of model.grants.filter((each) => isHers(each, head.id)))
      grant.to = swapped(grant.to, grant.needed);
    for (const rule of model.rules) rule.approvers = swapped(rule.approvers, rule.needed);
    inherit(before, model, head, heir);
    return (company, client) =>
      client.call(company.office(head.office), ADMIN_HAND_OVER, { from: head.handle, to: heir.handle });
  },

  banPerson(model, pick) {
    const { human, handle } = pick(peopleWho(model, 'active', 'suspended'));
    return adding(model, pick, 'Deny', { human }, { name: typed(pick, handle) });
  },

  banGroup(model, pick) {
    const { id, handle, office } = pick(model.groups);
    return pick([true, false])
      ? adding(model, pick, 'Deny', { handle }, { name: handle })
      : adding(model, pick, 'Deny', { member: id }, { name: handle, office });
  },

  banEveryone: (model, pick) => adding(model, pick, 'Deny', {}),

  permit(model, pick) {
    const { id, handle, office } = pick([...peopleWho(model, 'active'), ...model.groups]);
    return adding(model, pick, 'Permit', { member: id }, { name: handle, office });
  },

  removePolicy(model, pick) {
    const { id } = pick(model.policies);
    model.policies = model.policies.filter((policy) => policy !== byId(model.policies, id));
    return (company, client) => removePolicy(client, company.ids.get(id));
  },

  changeRoute(model, pick) {
    const [top, title] = [pick(TOPS), newId(model, 'Title ')];
    return async (company) => void (await company.publish(top, title));
  },

  publishSomethingElse(model, pick) {
    const top = pick(TOPS);
    const stays = ({ place, effect }) => topOf(place) !== top || effect === 'Deny';
    for (const table of ['grants', 'rules', 'requests', 'policies'])
      model[table] = model[table].filter(stays);
    return async (company, client) => {
      const outcome = await unpublish(client, company.url(top));
      if (!client.dryRun) await company.publish(top);
      return outcome;
    };
  },
};
