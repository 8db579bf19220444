import { afterAll, beforeAll, expect, it } from 'vitest';
import { configFile } from '../../services/demo/scaffold.ts';
import { HEALTH_PATH } from '../../services/host/serving/monitoring.ts';
import { freshSchema, startPostgres } from '../support/postgres.ts';
import { serveProcess } from '../support/processes.ts';
import { send, signed } from '../support/raw.ts';
import { describeWith } from '../support/tools.ts';
import { createWorld, read } from '../support/world.ts';
import { relayTo } from './relay.ts';

// A service that hangs fails these by their time limit.
describeWith(['/usr/lib/postgresql'], 'a branch whose PostgreSQL goes silent', () => {
  let server, relay, world, branch;
  beforeAll(async () => {
    relay = await relayTo((server = await startPostgres()).url);
    world = await createWorld({ recife: { database: freshSchema(relay.url) } });
    await world.organisation.stop(['recife']);
    branch = await serveProcess(configFile(world.organisation.directory, 'recife'));
  });
  afterAll(async () => {
    await branch?.stop();
    await world?.close();
    relay?.close();
    server?.stop();
  });

  const health = async () => (await fetch(new URL(HEALTH_PATH, world.research))).status;

  it('says so, refuses requests, and recovers though the old connections stay dead', async () => {
    expect(await read(world.carla, world.survey)).toBe('chain');
    relay.silence();
    const [status, reply] = await Promise.all([
      health(),
      send(signed(world.carla.sender.signer, world.survey)),
    ]);
    expect([status, reply.status]).toEqual([503, 503]);
    relay.heal();
    await expect.poll(health, { timeout: 60_000 }).toBe(200);
    await expect.poll(() => read(world.carla, world.survey), { timeout: 60_000 }).toBe('local-policy');
  });

  it('ends on SIGTERM', async () => {
    await expect.poll(health).toBe(200);
    relay.silence();
    await expect.poll(health).toBe(503);
    expect(await branch.stop('SIGTERM')).toEqual([0, null]);
  });
});
