import { expect, it } from 'vitest';
import { VERDACCIO } from '../../scripts/app-programs.ts';
import { describeRecipe, statusOf } from './site.ts';

function writePackage(computer, version) {
  computer.write('greeting/package.json', JSON.stringify({ name: '@example/greeting', version }));
  computer.write('greeting/index.js', `module.exports = 'Hello from ${version}';`);
}

const greetingAt = ({ sh }) => sh(`cd shop; node -p "require('@example/greeting')"`);

describeRecipe('Verdaccio', [VERDACCIO, 'npm', 'curl'], (site) => {
  let address;

  it('follows the recipe to a scoped publish and install', async () => {
    writePackage(site.bruno, '1.0.0');
    await site.followServer();
    await site.followUser();
    expect(await greetingAt(site.bruno)).toBe('Hello from 1.0.0\n');
    expect(await site.server.sh('ls packages/@example/greeting')).toContain('greeting-1.0.0.tgz');
  });

  it('lets a reader install, from a tarball at her own address', async () => {
    const { rita } = site;
    address = await site.admitReader();
    await rita.sh(`npm config set @example:registry=${address}/ ${address.slice('http:'.length)}/:_authToken=unused
      npm install --prefix shop @example/greeting`);
    expect(await greetingAt(rita)).toBe('Hello from 1.0.0\n');
    expect(String(rita.read('shop/package-lock.json'))).toContain(
      `"resolved": "${address}/@example/greeting/-/`,
    );
  });

  it("passes a reader's audit on", async () => {
    // With no uplink Verdaccio has no audit, and the 404 is its own.
    for (const path of ['advisories/bulk', 'audits/quick'])
      expect(await statusOf(site.rita, `--json {} ${address}/-/npm/v1/security/${path}`)).toBe(404);
  });

  it('refuses her a publish that it takes from a writer', async () => {
    const { bruno, rita } = site;
    for (const computer of [bruno, rita]) writePackage(computer, '1.1.0');
    expect((await rita.attempt('npm publish ./greeting')).stderr).toContain('E403');
    expect(await rita.sh('npm view @example/greeting version')).toBe('1.0.0\n');
    await bruno.sh('npm publish ./greeting');
    await rita.sh('npm install --prefix shop --prefer-online @example/greeting@1.1.0');
    expect(await greetingAt(rita)).toBe('Hello from 1.1.0\n');
  });
});
