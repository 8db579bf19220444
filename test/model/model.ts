// What people meant, as plain tables. It knows nothing of keys or certs, and shares no code with the product.

export const HOUR = 3_600_000;
export const DAY = 24 * HOUR;
/** How long an invitation or a request waits. */
export const PATIENCE = 14 * DAY;

export const OFFICES = ['north', 'south'];
export const TOPS = ['lab/', 'pay/', 'docs/'];
export const INNER = 'relatórios/';
export const BOTH = ['read', 'write'];

/** Every question that is put to a branch. The third of each top is the inner folder, spelt another way. */
export const CELLS = TOPS.flatMap((top) => [
  ...BOTH.map((action) => ({ path: `${top}a.txt/`, action })),
  ...BOTH.map((action) => ({ path: `${top}${INNER}b.txt/`, action })),
  { path: `${top}${INNER.toUpperCase().normalize('NFD')}b.txt/`, action: 'read' },
]);

export function emptyModel() {
  return {
    now: 0,
    serial: 0,
    /** { id, human, handle, name, office, status, invitedUntil, devices, formerGroups }. A move or a rehiring makes a new row. */
    people: [],
    /** { id, office, handle, handles, members } */
    groups: [],
    /** { id, owner, name, members: [{ id, device }] }. No device means that the office holds it for an heir. */
    teams: [],
    /** { id, to, needed, place, actions, until, passOn, signers: [{ id, device }], under, isJoint, deputyship }. The office has no signers. */
    grants: [],
    /** { id, head, deputy, device, until } */
    deputies: [],
    /** { key, office, group, place, actions, longest, approvers, needed } */
    rules: [],
    /** { id, requester, place, actions, time, lapsesAt, group, approvals, base, baseEnd } */
    requests: [],
    /** The ids of the requests that were granted. */
    granted: [],
    /** { id, effect, place, actions, human | member | handle }. With none of the three it is about everyone. */
    policies: [],
    /** Devices that were lost, or whose owner has left. */
    discarded: [],
  };
}

export const newId = (model, kind) => `${kind}${++model.serial}`;
export const byId = (rows, id) => rows.find((row) => row.id === id);
export const topOf = (place) => place.slice(0, place.indexOf('/') + 1);
export const everyoneAt = (office) => `members of ${office}`;

export const covers = (right, place, actions) =>
  place.startsWith(right.place) && actions.every((action) => right.actions.includes(action));

const folded = (text) => text.normalize('NFC').toLowerCase();
export const bans = (ban, path, action) =>
  folded(path).startsWith(folded(ban.place)) && ban.actions.includes(action);

/** The ids under which a person can be named: their own, and their groups'. */
export function namesOf(model, person) {
  if (person.status === 'gone') return [];
  const names = new Set([person.id, everyoneAt(person.office)]);
  for (const name of names)
    for (const { id, members } of model.groups) if (members.includes(name)) names.add(id);
  return [...names];
}

/** A pause is a suspension or a lost device. It stops things without ending them. */
function isPaused(model, { id, device }) {
  const person = byId(model.people, id);
  return Boolean(device) && !(person.status === 'active' && person.devices.includes(device));
}

function reaches(model, grant, person, despitePauses) {
  const names = namesOf(model, person);
  return grant.to.some((id) => {
    const team = byId(model.teams, id);
    const isIn = (member) =>
      names.includes(member.id) &&
      (despitePauses || !isPaused(model, { id: team.owner, device: member.device }));
    return team ? team.members.some(isIn) : names.includes(id);
  });
}

const latest = (ends) => Math.max(0, ...ends);

/** The grants under which someone can pass a place on. With `jointly`, also those that they hold together with others. */
function sourcesOf(model, id, place, { jointly = false, despitePauses = false, ownOnly = false } = {}) {
  return model.grants.filter(
    (grant) =>
      grant.passOn &&
      !(ownOnly && grant.deputyship) &&
      place.startsWith(grant.place) &&
      (jointly || grant.needed === 1) &&
      reaches(model, grant, byId(model.people, id), despitePauses),
  );
}

/** Until when someone can pass a place on, or 0. */
export function powerOf(model, id, place, options = {}, above = []) {
  return latest(
    sourcesOf(model, id, place, options)
      .filter((grant) => !above.includes(grant))
      .map((grant) => endOf(model, grant, options.despitePauses, above)),
  );
}

/** How late someone's grant may end. It outlasts their own right, to go on if that is renewed, but never a deputyship. */
export const latestEnd = (model, id, place, jointly) =>
  powerOf(model, id, place, { jointly, ownOnly: true }) ? Infinity : powerOf(model, id, place, { jointly });

/** Until when a grant works, or 0. */
export function endOf(model, grant, despitePauses = false, above = []) {
  if (grant.signers.length === 0) return grant.until;
  const signers = grant.signers.filter((signer) => despitePauses || !isPaused(model, signer));
  const alone = signers.map(({ id, device }) =>
    powerOf(model, id, grant.place, { despitePauses: despitePauses || !device, jointly: !device }, [
      ...above,
      grant,
    ]),
  );
  // Once all have approved, a holder who is one of the heads makes up for another's pause.
  const agreeing = [...signers.map(({ id }) => id), ...(grant.id ? grant.to : [])];
  const together = model.grants
    .filter(({ needed, place }) => needed > 1 && grant.place.startsWith(place))
    .filter(({ to, needed }) => to.filter((id) => agreeing.includes(id)).length >= needed)
    .map(({ until }) => until);
  return Math.min(grant.until, latest([...alone, ...together]));
}

/** The grants that work for a person now. */
export function grantsOf(model, person) {
  return model.grants.filter(
    (grant) => grant.needed === 1 && reaches(model, grant, person, false) && endOf(model, grant) > 0,
  );
}

function concerns(model, { effect, human, member, handle }, person) {
  const names = namesOf(model, person);
  const groups = [...model.groups.filter(({ id }) => names.includes(id)), ...person.formerGroups];
  if (human) return human === person.human;
  if (handle) return groups.some(({ handles }) => handles.includes(handle));
  if (!member) return true;
  return names.includes(member) || (effect === 'Deny' && groups.some(({ id }) => id === member));
}

export function policiesOn(model, person) {
  return model.policies.filter((policy) => concerns(model, policy, person));
}

/** The answer: until when a person may do an action on a path, or 0. */
export function allowedUntil(model, person, { path, action }) {
  const policies = policiesOn(model, person);
  if (person.status !== 'active') return 0;
  if (policies.some((policy) => policy.effect === 'Deny' && bans(policy, path, action))) return 0;
  if (policies.some((policy) => policy.effect === 'Permit' && covers(policy, path, [action])))
    return Infinity;
  return latest(
    grantsOf(model, person)
      .filter((grant) => covers(grant, path, [action]))
      .map((grant) => endOf(model, grant)),
  );
}

/** The easiest rule under which someone can ask. */
export function ruleFor(model, person, place, actions) {
  const names = namesOf(model, person);
  return model.rules
    .filter((rule) => names.includes(rule.group) && covers(rule, place, actions))
    .sort((a, b) => a.needed - b.needed || b.longest - a.longest)[0];
}

/** A rule's approvers, and their deputies where one approval is enough. */
export function namedIn(model, { approvers }, needed) {
  const deputies = model.deputies
    .filter(({ head, device }) => approvers.includes(head) && !isPaused(model, { id: head, device }))
    .map(({ deputy }) => deputy);
  return [...new Set([...approvers, ...(needed === 1 ? deputies : [])])].filter(
    (id) => byId(model.people, id).status !== 'gone',
  );
}

/** Who can approve a request now, and how many must. */
export function routeOf(model, { requester, place, actions }) {
  const rule = ruleFor(model, byId(model.people, requester), place, actions);
  if (!rule) return { able: [], needed: Infinity };
  const quorumOf = (id) =>
    powerOf(model, id, place) ? 1 : powerOf(model, id, place, { jointly: true }) ? 2 : Infinity;
  const candidates = namedIn(model, rule, rule.needed).filter(
    (id) => id !== requester && byId(model.people, id).status === 'active' && quorumOf(id) < Infinity,
  );
  const needed = Math.max(rule.needed, candidates.length > 0 ? Math.min(...candidates.map(quorumOf)) : 0);
  const named = namedIn(model, rule, needed);
  return { rule, needed, able: candidates.filter((id) => quorumOf(id) <= needed && named.includes(id)) };
}

/** Whose inbox a request is in. */
export function waitsFor(model, request) {
  if (byId(model.people, request.requester).status !== 'active') return [];
  return routeOf(model, request).able.filter(
    (id) => !request.approvals.some((approval) => approval.id === id),
  );
}

export function addGrant(model, grant) {
  model.grants.push({ id: newId(model, 'grant'), needed: 1, passOn: false, signers: [], ...grant });
}

/** What a request's approvals have in common, as a grant. With none, what its rule gives at once. */
export function outcomeOf(model, request, rule) {
  const { requester, approvals, baseEnd = 0 } = request;
  const parts = [request, ...approvals];
  const time = Math.min(rule.longest, ...parts.map((part) => part.time));
  const limits = approvals.length > 0 ? approvals.map(({ end }) => end) : [model.now + rule.longest];
  return {
    to: [requester],
    place: parts.map(({ place }) => place).sort((a, b) => b.length - a.length)[0],
    actions: request.actions.filter((action) => parts.every(({ actions }) => actions.includes(action))),
    until: Math.min(Math.max(model.now, baseEnd) + time, ...limits),
    signers: approvals.map(({ id, device }) => ({ id, device })),
    isJoint: approvals.some(({ isJoint }) => isJoint),
    under: { rule: rule.key, group: rule.group },
  };
}

export function grantRequest(model, request, rule) {
  const grant = outcomeOf(model, request, rule);
  const base = byId(model.grants, request.base);
  const replaces = base && covers(grant, base.place, base.actions) && grant.until >= base.until;
  model.grants = model.grants.filter((other) => !replaces || other !== base);
  model.requests = model.requests.filter((other) => other !== request);
  model.granted.push(request.id);
  addGrant(model, { ...grant, id: replaces ? base.id : newId(model, 'grant') });
}

/** One access: the same givers, to the same people, on the same place. */
export function isSameAccess(a, b) {
  const key = ({ signers, to, place, isJoint, deputyship, id }) =>
    JSON.stringify([isJoint ? id : signers.map((signer) => signer.id), to, place, deputyship]);
  return key(a) === key(b);
}

const hasSource = (model, grant, { id }, jointly = grant.isJoint) =>
  powerOf(model, id, grant.place, { despitePauses: true, jointly }, [grant]) > 0;

/** Whether a grant still rests on all that it was made on, or waits for a right that ran out to be renewed. */
export function stands(model, grant) {
  const { until, under, to, signers, deputyship } = grant;
  const isWaiting = (signer) =>
    signer.hasLapsed &&
    byId(model.people, signer.id).status !== 'gone' &&
    !hasSource(model, grant, signer, true);
  return (
    until > model.now &&
    (!deputyship || byId(model.deputies, deputyship)) &&
    (!under || namesOf(model, byId(model.people, to[0])).includes(under.group)) &&
    signers.every((signer) => hasSource(model, grant, signer) || isWaiting(signer))
  );
}

/** Drops what has run out, and marks the givers who are left with no right by that alone. */
function expire(model) {
  const signers = model.grants.flatMap((grant) => grant.signers.map((signer) => ({ grant, signer })));
  const backed = signers.filter(({ grant, signer }) => hasSource(model, grant, signer));
  model.deputies = model.deputies.filter(({ until }) => until > model.now);
  model.grants = model.grants.filter(({ until }) => until > model.now);
  for (const { grant, signer } of backed) signer.hasLapsed = !hasSource(model, grant, signer);
}

function settleRequest(model, request) {
  const requester = byId(model.people, request.requester);
  const isBaseTakenBack = request.baseEnd > model.now && !byId(model.grants, request.base);
  if (request.lapsesAt < model.now || !namesOf(model, requester).includes(request.group) || isBaseTakenBack) {
    model.requests = model.requests.filter((other) => other !== request);
    return;
  }
  const { rule, able, needed } = routeOf(model, request);
  if (!rule) return;
  request.group = rule.group;
  request.time = Math.min(request.time, rule.longest);
  request.approvals = request.approvals.filter(
    (approval) => able.includes(approval.id) && !isPaused(model, approval),
  );
  if (requester.status !== 'active' || request.approvals.length < needed) return;
  if (needed === 0) request.approvals = [];
  if (endOf(model, outcomeOf(model, request, rule)) > 0) grantRequest(model, request, rule);
  else request.approvals = [];
}

/** Ends, for good, whatever a step has left without its ground, and moves the waiting requests on. */
export function settle(model) {
  expire(model);
  for (let count; count !== model.grants.length;) {
    count = model.grants.length;
    model.grants = model.grants.filter((grant) => stands(model, grant));
  }
  for (const request of model.requests) settleRequest(model, request);
}

/** Takes someone off an office, with all that they had and gave there. */
export function depart(model, person) {
  person.status = 'gone';
  const { id } = person;
  for (const group of model.groups) group.members = group.members.filter((member) => member !== id);
  model.teams = model.teams.filter(({ owner }) => owner !== id);
  model.deputies = model.deputies.filter(({ head, deputy }) => head !== id && deputy !== id);
  model.grants = model.grants.filter(({ to }) => to.join() !== id);
}
