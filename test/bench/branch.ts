import { setTimeout as sleep } from 'node:timers/promises';
import { CORPORATE_MIGRATIONS } from '../../services/corporate/database.ts';
import { configFile } from '../../services/demo/scaffold.ts';
import { HEALTH_PATH, METRICS_PATH } from '../../services/host/serving/monitoring.ts';
import { openStorage } from '../../services/host/storage/database.ts';
import { readServiceConfig } from '../../services/launch/service.ts';
import { DAY, MINUTE } from '../../shared/base/time.ts';
import { hashOf } from '../../shared/spki/hash.ts';
import { periodFrom } from '../../shared/spki/period.ts';
import { ancestorsOrSelf } from '../../shared/spki/resource.ts';
import { derivedId, writeDerivedPolicy } from '../../shared/xacml/derived.ts';
import { writeXml } from '../../shared/xml/write.ts';
import { revoke } from '../../wallet/giving/revoke.ts';
import { sync } from '../../wallet/office/sync.ts';
import { peakMemory, serveProcess } from '../support/processes.ts';
import { send, signed } from '../support/raw.ts';
import { createWorld, emptyDatabase, give, read } from '../support/world.ts';
import { against, atMost, check, interleaved, summary, timed } from './measure.ts';

const SERVICES = ['gct1', 'gct3', 'corporate', 'gct2-recife', 'recife'];

/** Each service is a process. A revocation is timed from before Carla signs it to the branch's first refusal. */
export async function revocation() {
  const world = await createWorld();
  const { carla, bruno } = world;
  await world.organisation.stop();
  const processes = [];
  for (const name of SERVICES)
    processes.push(await serveProcess(configFile(world.organisation.directory, name)));
  const [firsts, refusals] = [[], []];
  try {
    for (let round = 0; round < 50; round++) {
      const { id } = await give(carla, 'bruno', world.research, { duration: DAY + round * MINUTE });
      await sync(bruno);
      await sleep(50);
      firsts.push(
        await timed(async () => check((await read(bruno, world.survey)) === 'chain', 'a first access')),
      );
      await sleep(50);
      const started = performance.now();
      const revoked = revoke(carla, [id], '');
      // A download that the revocation cuts short is tried again, until the branch says no.
      const attempt = () => send(signed(bruno.sender.signer, world.survey)).catch(() => ({ status: 200 }));
      while ((await attempt()).status === 200) await sleep(1);
      refusals.push(performance.now() - started);
      await revoked;
      check((await read(bruno, world.survey)) === 'no-access', 'a revoked access');
    }
  } finally {
    await Promise.all(processes.map(({ stop }) => stop()));
    await world.close();
  }
  const [first, refusal] = [firsts, refusals].map((samples) => summary(samples.slice(10)));
  return [
    atMost(
      'Revocation to refusal: time over a first access',
      refusal.median / first.median,
      3,
      '×',
      against(refusal, first),
    ),
  ];
}

/** Derived policies as a company has them: one for each person and folder, resting on five certs. */
async function seed(config, resource, count) {
  const { db } = await openStorage(config, CORPORATE_MIGRATIONS);
  const hash = (...parts) => hashOf(Buffer.from(parts.join()));
  const period = periodFrom(Date.now(), 30 * DAY);
  const rowOf = (number) => {
    const [person, folder] = [number >> 2, number % 500];
    const above = [hash('root'), hash('office'), hash('head', folder)];
    const certs = [
      hash('lease', folder),
      hash('appointment', folder),
      hash('head name', folder),
      hash('grant', number),
      hash('name', person),
    ];
    const dependencies = certs.map((cert, index) => ({
      cert,
      revokers: above.slice(0, [1, 2, 2, 3, 3][index]),
    }));
    const entitlement = {
      subject: hash('key', person),
      resource: `${resource}${folder}/`,
      scope: 'subtree',
      actions: ['read'],
      period,
      dependencies,
    };
    const xml = writeXml(writeDerivedPolicy(entitlement));
    return {
      id: derivedId(entitlement),
      sequence: 1000 + number,
      changed_at: Date.now(),
      xml,
      branch: ancestorsOrSelf(resource)[0],
      placement: 'provisioned',
      source: null,
      replaces: 0,
    };
  };
  for (let first = 0; first < count; first += 1000)
    await db
      .insertInto('policies')
      .values(Array.from({ length: 1000 }, (_, index) => rowOf(first + index)))
      .execute();
  await db.destroy();
}

/** From the start of a branch's process, with an empty database, until it is healthy. */
async function firstProvisioning(count) {
  const world = await createWorld();
  const fileOf = (name) => configFile(world.organisation.directory, name);
  await world.organisation.stop(['corporate', 'recife', 'manaus']);
  await seed(await readServiceConfig(fileOf('corporate')), world.research, count);
  const corporate = await serveProcess(fileOf('corporate'));
  const sample = async () => {
    emptyDatabase(fileOf('recife'));
    const started = performance.now();
    const branch = await serveProcess(fileOf('recife'));
    while (!(await fetch(new URL(HEALTH_PATH, world.research))).ok) await sleep(100);
    const time = performance.now() - started;
    check(
      (await (await fetch(new URL(METRICS_PATH, world.research))).text()).includes(
        `\nprocura_policies ${count}\n`,
      ),
      'the number of policies',
    );
    const memory = (peakMemory(branch.child.pid) * 2 ** 20) / 1e6;
    await branch.stop();
    return { time, memory };
  };
  return { sample, close: () => corporate.stop().then(world.close) };
}

export async function provisioning() {
  const [small, large] = [await firstProvisioning(10_000), await firstProvisioning(100_000)];
  const memories = [];
  const times = await interleaved(
    {
      small: async () => (await small.sample()).time,
      large: () => large.sample().then(({ time, memory }) => (memories.push(memory), time)),
    },
    Number(process.env.ROUNDS ?? 3),
  ).finally(() => Promise.all([small.close(), large.close()]));
  return [
    atMost(
      'First provisioning: time for 100,000 policies over 10,000',
      times.large.median / times.small.median,
      12,
      '×',
      against(times.large, times.small),
    ),
    atMost(
      'First provisioning: peak memory of the branch at 100,000',
      Math.max(...memories),
      500,
      ' MB',
      'resident, the highest of the runs',
    ),
  ];
}
