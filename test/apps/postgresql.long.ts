import { readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { closedOfThoseSince, connectionsThatWere, revokeBruno } from './revocation.ts';
import { describeRecipe } from './site.ts';

const VERSIONS = '/usr/lib/postgresql';
const psqlAt = (port, password = 'PASSWORD') =>
  `env PGPASSWORD=${password} psql -h 127.0.0.1 -p ${port} -U analyst -At postgres`;

describeRecipe('PostgreSQL', [VERSIONS], (site) => {
  const psql = () => psqlAt(site.localPort);
  const onServer = (query) => site.server.sh(`${psqlAt(site.upstreamPort)} -c "${query}"`);
  const sessionsThatAre = (state) =>
    onServer(`select count(*) from pg_stat_activity where state = '${state}' and pid <> pg_backend_pid()`);

  it('follows the recipe to a query, and the database still wants its password', async () => {
    const programs = join(VERSIONS, readdirSync(VERSIONS).sort().at(-1), 'bin');
    for (const name of ['initdb', 'postgres', 'psql'])
      symlinkSync(join(programs, name), site.server.path(`../bin/${name}`));
    await site.followServer();
    expect(await site.followUser()).toMatch(/^ analyst$/m);
    const { stderr } = await site.bruno.attempt(`${psqlAt(site.localPort, 'OTHER')} -c 'select 1'`);
    expect(stderr).toContain('password authentication failed');
  });

  it('copies a table in and out', async () => {
    const { bruno } = site;
    await bruno.sh(`seq 500000 > numbers
      ${psql()} -c 'create table numbers (n int)'
      ${psql()} -c 'copy numbers from stdin' < numbers
      ${psql()} -c 'copy (select n from numbers order by n) to stdout' > back`);
    expect(bruno.read('back').equals(bruno.read('numbers'))).toBe(true);
  });

  it('cancels a query, which takes a second connection', async () => {
    const session = site.bruno.start(`${psql()} -c 'select pg_sleep(600)'`);
    await expect.poll(() => sessionsThatAre('active')).toBe('1\n');
    session.interrupt();
    await expect.poll(session.output).toContain('canceling statement due to user request');
  });

  it('ends a live session at a revocation, and logs it', async () => {
    const { bruno } = site;
    const start = new Date();
    const session = bruno.start(psql());
    session.type(`begin; delete from numbers; select repeat('x', 100000) || 'end';`);
    await expect.poll(session.output).toMatch(/DELETE 500000\nx+end/);
    expect(await sessionsThatAre('idle in transaction')).toBe('1\n');

    await revokeBruno(site);
    await expect.poll(() => sessionsThatAre('idle in transaction')).toBe('0\n');
    session.type('commit;');
    await expect.poll(session.status).toBe(2);
    expect(await onServer('select count(*) from numbers')).toBe('500000\n');

    await expect.poll(() => connectionsThatWere('cut', site)).toHaveLength(1);
    await expect.poll(() => closedOfThoseSince(start, site)).toHaveLength(1);
    const [{ duration, bytesSent, bytesReceived }] = await closedOfThoseSince(start, site);
    expect(duration).toBeGreaterThan(0);
    expect(bytesSent).toBeGreaterThan(0);
    expect(bytesSent).toBeLessThan(100_000);
    expect(bytesReceived).toBeGreaterThan(100_000);
  });

  it('lets him in again under the rule, until he leaves its group', async () => {
    const { bruno, server } = site;
    const session = bruno.start(`${psql()} -c 'select pg_sleep(600)'`);
    await expect.poll(() => sessionsThatAre('active')).toBe('1\n');
    await server.sh('procura admin group remove staff bruno');
    await expect.poll(session.status).toBe(2);
    expect((await bruno.attempt(`${psql()} -c 'select 1'`)).status).toBe(2);
  });
});
