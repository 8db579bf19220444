// All the steps as fast-check commands, with those that happen to a company: time, outages and restores.
import fc from 'fast-check';
import { ADMIN_STEPS } from './admin-steps.ts';
import { NOT_NOW, picker, requireThat } from './choices.ts';
import { SERVICE_OF } from './company.ts';
import { DAY, HOUR, OFFICES, settle } from './model.ts';
import { PEOPLE_STEPS } from './people-steps.ts';
import { WALLET_STEPS } from './wallet-steps.ts';

const ORDINARY = { ...PEOPLE_STEPS, ...ADMIN_STEPS, ...WALLET_STEPS };
const WITHOUT_THE_OFFICE = [
  'give',
  'renew',
  'takeBack',
  'takeBack',
  'addToTeam',
  'takeOutOfTeam',
  'dismissDeputy',
];
const WITHOUT_HEADQUARTERS = [
  ...WITHOUT_THE_OFFICE,
  'approve',
  'suspend',
  'remove',
  'takeOutOfGroup',
  'loseDevice',
  'handOver',
];
const WITH_DRY_RUN = [
  'invite',
  'renamePerson',
  'suspend',
  'resume',
  'remove',
  'move',
  'addToGroup',
  'takeOutOfGroup',
  'appoint',
  'addRule',
  'removeRule',
  'handOver',
  'banPerson',
  'banGroup',
  'permit',
  'removePolicy',
  'publishSomethingElse',
];

/** Does another step while some services are down. `meanwhile` checks what must hold before they are back. */
function outage(services, kinds, meanwhile) {
  return (model, pick) => {
    const kind = pick(kinds);
    const act = ORDINARY[kind](model, pick);
    return Object.assign(
      async (company, client, agreement) => {
        await company.stop(...services);
        await act(company, client);
        await company.catchUp();
        await meanwhile?.(agreement, model);
        await company.start(...services);
        await company.catchUp();
      },
      { kind },
    );
  };
}

const EVENTS = {
  /** Never whole days, so that nothing ends in the very second of a check. */
  jump(model, pick) {
    const time = pick([1, 1, 2, 3, 6, 15]) * DAY + HOUR / 2;
    requireThat((model.now + time) % DAY > 0);
    model.now += time;
    return async (company) => void (company.offset += time);
  },

  headquartersDown: outage(['headquarters', 'corporate'], WITHOUT_HEADQUARTERS, (agreement, model) =>
    agreement.all(model),
  ),
  officesDown: outage(Object.values(SERVICE_OF), WITHOUT_THE_OFFICE),
  branchesDown: outage(
    ['branch-gct', 'annex-gct', 'branch', 'annex'],
    [...WITHOUT_HEADQUARTERS, 'removeRule', 'move'],
  ),

  backUp(model, pick) {
    const office = pick(OFFICES);
    model.backups = { ...model.backups, [office]: structuredClone(model.requests) };
    return (company) => company.backUp(office);
  },

  /** All that was signed comes back. Requests are as the backup had them, unless granted since, and no invitation from before works. */
  restore(model, pick) {
    const office = pick(Object.keys(model.backups ?? {}));
    const isHere = (id) => model.people.some((person) => person.id === id && person.office === office);
    model.requests = [
      ...model.requests.filter(({ requester }) => !isHere(requester)),
      ...structuredClone(model.backups[office]).filter(
        ({ id, requester }) => isHere(requester) && !model.granted.includes(id),
      ),
    ];
    for (const person of model.people) if (isHere(person.id)) person.isLinkLost = true;
    return (company) => company.restore(office);
  },

  dryRun(model, pick) {
    const kind = pick(WITH_DRY_RUN);
    const meant = structuredClone(model);
    const act = ORDINARY[kind](meant, pick);
    settle(meant);
    return Object.assign(
      async (company, client, agreement) => {
        const outcome = await act(company, client.rehearsal);
        if (outcome?.effects) agreement.effects(model, meant, outcome.effects);
      },
      { kind },
    );
  },
};

export const STEPS = { ...ORDINARY, ...EVENTS };

/** How often a step is tried, where not twice. Those that seldom apply are favoured, and those that end much are not. */
const WEIGHTS = {
  ...{ approve: 50, extend: 40, adopt: 30, ask: 24, giveLapsedHandleAway: 20, leaveGroupOfRule: 20 },
  ...{ give: 10, appoint: 7, addRule: 6, jump: 6, takeBack: 6, loseDevice: 6, dismissDeputy: 6 },
  ...{ takeOutOfTeam: 6, takeOutOfGroup: 5, resume: 5, renew: 5, addToGroup: 5, removePolicy: 5, restore: 5 },
  ...{
    invite: 4,
    inviteAgain: 4,
    join: 4,
    rehire: 4,
    addToTeam: 4,
    dryRun: 4,
    addDevice: 3,
    handOver: 3,
    appointTogether: 3,
  },
  ...{ publishSomethingElse: 1, changeRoute: 1, banEveryone: 1 },
};

class Step {
  constructor(kind, numbers, ...fixed) {
    Object.assign(this, { kind, numbers, fixed });
  }

  mean(model) {
    const act = STEPS[this.kind](model, picker(this.numbers), ...this.fixed);
    settle(model);
    return act;
  }

  check(model) {
    try {
      this.mean(structuredClone(model));
      return model.stepsLeft > 0;
    } catch (error) {
      if (error !== NOT_NOW) throw error;
      return false;
    }
  }

  async run(model, { company, agreement, history }) {
    const before = structuredClone(model);
    const act = this.mean(model);
    model.stepsLeft--;
    history.push({ kind: this.kind, inner: act.kind, before, after: structuredClone(model) });
    const outcome = await act(company, company.client, agreement);
    await company.catchUp();
    if (outcome?.effects) agreement.effects(before, model, outcome.effects);
    await agreement.all(model, { everyCell: model.stepsLeft % 25 === 0 });
  }

  toString() {
    return this.kind;
  }
}

const numbers = fc.noShrink(fc.noBias(fc.array(fc.nat(99_999), { minLength: 12, maxLength: 12 })));

export const ARBITRARY_STEPS = Object.keys(STEPS).flatMap((kind) =>
  Array(WEIGHTS[kind] ?? 2).fill(numbers.map((chosen) => new Step(kind, chosen))),
);

/** What every company starts with: people in groups at both offices, heads and rules. */
export const OPENING = fc.tuple(
  ...[
    ...Array(5)
      .fill([['invite', 'north'], ['join']])
      .flat(),
    ['invite', 'south'],
    ['join'],
    ...Array(3).fill(['addToGroup', 'north']),
    ['addToGroup', 'south'],
    ...Array(4).fill(['appoint', 'north']),
    ['appointTogether', 'north'],
    ...Array(3).fill(['addRule', 'north']),
  ].map(([kind, ...fixed]) => numbers.map((chosen) => new Step(kind, chosen, ...fixed))),
);
