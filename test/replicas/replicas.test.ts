import { request as httpRequest } from 'node:http';
import { pino } from 'pino';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { configFile, freePorts } from '../../services/demo/scaffold.ts';
import { placeOf } from '../../services/host/serving/server.ts';
import { readServiceConfig, startService } from '../../services/launch/service.ts';
import { branchesUnaware, publishRoute } from '../../shared/api/admin/actions.ts';
import { searchAudit, verifyAudit } from '../../shared/api/admin/audit-review.ts';
import { putOneLinePolicy } from '../../shared/api/admin/policies.ts';
import { pendingBranches } from '../../shared/api/admin/status.ts';
import { revoke } from '../../wallet/giving/revoke.ts';
import { join as joinWith } from '../../wallet/identity/join.ts';
import { approve } from '../../wallet/office/inbox.ts';
import { ask, listRequests } from '../../wallet/office/requests.ts';
import { sync } from '../../wallet/office/sync.ts';
import { localServer } from '../support/processes.ts';
import { send, signed } from '../support/raw.ts';
import { describeWith } from '../support/tools.ts';
import { createWorld, give, read, reading } from '../support/world.ts';

const NAMES = ['gct1', 'gct3', 'corporate', 'gct2-recife', 'recife'];

describeWith(
  ['/usr/lib/postgresql'],
  'two replicas of each service, behind a balancer that takes turns',
  () => {
    let world;
    const replicas = {};
    const balancers = [];

    beforeAll(async () => {
      world = await createWorld({ gct3: { security: ['encrypt'] } });
      await world.organisation.stop([...NAMES, 'manaus', 'gct2-manaus']);
      for (const name of NAMES) {
        const config = await readServiceConfig(configFile(world.organisation.directory, name));
        const environment = { clock: world.clock, fetch, log: pino({ enabled: false }) };
        let turn = 0;
        replicas[name] = [];
        const balance = (request, response) => {
          const { port } = replicas[name][turn++ % replicas[name].length] ?? {};
          if (!port) return response.writeHead(503).end();
          const { method, url: path, headers } = request;
          const onward = httpRequest({ host: '127.0.0.1', port, method, path, headers }, (reply) =>
            reply.pipe(response.writeHead(reply.statusCode, reply.headers)),
          );
          request.pipe(onward.on('error', () => response.destroy()));
        };
        balancers.push(await localServer(balance, placeOf(config.url).port));
        while (replicas[name].length < 2) {
          const port = await freePorts(1);
          replicas[name].push({
            port,
            service: await startService({ ...config, listen: `127.0.0.1:${port}` }, environment),
          });
        }
      }
    });

    afterAll(async () => {
      await Promise.all(
        Object.values(replicas)
          .flat()
          .map(({ service }) => service.stop()),
      );
      for (const { close } of balancers) close();
      await world?.close();
    });

    const at = ({ port }, request) => ({ ...request, url: request.url.replace(/:\d+/, `:${port}`) });
    const atBoth = (request) => Promise.all(replicas.recife.map((replica) => send(at(replica, request))));

    it('refuse a request that is replayed to the other, also at the same moment', async () => {
      expect(await read(world.carla, world.survey)).toBe('chain');
      const [first, second] = replicas.recife;
      const request = signed(world.carla.sender.signer, world.survey);
      expect((await send(at(first, request))).status).toBe(200);
      expect((await send(at(second, request))).code).toBe('replayed');
      for (let round = 0; round < 20; round++)
        expect(
          (await atBoth(signed(world.carla.sender.signer, world.survey))).map(({ status }) => status).sort(),
        ).toEqual([200, 403]);
    });

    it('let one device use an invitation, when several try at once', async () => {
      const invitation = await replicas.gct3[0].service.admin.invite('nina', 'Nina');
      const attempts = [1, 2, 3, 4].map((device) =>
        joinWith(world.files.path(`nina-${device}`), invitation, world.stage.walletEnvironmentOf('nina'), {
          custody: 'throwaway',
        }),
      );
      const results = await Promise.all(
        attempts.map((attempt) =>
          attempt.then(
            (wallet) => (world.stage.track(wallet), 'joined'),
            ({ code }) => code,
          ),
        ),
      );
      expect(results.sort()).toEqual(['bad-invitation', 'bad-invitation', 'bad-invitation', 'joined']);
    });

    it('decide a request once, and count approvals that arrive together', async () => {
      const { bruno, carla, diego, elisa } = world;
      const { id } = await ask(bruno, reading(world.contracts));
      await Promise.all([carla, diego, elisa].map((wallet) => sync(wallet)));
      await Promise.allSettled([carla, diego, elisa].map((wallet) => approve(wallet, id)));
      await sync(bruno);
      if ((await listRequests(bruno))[0].status === 'waiting')
        await Promise.allSettled(
          [carla, diego, elisa].map((wallet) => sync(wallet).then(() => approve(wallet, id))),
        );
      await sync(bruno);
      expect(await listRequests(bruno)).toMatchObject([{ status: 'granted', approvedBy: [{}, {}] }]);
      const { entries } = await world.organisation.administer((client) => searchAudit(client, [id]));
      // The last three are the joint grant's certs: one from each approver, and the name that they both delegate to.
      expect(entries.map(({ outcome }) => outcome)).toEqual([
        'filed',
        'approved',
        'granted',
        'delegable',
        'delegable',
        'bound',
      ]);
    });

    it('all know a revocation, a ban or a route that one has acknowledged', async () => {
      const grant = await give(world.carla, 'diego', world.research);
      expect(await read(world.diego, world.survey)).toBe('chain');
      const statuses = async ({ sender }, url = world.survey) =>
        Promise.all(
          replicas.recife.map(
            async (replica) => (await send(at(replica, signed(sender.signer, url)))).status,
          ),
        );
      await expect.poll(() => statuses(world.diego)).toEqual([200, 200]);
      await revoke(world.carla, [grant.id], 'done');
      await world.organisation.administer(async (client) => {
        expect(await branchesUnaware(client, [grant.id])).toEqual(['Manaus branch']);
        expect(await statuses(world.diego)).toEqual([401, 401]);
        await publishRoute(client, client.service('branch', 'Recife'), {
          kind: 'folder',
          path: '/research/more',
          title: 'More',
          directory: 'files/handbook',
        });
        expect(await statuses(world.carla, `${world.research}more/welcome.md`)).toEqual([200, 200]);
        await putOneLinePolicy(client, { effect: 'Deny', resource: world.research });
        await expect
          .poll(async () => (await pendingBranches(client)).map(({ name }) => name))
          .not.toContain('Recife branch');
        expect(await statuses(world.carla)).toEqual([403, 403]);
        expect((await verifyAudit(client)).logs.filter(({ problem }) => problem)).toEqual([]);
      });
    });

    it('tell a wallet one version of the office, and go on when one of each stops', async () => {
      await expect
        .poll(
          async () =>
            new Set([await sync(world.bruno), await sync(world.bruno), await sync(world.bruno)]).size,
        )
        .toBe(1);
      for (const name of NAMES) await replicas[name].shift().service.stop();
      expect(await read(world.bruno, world.handbook)).toBe('chain');
    });
  },
);
