import { randomBytes } from 'node:crypto';
import { expect, it } from 'vitest';
import { ACCOUNT } from './enclosure.ts';
import { closedOfThoseSince, connectionsThatWere, revokeBruno } from './revocation.ts';
import { describeRecipe } from './site.ts';

describeRecipe('OpenSSH', ['/usr/sbin/sshd', '/usr/bin/ssh', '/usr/bin/scp', 'ssh-keygen'], (site) => {
  const report = randomBytes(8_000_000);
  const byPort = () => `-o Port=${site.localPort} -o User=${ACCOUNT} 127.0.0.1`;
  const targets = () => ['shell', byPort()];

  it('follows the recipe, to ssh and scp by ProxyCommand', async () => {
    const { server, bruno } = site;
    await site.followServer();
    await bruno.sh(`mkdir .ssh; ssh-keygen -q -t ed25519 -N '' -f .ssh/key`);
    server.write('.ssh/authorized_keys', bruno.read('.ssh/key.pub'), 0o600);
    bruno.write('.ssh/known_hosts', `* ${server.read('host_key.pub')}`);
    // OpenSSH ignores HOME, and would use the files of whoever runs the tests.
    const own =
      '-F ~/.ssh/config -i ~/.ssh/key -o UserKnownHostsFile="$HOME/.ssh/known_hosts" -o BatchMode=yes';
    for (const program of ['ssh', 'scp'])
      bruno.write(`../bin/${program}`, `#!/bin/sh\nexec /usr/bin/${program} ${own} "$@"\n`, 0o755);
    bruno.write('report.pdf', report);

    expect(await site.followUser()).toMatch(new RegExp(`^${ACCOUNT}$`, 'm'));
    expect(server.read('report.pdf').equals(report)).toBe(true);
    await bruno.sh('scp shell:report.pdf back.pdf');
    expect(bruno.read('back.pdf').equals(report)).toBe(true);
  });

  it('carries ssh and scp by the local port', async () => {
    const { server, bruno, localPort } = site;
    await bruno.follow(`procura proxy ${site.url} &`, localPort);
    expect(await bruno.attempt(`ssh ${byPort()} 'wc -c; exit 7' < report.pdf`)).toMatchObject({
      stdout: `${report.length}\n`,
      status: 7,
    });
    const remote = `${ACCOUNT}@127.0.0.1:second.pdf`;
    await bruno.sh(`scp -P ${localPort} report.pdf ${remote}; scp -P ${localPort} ${remote} second.pdf`);
    for (const computer of [server, bruno]) expect(computer.read('second.pdf').equals(report)).toBe(true);
  });

  it('logs the bytes of each of those connections', async () => {
    const heavy = async (direction) =>
      (await connectionsThatWere('closed', site)).filter((entry) => entry[direction] > report.length);
    await expect.poll(() => heavy('bytesSent')).toHaveLength(3);
    await expect.poll(() => heavy('bytesReceived')).toHaveLength(2);
  });

  it('ends the live sessions at a revocation, and logs them', async () => {
    const { bruno, server } = site;
    const start = new Date();
    const sessions = targets().map((target) => bruno.start(`ssh ${target} 'cat -n'`));
    for (const { type, output } of sessions) {
      type('alive');
      await expect.poll(output).toMatch(/1\s+alive/);
    }
    const running = async () => Number(await server.sh('grep -sx cat /proc/[0-9]*/comm | wc -l || true'));
    expect(await running()).toBe(2);

    await revokeBruno(site);
    for (const { status } of sessions) await expect.poll(status).toBe(255);
    await expect.poll(running).toBe(0);
    await expect.poll(() => connectionsThatWere('cut', site)).toHaveLength(2);
    await expect.poll(() => closedOfThoseSince(start, site)).toHaveLength(2);
    for (const entry of await closedOfThoseSince(start, site))
      for (const measure of ['duration', 'bytesSent', 'bytesReceived'])
        expect(entry[measure], measure).toBeGreaterThan(0);
  });

  it('lets him in again under the rule, until he leaves its group', async () => {
    const { bruno, server } = site;
    const session = bruno.start(`ssh shell 'echo inside; cat'`);
    await expect.poll(session.output).toContain('inside');
    await server.sh('procura admin group remove staff bruno');
    await expect.poll(session.status).toBe(255);
    for (const target of targets()) expect((await bruno.attempt(`ssh ${target} true`)).status).toBe(255);
    expect((await bruno.attempt('ssh shell true')).stderr).toContain("You don't have access");
  });
});
