import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { COMMAND } from '../../scripts/project.ts';
import { DAY } from '../../shared/base/time.ts';
import { ask } from '../../wallet/office/requests.ts';
import { trySync } from '../../wallet/office/sync.ts';
import { procura } from '../support/command.ts';
import { describeWith } from '../support/tools.ts';
import { createWorld, give, read, reading } from '../support/world.ts';

let world;
beforeAll(async () => {
  world = await createWorld();
  await give(world.carla, 'bruno', world.research);
});
afterAll(() => world.close());

const as = (person, ...args) => procura([...args, '--home', world.stage.homeOf(person)]);
const admin = (...args) => as('elisa', 'admin', ...args);

async function said(...args) {
  const { status, stdout, stderr } = await admin(...args);
  expect(status, stderr).toBe(0);
  return stdout;
}

async function refused(...args) {
  const { status, stderr } = await admin(...args);
  expect(status).not.toBe(0);
  return stderr;
}

async function gets(person, url) {
  await world.organisation.catchUp();
  await trySync(world[person]);
  return ['chain', 'local-policy', 'corporate'].includes(await read(world[person], url));
}

describe('a ban', () => {
  it('takes a handle and an action in capitals, and says who loses what', async () => {
    const ban = ['deny', 'BRUNO', world.research, '--actions', 'READ'];
    expect(await said(...ban, '--dry-run')).toMatch(/Bruno Lima \(bruno\) loses .*\nNothing was changed/);
    expect(await gets('bruno', world.survey)).toBe(true);
    const [, id] = /^Added (\S+)\. [^]*Bruno Lima \(bruno\) loses/.exec(await said(...ban));
    expect(await gets('bruno', world.survey)).toBe(false);
    expect(await said(...ban)).toContain(`Replaced ${id}`);
    expect(await said('policy', 'remove', id)).toMatch(
      /Bruno Lima \(bruno\) can now read|Bruno Lima \(bruno\) gains/,
    );
    expect(await gets('bruno', world.survey)).toBe(true);
  });

  it('is listed with the handle that its subject has now', async () => {
    await said('deny', 'visitors', world.contracts);
    await said('rename', 'visitors', 'guests');
    expect(await said('policy', 'list')).toMatch(/may not use .*"visitors" is now called "guests"/);
  });

  it('says when nothing is there, and when it affects nobody', async () => {
    const reply = await said('deny', 'diego', `${world.research}darfts`, '--dry-run');
    expect(reply).toContain('Nothing is at');
    expect(reply).toContain('affects nobody');
  });

  it('is refused where it would ban something else, or nothing', async () => {
    expect(await refused('deny', 'bruno', world.research, '--actions', 'delete')).toContain(
      'Its actions are read and write',
    );
    expect(await refused('deny', 'bruno', `${world.research}#1.txt`)).toContain('%231.txt');
    expect(await refused('deny', 'burno', world.research)).toContain('burno');
  });
});

describe('a rule', () => {
  it('names a looser one, and leaves its grants unless told to end them', async () => {
    const { id } = (await admin('rule', 'add', world.payroll, '--json')).json();
    await trySync(world.diego);
    await ask(world.diego, reading(world.payroll));
    expect(
      await said('rule', 'add', world.payroll, '--group', 'researchers', '--approvers', 'carla'),
    ).toContain(`A looser rule still applies, ${id}`);
    expect(await said('rule', 'add', world.payroll, '--longest', '1h', '--dry-run')).toMatch(
      /earlier rule remain.*\n.*diego/,
    );
    expect(await said('rule', 'remove', id)).toMatch(/diego[^]*--end-grants|--end-grants[^]*diego/);
    expect(await gets('diego', world.payroll)).toBe(true);
    expect(await said('rule', 'remove', id, '--end-grants')).toContain('Diego Rocha (diego) loses');
    expect(await gets('diego', world.payroll)).toBe(false);
  });

  it('with no approver who holds the right leaves a request that says so, until one is appointed', async () => {
    await trySync(world.bruno);
    expect(await ask(world.bruno, reading(world.payroll))).toMatchObject({ status: 'waiting', stuck: true });
    expect(await said('requests')).toMatch(/bruno.*NOBODY CAN APPROVE/);
    await said('appoint', 'Carla', world.payroll);
    expect((await admin('requests', '--json')).json()).toMatchObject([{ waitsFor: ['carla'] }]);
  });
});

describe('publishing', () => {
  it('below something else says whom its grants let in, before it does', async () => {
    const inner = ['publish', `${world.fieldwork}boats`, '--folder', 'files/contracts'];
    expect(await said(...inner, '--dry-run')).toMatch(
      /Carla Dias \(carla\) gains access to .*fieldwork\/boats/,
    );
    expect(await said(...inner, '--dry-run')).toContain(`also published at ${world.contracts}. A ban there`);
    expect(await gets('carla', `${world.fieldwork}boats/boat-hire.txt`)).toBe(false);
    await said(...inner);
    expect(await gets('carla', `${world.fieldwork}boats/boat-hire.txt`)).toBe(true);
    expect(await said(...inner, '--title', 'Boats')).toMatch(/^Changed[^]*Carla Dias \(carla\) can still/);
  });

  it('knows an address in another letter case', async () => {
    const shouted = `${world.fieldwork}BOATS`;
    expect(await said('publish', shouted, '--folder', 'files/visitors', '--dry-run')).toContain(
      'boats/ is spelt almost the same',
    );
    expect(await said('unpublish', shouted)).toContain('boats/ is no longer served');
  });
});

describe('giving less to someone who has more', () => {
  it('names what remains, for an appointment, a grant and a deputy', async () => {
    expect(await said('appoint', 'carla', world.research, '--actions', 'read', '--for', '1d')).toMatch(
      /Carla Dias \(carla\) can still read and write/,
    );
    const less = await as('carla', 'delegate', `${world.research}drafts`, '--to', 'bruno', '--for', '1h');
    expect(less.stdout).toContain('Bruno Lima can still read');
    const until = new Date(Date.now() + 3 * DAY).toISOString().slice(0, 10);
    const deputy = (...more) => as('carla', 'deputy', 'add', 'diego', '--until', until, ...more);
    const { id } = (await deputy('--json')).json();
    expect((await deputy('--only', world.research)).stdout).toContain(`deputy remove ${id.slice(0, 8)}`);
  });
});

describe('a slip of the hand', () => {
  it('with the group and the member swapped is refused', async () => {
    expect(await refused('group', 'add', 'elisa', 'researchers')).toContain('"group add researchers elisa"');
    expect(await refused('group', 'add', 'Diego Rocha', 'researchers')).toContain(
      '"group add researchers diego"',
    );
  });

  it('with the address first, or part of an id, changes nothing and says what to type', async () => {
    expect(await refused('deny', world.research, 'bruno')).toContain('check the order');
    expect(await refused('revoke', '5fec')).toContain('first 8 digits');
    expect(await refused('rule', 'remove', '7', '--end-grants')).toContain('all 8 digits');
  });

  it('with part of a name retires and removes nothing', async () => {
    expect(await refused('retire', 'man')).toContain('Manaus');
    expect(await refused('remove', 'brun')).toContain('brun');
    expect(await gets('carla', world.samples)).toBe(true);
  });
});

describeWith(['script'], 'at a terminal', () => {
  async function answering(answer, ...args) {
    const line = [process.execPath, COMMAND, 'admin', ...args, '--home', world.stage.homeOf('elisa')];
    const child = spawn('script', ['-qec', line.map((word) => `'${word}'`).join(' '), '/dev/null']);
    let shown = '';
    child.stdout.on('data', (chunk) => {
      if (!shown.includes('[y/N]') && (shown + chunk).includes('[y/N]')) child.stdin.write(`${answer}\n`);
      shown += chunk;
    });
    const [status] = await once(child, 'close');
    return { status, shown };
  }

  it('what cannot be undone shows its effects, and waits for a yes', async () => {
    expect(await answering('', 'remove', 'bruno')).toMatchObject({
      status: 1,
      shown: expect.stringMatching(/loses[^]*Remove Bruno Lima \(bruno\) for good\?[^]*Nothing was changed/),
    });
    expect(await gets('bruno', world.survey)).toBe(true);
    expect(await answering('y', 'remove', 'bruno')).toMatchObject({ status: 0 });
    expect(await gets('bruno', world.survey)).toBe(false);
  });
});
