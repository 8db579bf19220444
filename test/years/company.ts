import { appoint } from '../../shared/api/admin/actions.ts';
import { statusOf } from '../../shared/api/admin/status.ts';
import { DAY } from '../../shared/base/time.ts';
import { sync } from '../../wallet/office/sync.ts';
import { createWorld, read } from '../support/world.ts';

/** The demo's company, with the steps that these tests share. */
export async function createCompany() {
  const world = await createWorld();
  const administer = (work) => world.organisation.administer(work);
  async function synced(wallet) {
    await world.organisation.catchUp();
    await sync(wallet);
    return wallet;
  }
  return Object.assign(world, {
    administer,
    synced,
    atOffice: (operation, input) =>
      administer((client) => client.call(client.service('office'), operation, input)),
    appoint: (name, resource, duration = 90 * DAY) =>
      administer((client) =>
        appoint(client, client.service('office'), {
          names: [name],
          needed: 1,
          resource,
          actions: ['read', 'write'],
          duration,
        }),
      ),
    gets: async (wallet, url) =>
      ['chain', 'local-policy', 'corporate'].includes(await read(await synced(wallet), url)),
    async pass(days) {
      world.advance(days * DAY);
      await world.organisation.catchUp();
    },
    attention: async () => (await administer(statusOf)).flatMap(({ attention = [] }) => attention),
  });
}
