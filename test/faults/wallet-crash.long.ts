import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { COMMAND } from '../../scripts/project.ts';
import { DAY } from '../../shared/base/time.ts';
import { exportCerts } from '../../wallet/cert-files.ts';
import { listTeams } from '../../wallet/giving/teams.ts';
import { listInbox } from '../../wallet/office/inbox.ts';
import { ask, listRequests } from '../../wallet/office/requests.ts';
import { sync } from '../../wallet/office/sync.ts';
import { procura } from '../support/command.ts';
import { createWorld, give } from '../support/world.ts';

let world;
beforeAll(async () => (world = await createWorld()));
afterAll(() => world.close());

/** Runs a command that is sent SIGKILL at its nth durable or visible step. Returns false if it has fewer. */
async function killedAt(step, person, args) {
  const killer = join(import.meta.dirname, '..', 'support', 'kill-at.js');
  const child = spawn(
    process.execPath,
    ['--import', killer, COMMAND, ...args, '--home', world.stage.homeOf(person)],
    { env: { KILL_AT: String(step) }, stdio: 'ignore' },
  );
  const [status, signal] = await once(child, 'exit');
  expect(signal ?? status).toBeOneOf(['SIGKILL', 0]);
  return signal !== null;
}

describe('killing the wallet before and after each write and each message', () => {
  it('of an approval loses nothing and grants nothing twice', async () => {
    const { bruno, carla } = world;
    let step = 0;
    for (let wasKilled = true; wasKilled;) {
      const resource = `${world.research}${++step}/`;
      const { id } = await ask(bruno, { resource, actions: ['read'], duration: DAY });
      wasKilled = await killedAt(step, 'carla', ['approve', id]);
      await sync(carla);
      // Either the approval survived, or the request is still there to approve.
      if ((await listInbox(carla)).length > 0)
        expect((await procura(['approve', id, '--home', carla.vault.home])).status).toBe(0);
      await sync(bruno);
      expect((await listRequests(bruno))[0].status).toBe('granted');
      expect(bruno.store.issuedBy(carla.key)).toHaveLength(step);
    }
    expect(step).toBeGreaterThan(10);
  }, 240_000);

  it('of a roster import adds all or none, and nobody twice', async () => {
    const { carla } = world;
    let step = 0;
    for (let wasKilled = true; wasKilled;) {
      const team = `Team ${++step}`;
      const args = [
        'group',
        'import',
        world.files.write('roster.csv', 'Login\nbruno\ndiego\n'),
        '--team',
        team,
      ];
      wasKilled = await killedAt(step, 'carla', args);
      const size = (await listTeams(carla)).find(({ name }) => name === team)?.members.length;
      expect(size).toBeOneOf([undefined, 2]);
      if (!size) await procura([...args, '--home', carla.vault.home]);
      await sync(carla);
      await sync(world.diego);
      expect(carla.store.issuedBy(carla.key).filter(({ cert }) => cert.kind === 'name')).toHaveLength(
        2 * step,
      );
      expect(world.diego.store.issuedBy(carla.key)).toHaveLength(step);
    }
    expect(step).toBeGreaterThan(10);
  }, 240_000);

  it('of a file import leaves all of its certs or none', async () => {
    const { carla, elisa } = world;
    await world.organisation.stop(['gct3']);
    let step = 0;
    for (let wasKilled = true; wasKilled;) {
      const grants = [
        await give(carla, 'elisa', `${world.research}${++step}`),
        await give(carla, 'elisa', `${world.fieldwork}${step}`),
      ];
      wasKilled = await killedAt(step, 'elisa', [
        'import',
        world.files.write(
          'grants.spki',
          await exportCerts(
            carla,
            grants.map(({ id }) => id),
          ),
        ),
      ]);
      await elisa.certs.refresh();
      expect(grants.filter(({ id }) => elisa.store.get(id)).length).toBeOneOf(wasKilled ? [0, 2] : [2]);
    }
    expect(step).toBeGreaterThan(3);
  }, 240_000);
});
