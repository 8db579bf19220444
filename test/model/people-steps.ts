// Each step chooses its arguments from the model, changes the model as its author means, and returns the real act.
import { expect } from 'vitest';
import {
  ADMIN_GROUP,
  ADMIN_INVITE,
  ADMIN_REMOVE,
  ADMIN_RENAME,
  ADMIN_SUSPEND,
} from '../../shared/api/admin/operations/people.ts';
import { movePerson } from '../../shared/api/admin/people.ts';
import { inviteDevice, removeDevice } from '../../wallet/identity/devices.ts';
import { colleaguesAt, groupsAt, peopleWho, requireThat, typed } from './choices.ts';
import { byId, depart, namesOf, newId, OFFICES, PATIENCE } from './model.ts';

const MOST = { people: 8, devices: 9, discarded: 2 };
const present = (model) => peopleWho(model, 'invited', 'active', 'suspended');

function enter(model, person) {
  const id = newId(model, 'person');
  model.people.push({
    human: id,
    status: 'invited',
    invitedUntil: model.now + PATIENCE,
    devices: [],
    formerGroups: [],
    ...person,
    id,
  });
  return model.people.at(-1);
}

function inviting({ id, office, handle, name }, options = {}) {
  return async (company, client) => {
    const input = { people: [{ handle, name, groups: [] }], again: false, ...options };
    const [{ link, problem }] = await client.call(company.office(office), ADMIN_INVITE, input);
    expect(problem).toBeUndefined();
    if (!client.dryRun) company.links.set(id, [link, ...(company.links.get(id) ?? [])]);
  };
}

/** Their wallets stay open and keep trying, until newer ones take their place. */
function discard(model, devices) {
  model.discarded.unshift(...devices);
  const forgotten = model.discarded.splice(MOST.discarded);
  return async (company) => {
    for (const device of forgotten) await company.forget(device);
  };
}

function addDevice(model, person) {
  requireThat(present(model).flatMap(({ devices }) => devices).length < MOST.devices);
  person.devices.push(newId(model, 'device'));
  return person.devices.at(-1);
}

function suspension(from, to) {
  return (model, pick) => {
    const person = pick(peopleWho(model, from));
    const input = { handle: typed(pick, person.handle), isSuspended: to === 'suspended', reason: 'leave' };
    person.status = to;
    return (company, client) => client.call(company.office(person.office), ADMIN_SUSPEND, input);
  };
}

function takingOut(model, group, id) {
  const member = byId(model.people, id) ?? byId(model.groups, id);
  group.members = group.members.filter((other) => other !== id);
  // It also lifts what followed a person from a group of that name at their last office.
  member.formerGroups &&= member.formerGroups.filter(({ handles }) => !handles.includes(group.handle));
  const input = { group: group.handle, member: member.handle, isIn: false, reason: 'changed role' };
  return (company, client) => client.call(company.office(group.office), ADMIN_GROUP, input);
}

async function expectEnded(company, links) {
  for (const link of links)
    await expect(company.join(`intruder${company.clock()}`, link)).rejects.toMatchObject({
      code: 'bad-invitation',
    });
}

export const PEOPLE_STEPS = {
  invite(model, pick, office = pick(['north', 'north', 'south'])) {
    requireThat(present(model).length < MOST.people);
    const handle = newId(model, 'p');
    return inviting(enter(model, { office, handle, name: `Fictional ${handle}` }));
  },

  inviteAgain(model, pick) {
    const person = pick(peopleWho(model, 'invited'));
    Object.assign(person, { invitedUntil: model.now + PATIENCE, isLinkLost: false });
    return async (company, client) => {
      await inviting(person)(company, client);
      await expectEnded(company, company.links.get(person.id).slice(1));
    };
  },

  giveLapsedHandleAway(model, pick) {
    const old = pick(peopleWho(model, 'invited').filter(({ invitedUntil }) => invitedUntil < model.now));
    requireThat(model.people.filter(({ human }) => human === old.human).length === 1);
    depart(model, old);
    return inviting(enter(model, { office: old.office, handle: old.handle, name: `Namesake ${old.id}` }));
  },

  join(model, pick) {
    const person = pick(
      peopleWho(model, 'invited').filter(
        ({ invitedUntil, isLinkLost }) => invitedUntil > model.now && !isLinkLost,
      ),
    );
    const earlier = model.people
      .findLast(({ human, status }) => human === person.human && status === 'gone')
      ?.devices.find((device) => model.discarded.includes(device));
    const device = addDevice(model, person);
    model.discarded = model.discarded.filter((other) => other !== earlier);
    person.status = 'active';
    return (company) => company.join(device, company.links.get(person.id)[0], earlier);
  },

  joinWithEndedInvitation(model, pick) {
    const { id, status, invitedUntil, isLinkLost } = pick(model.people);
    const isOpen = status === 'invited' && invitedUntil > model.now && !isLinkLost;
    return (company) => expectEnded(company, (company.links.get(id) ?? []).slice(isOpen ? 1 : 0));
  },

  addDevice(model, pick) {
    const person = pick(peopleWho(model, 'active').filter(({ devices }) => devices.length === 1));
    const device = addDevice(model, person);
    return async (company) =>
      company.join(device, await inviteDevice(company.wallets.get(person.devices[0])));
  },

  loseDevice(model, pick) {
    const person = pick(peopleWho(model, 'active').filter(({ devices }) => devices.length > 1));
    const lost = pick(person.devices);
    person.devices = person.devices.filter((device) => device !== lost);
    const tidy = discard(model, [lost]);
    return async (company) => {
      await removeDevice(company.wallets.get(person.devices[0]), company.wallets.get(lost).key, 'lost');
      await tidy(company);
    };
  },

  renamePerson(model, pick) {
    const person = pick(peopleWho(model, 'active', 'suspended'));
    const input = { handle: typed(pick, person.handle), to: newId(model, 'p') };
    person.handle = input.to;
    return (company, client) => client.call(company.office(person.office), ADMIN_RENAME, input);
  },

  renameGroup(model, pick) {
    const group = pick(model.groups);
    const input = { handle: typed(pick, group.handle), to: newId(model, 'g') };
    group.handles.push((group.handle = input.to));
    return (company, client) => client.call(company.office(group.office), ADMIN_RENAME, input);
  },

  suspend: suspension('active', 'suspended'),
  resume: suspension('suspended', 'active'),

  remove(model, pick) {
    const person = pick(present(model));
    requireThat(present(model).length > 5);
    depart(model, person);
    const tidy = discard(model, person.devices);
    return async (company, client) => {
      const outcome = await client.call(company.office(person.office), ADMIN_REMOVE, {
        handle: person.handle,
        reason: 'left',
      });
      if (!client.dryRun) await tidy(company);
      return outcome;
    };
  },

  rehire(model, pick) {
    const isLast = (old) =>
      old === model.people.findLast(({ human, handle }) => human === old.human || handle === old.handle);
    const { human, office, handle, name, formerGroups } = pick(peopleWho(model, 'gone').filter(isLast));
    requireThat(present(model).length < MOST.people);
    return inviting(enter(model, { human, office, handle, name, formerGroups }), {
      again: true,
      rehire: true,
    });
  },

  move(model, pick) {
    const old = pick(peopleWho(model, 'active', 'suspended'));
    const office = OFFICES.find((other) => other !== old.office);
    const names = namesOf(model, old);
    const groups = structuredClone(model.groups.filter(({ id }) => names.includes(id)));
    const { handle } = enter(model, {
      ...old,
      office,
      devices: [...old.devices],
      formerGroups: [...old.formerGroups, ...groups],
    });
    depart(model, old);
    return (company, client) =>
      movePerson(client, { from: company.office(old.office), to: company.office(office), handle });
  },

  addToGroup(model, pick, office = pick(['north', 'north', 'south'])) {
    // Both offices have groups with these names, and the second can be inside the first.
    const first = pick(['staff', 'research']);
    const find = (handle) => groupsAt(model, office).find(({ handles }) => handles[0] === handle);
    const member = pick([
      ...colleaguesAt(model, office),
      ...(first === 'staff' && find('research') ? [find('research')] : []),
    ]);
    if (!find(first))
      model.groups.push({ id: newId(model, 'group'), office, handle: first, handles: [first], members: [] });
    const group = find(first);
    group.members = [...new Set([...group.members, member.id])];
    const input = {
      group: typed(pick, group.handle),
      member: typed(pick, member.handle),
      isIn: true,
      reason: '',
    };
    return (company, client) => client.call(company.office(office), ADMIN_GROUP, input);
  },

  takeOutOfGroup(model, pick) {
    const group = pick(model.groups.filter(({ members }) => members.length > 0));
    return takingOut(model, group, pick(group.members));
  },

  /** The same, for someone who has something by one of the group's rules. */
  leaveGroupOfRule(model, pick) {
    const { under, to } = pick(
      model.grants.filter(
        ({ under, to, until }) =>
          until > model.now && byId(model.groups, under?.group)?.members.includes(to[0]),
      ),
    );
    return takingOut(model, byId(model.groups, under.group), to[0]);
  },

  swapGroupAndMember(model, pick) {
    const group = pick(model.groups);
    const input = {
      group: pick(colleaguesAt(model, group.office)).handle,
      member: group.handle,
      isIn: true,
      reason: '',
    };
    return async (company, client) => {
      const swapped = client.call(company.office(group.office), ADMIN_GROUP, input);
      await expect(swapped).rejects.toMatchObject({ code: 'conflict' });
    };
  },
};
