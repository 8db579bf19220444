import { pino } from 'pino';
import { expect, it, onTestFinished } from 'vitest';
import { freePorts } from '../../services/demo/scaffold.ts';
import { HEALTH_PATH } from '../../services/host/host.ts';
import { readServiceConfig, startService } from '../../services/launch/service.ts';
import { give } from '../support/world.ts';
import { createCompany } from '../years/company.ts';
import { fileOf, rotate } from '../years/operating.ts';

it.each(['gct3', 'gct2-recife'])(
  'a second replica of %s follows the rotation of the office, or stops if it has the old key',
  async (name) => {
    const company = await createCompany();
    onTestFinished(() => company.close());
    const listen = `127.0.0.1:${await freePorts(1)}`;
    const config = { ...(await readServiceConfig(fileOf(company, name))), listen };
    const replica = await startService(config, {
      clock: company.clock,
      fetch,
      log: pino({ enabled: false }),
    });
    onTestFinished(() => replica.stop());
    await give(company.carla, 'bruno', company.research);
    await rotate(company, 'gct3');

    const health = async () =>
      (await (await fetch(`http://${listen}${HEALTH_PATH}`)).json()).output ?? 'pass';
    await expect.poll(health).toMatch(name === 'gct3' ? /has been replaced/ : /^pass$/);
    // The branch now asks only the replica that was running all along.
    const { url } = company.organisation.get('gct2-recife');
    if (name !== 'gct3')
      company.taps.set('recife', (to, init) => fetch(to.replace(url, `http://${listen}`), init));
    expect(await company.gets(company.bruno, company.survey)).toBe(true);
  },
);
