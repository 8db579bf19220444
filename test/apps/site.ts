import { mkdirSync, symlinkSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { fromConda, VERDACCIO } from '../../scripts/app-programs.ts';
import { COMMAND, PROJECT } from '../../scripts/project.ts';
import { freePorts } from '../../services/demo/scaffold.ts';
import { describeWith } from '../support/tools.ts';
import { scratch } from '../support/world.ts';
import { computerAt } from './computer.ts';
import { enclose } from './enclosure.ts';
import { recipeFor } from './recipes.ts';

const SERVICES = 5;
const NEEDS = ['unshare', 'nsenter', 'ip', 'mount'];

/** The status of an HTTP request from a computer. */
export const statusOf = async (computer, args) =>
  Number(await computer.sh(`curl -sS -o /dev/null -w '%{http_code}' ${args}`));

/** Nothing here inherits a keychain, an ssh agent, a proxy or a registry, or looks for updates. */
function variablesWith(bin) {
  const programs = [fromConda(''), dirname(VERDACCIO), join(PROJECT, 'node_modules', '.bin')];
  return {
    PATH: [bin, ...programs, process.env.PATH].join(delimiter),
    LANG: 'C.UTF-8',
    DBUS_SESSION_BUS_ADDRESS: 'disabled:',
    PROCURA_PASSPHRASE: 'only for this test',
    GIT_TERMINAL_PROMPT: '0',
    npm_config_update_notifier: 'false',
    npm_config_audit: 'false',
  };
}

/**
 * A suite on one recipe, with an organisation of its own. Its `site` has the enclosed `server` and two people's
 * computers: `bruno` is in the group that the recipes name, and `rita` is in none.
 */
export function describeRecipe(heading, needs, suite) {
  describeWith([...NEEDS, ...needs], heading, () => {
    const site = {};
    let files, enclosure;

    beforeAll(async () => {
      files = scratch();
      for (const folder of ['bin', 'server']) mkdirSync(files.path(folder));
      symlinkSync(COMMAND, files.path('bin/procura'));
      const variables = variablesWith(files.path('bin'));
      const port = await freePorts(SERVICES);
      const branch = `http://127.0.0.1:${port}`;
      const recipe = recipeFor(heading, branch);
      enclosure = await enclose(
        files.path('server'),
        Array.from({ length: SERVICES }, (_, index) => port + index),
      );
      const server = computerAt(files.path('server'), variables, enclosure.entry);
      const [bruno, rita] = ['bruno', 'rita'].map((name) =>
        computerAt(files.path(name), { ...variables, PROCURA_HOME: files.path(`${name}/wallet`) }),
      );
      const { path, localPort, upstreamPort } = recipe;
      Object.assign(site, {
        server,
        bruno,
        rita,
        branch,
        localPort,
        upstreamPort,
        url: branch + path,
        local: `http://127.0.0.1:${localPort}`,
        followServer: () => server.follow(recipe.server, upstreamPort),
        followUser: () => bruno.follow(recipe.user, localPort),
        /** Lets Rita read. Her address has another port than Bruno's, as when the usual one is taken. */
        async admitReader(published = path) {
          const own = await freePorts(1);
          await server.sh(`procura admin rule add ${published} --group members --actions read`);
          await rita.follow(`procura proxy ${branch}${published} --port ${own} &`, own);
          return `http://127.0.0.1:${own}`;
        },
      });

      await server.sh(`procura admin init "Example Ltd" --port ${port}`);
      await server.follow(
        `procura serve . &
        until grep -q '"Ready."' background.log; do kill -0 $!; sleep 0.2; done
        procura admin invite bruno --name "Bruno Lima" --groups staff -o ../bruno/invitation
        procura admin invite rita --name "Rita Alves" -o ../rita/invitation`,
        port,
      );
      await Promise.all([bruno, rita].map(({ sh }) => sh('procura join invitation --passphrase')));
    });

    afterAll(async () => {
      await Promise.all([site.bruno?.shutDown(), site.rita?.shutDown()]);
      await enclosure?.close();
      files?.remove();
    });

    suite(site);

    it('has its upstream out of the clients’ reach', () => expectEnclosed(site, site.upstreamPort));
  });
}

export async function expectEnclosed({ server, bruno }, port) {
  const knock = `: <> /dev/tcp/127.0.0.1/${port}`;
  expect(await server.attempt(knock)).toMatchObject({ status: 0 });
  expect((await bruno.attempt(knock)).stderr).toContain('Connection refused');
}
