import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { whatCan, whoCan } from '../../shared/api/admin/access-report.ts';
import { ADMIN_REMOVE } from '../../shared/api/admin/operations/people.ts';
import { LONGEST_WAIT, OFFICE_CHANGES, OFFICE_SYNC } from '../../shared/api/office/operations.ts';
import { call } from '../../shared/http/client.ts';
import { approve } from '../../wallet/office/inbox.ts';
import { ask } from '../../wallet/office/requests.ts';
import { sync } from '../../wallet/office/sync.ts';
import { peakMemory } from '../support/processes.ts';
import { reading } from '../support/world.ts';
import { LargeCompany, processorTime } from './large-company.ts';
import { against, atMost, check, interleaved, scattered } from './measure.ts';

const [ROUNDS, CONNECTED] = [21, 2000];

/** The office's processor time for some work, with what follows from it in the next moment. */
async function cost({ pid }, work) {
  const before = processorTime(pid);
  await work();
  await sleep(100);
  return processorTime(pid) - before;
}

/** Keeps the connections of open wallets: each syncs, waits for news, and syncs again when there is some. */
async function connect(company, people) {
  const stop = new AbortController();
  setMaxListeners(0, stop.signal);
  const options = { signal: stop.signal, timeout: 2 * LONGEST_WAIT };
  const loops = [];
  for (const person of people) {
    const ask = (operation, input) =>
      call(company.senderOf(person), company.office, operation, input, options);
    let known = await ask(OFFICE_SYNC, { cursor: '' });
    const loop = async () => {
      for (;;) {
        const { version } = await ask(OFFICE_CHANGES, { version: known.version, patience: LONGEST_WAIT });
        if (version !== known.version) known = await ask(OFFICE_SYNC, { cursor: known.cursor });
      }
    };
    loops.push(loop().catch((error) => check(stop.signal.aborted, `a connected wallet: ${error.message}`)));
  }
  return () => (stop.abort(), Promise.all(loops));
}

/** The work that is measured, for one company. Each call takes other people and resources. */
async function samplersFor(company) {
  const { client, size, resources } = company;
  const head = await company.join(await company.invite('p0', [], true));
  const asker = await company.join(await company.invite('asker', [0, 1, 2]));
  let turn = 0;
  // The last people of a large company are kept for the connected wallets.
  const someone = () => resources + scattered(++turn, size - resources - (size > CONNECTED ? CONNECTED : 0));
  const approval = async () => {
    const { id } = await ask(asker, reading(`${company.url(0)}new-${++turn}/`));
    await sync(head);
    check((await approve(head, id)).status === 'granted', 'an approval');
    await sync(asker);
  };
  return {
    async join() {
      const invitation = await company.invite(`new${++turn}`, company.groupsOf(turn));
      return cost(company, () => company.join(invitation));
    },
    async bytes() {
      const reply = await call(company.senderOf(someone()), company.office, OFFICE_SYNC, { cursor: '' });
      check(!reply.more && reply.requests.length === 5, 'a first sync');
      return JSON.stringify(reply).length;
    },
    approval: () => cost(company, approval),
    whatCan: () =>
      cost(company, async () =>
        check((await whatCan(client, `p${someone()}`)).rows.length === 5, 'what-can'),
      ),
    async whoCan() {
      let report;
      const time = await cost(
        company,
        async () => (report = await whoCan(client, company.url(scattered(++turn, resources)))),
      );
      check(report.rows.length >= (4 * size) / resources, 'who-can');
      return time / (report.rows.length + report.later.length);
    },
    remove: () =>
      cost(company, () => client.call(company.office, ADMIN_REMOVE, { handle: `p${someone()}`, reason: '' })),
  };
}

const LABELS = {
  join: 'A join',
  bytes: 'The bytes of a first sync',
  approval: 'A request with its approval',
  whatCan: '`what-can`',
  whoCan: '`who-can`, for each row',
  remove: '`remove`',
};

export async function size() {
  const [small, large] = [new LargeCompany(200, 50), new LargeCompany(10_000, 500)];
  try {
    for (const company of [small, large]) await (await company.start()).untilQuiet();
    const [atSmall, atLarge] = [await samplersFor(small), await samplersFor(large)];
    const last = (count) => Array.from({ length: count }, (_, number) => large.size - 1 - number);
    const repeated = async (sampler) => (await interleaved({ sampler }, ROUNDS)).sampler;

    const rows = [];
    for (const [name, label] of Object.entries(LABELS)) {
      const pair = { small: atSmall[name], large: atLarge[name] };
      await interleaved(pair, 5);
      const found = await interleaved(pair, ROUNDS);
      const detail =
        name === 'bytes'
          ? `${found.large.median} B against ${found.small.median} B`
          : against(found.large, found.small);
      rows.push(
        atMost(`${label}: 10,000 people over 200`, found.large.median / found.small.median, 2, '×', detail),
      );
    }

    const two = await connect(large, last(2));
    await repeated(atLarge.approval);
    const withFew = await repeated(atLarge.approval);
    await two();
    const all = await connect(large, last(CONNECTED));
    const withMany = await repeated(atLarge.approval);
    const rest = 2 * LONGEST_WAIT;
    const share = (await cost(large, () => sleep(rest))) / rest;
    await all();

    return [
      ...rows,
      atMost(
        'An approval: 2,000 wallets connected over 2',
        withMany.median / withFew.median,
        2,
        '×',
        against(withMany, withFew),
      ),
      atMost(
        '2,000 connected wallets at rest: share of one core',
        100 * share,
        10,
        '%',
        `over ${rest / 1000} s`,
      ),
      atMost(
        'An office of 10,000 people: peak memory',
        peakMemory(large.pid),
        500,
        ' MB',
        'resident, from its start to the end of all the above',
      ),
    ];
  } finally {
    await Promise.all([small, large].map((company) => company.stop()));
  }
}
