// What employees and heads do in their wallets.
import { expect } from 'vitest';
import { extend, listAccess } from '../../wallet/access/holdings.ts';
import { delegate } from '../../wallet/giving/delegate.ts';
import { appointDeputy, dismissDeputy, listDeputies } from '../../wallet/giving/deputy.ts';
import { reissuable, reissue } from '../../wallet/giving/reissue.ts';
import { revoke } from '../../wallet/giving/revoke.ts';
import { addMembers, removeMember } from '../../wallet/giving/teams.ts';
import { isLive, listGiven } from '../../wallet/giving/tree.ts';
import { approve, refuse } from '../../wallet/office/inbox.ts';
import { ask, withdraw } from '../../wallet/office/requests.ts';
import {
  ACTIONS,
  colleaguesAt,
  groupsAt,
  handleOf,
  peopleWho,
  PLACES,
  requireThat,
  typed,
} from './choices.ts';
import {
  addGrant,
  BOTH,
  byId,
  DAY,
  endOf,
  grantRequest,
  grantsOf,
  INNER,
  latestEnd,
  namedIn,
  newId,
  outcomeOf,
  PATIENCE,
  policiesOn,
  powerOf,
  routeOf,
  ruleFor,
  topOf,
  TOPS,
  waitsFor,
} from './model.ts';

const headsIn = (model) =>
  peopleWho(model, 'active').filter(({ id }) => TOPS.some((top) => powerOf(model, id, top)));
const teamsOf = (model, { id }) => model.teams.filter(({ owner, isHeld }) => owner === id && !isHeld);

/** Does something in the wallet on one of a person's devices. */
function at(pick, person) {
  const device = pick(person.devices);
  return {
    device,
    signer: { id: person.id, device },
    act: (work) => (company) => work(company.wallets.get(device), company),
  };
}

function giving(model, pick, head, place, to, passOn) {
  const time = pick(
    [2, 5, 9, 19]
      .map((days) => days * DAY)
      .filter((each) => model.now + each < powerOf(model, head.id, place)),
  );
  const actions = passOn ? BOTH : pick(ACTIONS);
  const { signer, act } = at(pick, head);
  addGrant(model, { to: [to.id], place, actions, until: model.now + time, passOn, signers: [signer] });
  const recipient = to.owner ? { team: to.name } : { name: typed(pick, to.handle) };
  const typedActions = actions.map((action) => typed(pick, action));
  return act((wallet, company) =>
    delegate(wallet, {
      resource: company.url(place),
      actions: typedActions,
      to: [recipient],
      duration: time,
      delegable: passOn,
    }),
  );
}

/** Files a request, unless a like one is waiting or nobody else is named to approve it. */
function filing(model, person, wish) {
  const rule = ruleFor(model, person, wish.place, wish.actions);
  requireThat(
    rule && namedIn(model, rule, rule.needed).filter((id) => id !== person.id).length >= rule.needed,
  );
  requireThat(
    !model.requests.some(({ requester, place }) => requester === person.id && place === wish.place),
  );
  const request = {
    ...wish,
    id: newId(model, 'request'),
    requester: person.id,
    group: rule.group,
    lapsesAt: model.now + PATIENCE,
    approvals: [],
  };
  model.requests.push(request);
  return request;
}

function deciding(model, pick) {
  const request = pick(model.requests.filter((each) => waitsFor(model, each).length > 0));
  return { request, ...at(pick, byId(model.people, pick(waitsFor(model, request)))) };
}

export const WALLET_STEPS = {
  give(model, pick) {
    const head = pick(headsIn(model));
    const place = pick(PLACES.filter((each) => powerOf(model, head.id, each)));
    const people = colleaguesAt(model, head.office).filter((other) => other !== head);
    const staffed = teamsOf(model, head).filter(({ members }) => members.length > 0);
    const to = pick([...people, ...groupsAt(model, head.office).slice(0, 1), ...staffed, ...staffed]);
    return giving(
      model,
      pick,
      head,
      place,
      to,
      people.includes(to) && TOPS.includes(place) && pick([true, false]),
    );
  },

  /** Gives the same access once more, so that several certs stand behind it. */
  renew(model, pick) {
    const grant = pick(
      model.grants.filter(
        ({ signers, isJoint, deputyship }) => signers.length === 1 && !isJoint && !deputyship,
      ),
    );
    const head = pick(headsIn(model).filter(({ id }) => id === grant.signers[0].id));
    const to = pick(
      [...colleaguesAt(model, head.office), ...teamsOf(model, head)].filter(
        ({ id }) => id === grant.to[0] && id !== head.id,
      ),
    );
    return giving(model, pick, head, grant.place, to, grant.passOn);
  },

  takeBack(model, pick) {
    const grant = pick(
      model.grants.filter((each) => each.signers.length > 0 && !each.deputyship && endOf(model, each)),
    );
    const giver = byId(model.people, pick(grant.signers).id);
    requireThat(giver.status === 'active');
    const [{ place }, team] = [grant, byId(model.teams, grant.to[0])];
    const nameOf = ({ to: [id] }) => byId(model.teams, id)?.name ?? id;
    model.grants = model.grants.filter(
      (other) =>
        other.deputyship ||
        other.place !== place ||
        nameOf(other) !== nameOf(grant) ||
        !other.signers.some(({ id }) => id === giver.id),
    );
    const handle = handleOf(model, grant.to[0]);
    const isTheirs = (to) =>
      team
        ? to.kind === 'team' && to.name.startsWith(team.name)
        : to.kind !== 'deputy' && (to.handle ?? to.name) === handle;
    return at(pick, giver).act(async (wallet, company) => {
      const given = (await listGiven(wallet)).filter(
        (each) => isLive(each) && each.resource === company.url(place) && isTheirs(each.to),
      );
      expect(given, 'what the wallet lists as given').not.toEqual([]);
      await revoke(
        wallet,
        given.map(({ id }) => id),
        'project ended',
      );
    });
  },

  addToTeam(model, pick) {
    const head = pick(headsIn(model));
    if (!teamsOf(model, head).length)
      model.teams.push({
        id: newId(model, 'team'),
        owner: head.id,
        name: `${newId(model, 'crew ')}.`,
        members: [],
      });
    const team = pick(teamsOf(model, head));
    const { id, handle } = pick(
      colleaguesAt(model, head.office).filter(
        (other) => !team.members.some((member) => member.id === other.id),
      ),
    );
    const { device, act } = at(pick, head);
    team.members.push({ id, device });
    return act((wallet) => addMembers(wallet, [{ team: team.name, person: handle }]));
  },

  takeOutOfTeam(model, pick) {
    const head = pick(peopleWho(model, 'active').filter((person) => teamsOf(model, person).length > 0));
    const team = pick(teamsOf(model, head));
    const { id } = pick(
      team.members.filter(
        (member) => head.devices.includes(member.device) && byId(model.people, member.id).status !== 'gone',
      ),
    );
    team.members = team.members.filter((member) => member.id !== id);
    const handle = handleOf(model, id);
    return at(pick, head).act((wallet) => removeMember(wallet, team.name, handle, 'left the project'));
  },

  nameDeputy(model, pick) {
    const head = pick(headsIn(model).filter(({ id }) => !model.deputies.some((row) => row.head === id)));
    const deputy = pick(colleaguesAt(model, head.office).filter((other) => other !== head));
    const held = TOPS.filter((top) => powerOf(model, head.id, top));
    const [only, time] = [pick([undefined, [pick(held)]]), pick([4, 11]) * DAY];
    const { device, signer, act } = at(pick, head);
    const row = {
      id: newId(model, 'deputyship'),
      head: head.id,
      deputy: deputy.id,
      device,
      until: model.now + time,
    };
    model.deputies.push(row);
    for (const place of only ?? held) {
      const until = Math.min(row.until, powerOf(model, head.id, place));
      addGrant(model, {
        to: [deputy.id],
        place,
        actions: BOTH,
        until,
        passOn: true,
        signers: [signer],
        deputyship: row.id,
      });
    }
    return act((wallet, company) =>
      appointDeputy(
        wallet,
        deputy.handle,
        wallet.now(),
        wallet.now() + time,
        only?.map((top) => company.url(top)),
      ),
    );
  },

  dismissDeputy(model, pick) {
    const row = pick(model.deputies);
    const head = byId(model.people, row.head);
    requireThat(head.status === 'active' && head.devices.includes(row.device));
    model.deputies = model.deputies.filter((other) => other !== row);
    return at(pick, head).act(async (wallet) => dismissDeputy(wallet, (await listDeputies(wallet))[0].id));
  },

  /** Signs again what a predecessor or a lost device gave. */
  adopt(model, pick) {
    const isLeftOver = (person, device) => !person.devices.includes(device);
    const hasLeftOvers = (person) =>
      model.grants.some(({ signers }) =>
        signers.some(({ id, device }) => id === person.id && isLeftOver(person, device)),
      );
    const head = pick(peopleWho(model, 'active').filter(hasLeftOvers));
    const { device, act } = at(pick, head);
    const ends = model.grants.map(({ place, isJoint }) => latestEnd(model, head.id, place, isJoint));
    for (const [index, grant] of model.grants.entries())
      for (const signer of grant.signers.filter(
        // The office keeps holding a predecessor's part of a joint grant.
        ({ id, device: old }) =>
          id === head.id && isLeftOver(head, old) && ends[index] && (old || !grant.isJoint),
      )) {
        signer.device = device;
        grant.until = Math.min(grant.meantUntil ?? grant.until, ends[index]);
        grant.meantUntil = undefined;
      }
    for (const row of model.deputies)
      if (row.head === head.id && isLeftOver(head, row.device)) row.device = device;
    for (const team of model.teams.filter(({ owner }) => owner === head.id)) {
      requireThat(!team.isHeld || !teamsOf(model, head).some(({ name }) => name === team.name));
      team.isHeld = false;
      for (const member of team.members) if (isLeftOver(head, member.device)) member.device = device;
    }
    return act(async (wallet) => {
      const offered = (await reissuable(wallet)).filter(({ cause }) =>
        ['hand-over', 'old-device'].includes(cause),
      );
      await reissue(
        wallet,
        offered.map(({ id }) => id),
      );
    });
  },

  ask(model, pick) {
    const person = pick(peopleWho(model, 'active'));
    const wishes = PLACES.flatMap((place) => ACTIONS.map((actions) => ({ place, actions })));
    const isForApprovers = (wish) => {
      const { able, needed } = routeOf(model, { ...wish, requester: person.id });
      return needed > 0 && able.length >= needed;
    };
    const isAllowed = (wish) => ruleFor(model, person, wish.place, wish.actions);
    const { place, actions } = pick(wishes.filter(pick([isAllowed, isForApprovers, isForApprovers])));
    const time = pick([3, 7, 40]) * DAY;
    const { id } = filing(model, person, { place, actions, time });
    return at(pick, person).act(async (wallet, company) => {
      company.ids.set(
        id,
        (await ask(wallet, { resource: company.url(place), actions, duration: time, reason: 'work' })).id,
      );
    });
  },

  extend(model, pick) {
    const base = pick(model.grants.filter(({ under }) => under));
    const [person, { place, actions }, time] = [byId(model.people, base.to[0]), base, pick([3, 7]) * DAY];
    // With no other way in and no ban, the list shows exactly this access.
    const others = [...grantsOf(model, person), ...policiesOn(model, person)].filter(
      (way) => topOf(way.place) === topOf(place),
    );
    requireThat(person.status === 'active' && others.length === 1 && others[0] === base);
    const { id } = filing(model, person, {
      place,
      actions,
      time,
      base: base.id,
      baseEnd: endOf(model, base),
    });
    return at(pick, person).act(async (wallet, company) => {
      const holding = (await listAccess(wallet)).find(
        ({ resource, status }) => resource === company.url(place) && status === 'active',
      );
      company.ids.set(id, (await extend(wallet, holding.id, { duration: time, reason: 'more work' })).id);
    });
  },

  approve(model, pick) {
    const { request, signer, act } = deciding(model, pick);
    const { rule, needed } = routeOf(model, request);
    const place = pick([request.place, request.place, topOf(request.place) + INNER]);
    const [actions, time] = [
      pick([request.actions, request.actions, ['read']]),
      pick([request.time, request.time, 2 * DAY]),
    ];
    const isJoint = needed > 1;
    request.approvals.push({
      ...signer,
      place,
      actions,
      time,
      isJoint,
      end: latestEnd(model, signer.id, place, isJoint),
    });
    if (request.approvals.length >= needed) {
      // Two who were appointed apart, each with someone else, can give nothing together.
      requireThat(endOf(model, outcomeOf(model, request, rule)) > 0);
      grantRequest(model, request, rule);
    }
    return act((wallet, company) =>
      approve(wallet, company.ids.get(request.id), { resource: company.url(place), actions, duration: time }),
    );
  },

  refuse(model, pick) {
    const { request, act } = deciding(model, pick);
    model.requests = model.requests.filter((other) => other !== request);
    return act((wallet, company) => refuse(wallet, company.ids.get(request.id), 'not needed'));
  },

  withdraw(model, pick) {
    const request = pick(
      model.requests.filter(({ requester }) => byId(model.people, requester).status === 'active'),
    );
    model.requests = model.requests.filter((other) => other !== request);
    return at(pick, byId(model.people, request.requester)).act((wallet, company) =>
      withdraw(wallet, company.ids.get(request.id)),
    );
  },
};
