import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { HEADQUARTERS } from '../../../services/demo/organisation.ts';
import { DAY, HOUR } from '../../../shared/base/time.ts';
import { issueCrl } from '../../../shared/spki/issue.ts';
import { listHoldings } from '../../../wallet/access/holdings.ts';
import { callOperation } from '../../../wallet/access/soap.ts';
import { open } from '../../../wallet/access/transfer.ts';
import { revoke } from '../../../wallet/giving/revoke.ts';
import { addMembers, removeMember } from '../../../wallet/giving/teams.ts';
import { publish, sync } from '../../../wallet/office/sync.ts';
import { present } from '../../support/raw.ts';
import { createWorld, give, outcome, read } from '../../support/world.ts';

let world;
beforeEach(async () => (world = await createWorld()));
afterEach(() => world.close());

const derivedAt = (name, { key }) =>
  world.organisation
    .get(name)
    .policies()
    .filter(({ entitlement }) => entitlement?.subject === key);

/** Opens a resource until its derived policy has come back to the branch. */
async function provision(wallet, url) {
  expect(await read(wallet, url)).toBe('chain');
  await expect.poll(() => read(wallet, url)).toBe('local-policy');
}

describe('a right that is revoked after its policy was provisioned', () => {
  it.each([
    ['its PEP', ['manaus']],
    ['its PEP and its GCT', ['manaus', 'gct2-manaus']],
    ['all of it and headquarters', ['manaus', 'gct2-manaus', ...HEADQUARTERS]],
  ])('is refused at both branches, also by one that had %s down and has come back', async (_, down) => {
    const { bruno, carla, organisation } = world;
    const grants = [await give(carla, 'bruno', world.research), await give(carla, 'bruno', world.fieldwork)];
    await provision(bruno, world.survey);
    await provision(bruno, world.samples);
    const chains = [world.research, world.fieldwork].map(
      (resource) => bruno.prove({ resource, actions: ['read'] }).certs,
    );

    await organisation.stop(down);
    await revoke(
      carla,
      grants.map(({ id }) => id),
      'project ended',
    );
    await expect.poll(() => read(bruno, world.survey)).toBe('no-access');
    await organisation.start(['gct2-manaus', 'manaus']);

    // The very first request after the return, and from a client that holds on to its chain.
    expect((await present(bruno.sender.signer, world.samples, chains[1])).code).toBe('chain-revoked');
    expect((await present(bruno.sender.signer, world.survey, chains[0])).code).toBe('chain-revoked');
    await expect(open(bruno, world.samples)).rejects.toMatchObject({
      refusal: { ending: { reason: 'project ended', by: { name: 'Carla Dias' } } },
    });
    await organisation.start();
    await expect
      .poll(() => ['corporate', 'recife', 'manaus'].flatMap((name) => derivedAt(name, bruno)))
      .toEqual([]);
  });

  it('is refused by a PEP that comes back before its GCT does', async () => {
    const { bruno, carla, organisation } = world;
    const { id } = await give(carla, 'bruno', world.fieldwork);
    await provision(bruno, world.samples);
    await organisation.stop(['manaus', 'gct2-manaus']);
    await revoke(carla, [id], '');
    await expect.poll(() => derivedAt('corporate', bruno)).toEqual([]);
    await organisation.start(['manaus']);
    expect(await read(bruno, world.samples)).toBe('branch-not-ready');
  });

  it('never reaches the PAP if its policy was still waiting for corporate', async () => {
    const { bruno, carla, organisation } = world;
    await organisation.stop(['corporate']);
    const [{ id }] = [await give(carla, 'bruno', world.research), await give(carla, 'diego', world.research)];
    expect([await read(bruno, world.survey), await read(world.diego, world.survey)]).toEqual([
      'chain',
      'chain',
    ]);
    await revoke(carla, [id], '');
    await organisation.catchUp();
    await organisation.start();
    await expect.poll(() => derivedAt('recife', world.diego)).toHaveLength(1);
    expect(derivedAt('corporate', bruno)).toEqual([]);
  });
});

describe('revocation', () => {
  it("of a head's right ends all that rests on it, and leaves what has another proof", async () => {
    const { bruno, carla, diego, elisa, research, office } = world;
    await give(carla, 'bruno', research, { delegable: true, duration: 9 * DAY });
    await give(bruno, 'diego', research, { duration: 8 * DAY });
    await office.appoint(['elisa'], { resource: research, actions: ['read'] }, 5 * DAY);
    await give(elisa, 'diego', research);
    for (const wallet of [bruno, diego]) await provision(wallet, world.survey);

    const hers = carla
      .prove({ resource: research, actions: ['read'] })
      .certs.findLast(({ cert }) => cert.kind === 'auth');
    await office.revoke([hers.cert.hash], 'moved to another department');
    await world.organisation.catchUp();
    expect([
      await read(carla, world.survey),
      await read(bruno, world.survey),
      await read(diego, world.survey),
    ]).toEqual(['no-access', 'no-access', 'chain']);
    expect((await listHoldings(diego)).map(({ givenBy }) => givenBy.name)).toEqual(['Elisa Prado']);
  });

  it('works from above the issuer, and not from below or beside', async () => {
    const { bruno, carla, diego, elisa, research } = world;
    const top = await give(carla, 'bruno', research, { delegable: true, duration: 2 * DAY });
    const below = await give(bruno, 'diego', research);
    await provision(diego, world.survey);

    // Elisa makes herself a link above Bruno, in a chain that nobody needs.
    await give(carla, 'elisa', research, { delegable: true, duration: 2 * DAY });
    await give(elisa, 'bruno', research, { delegable: true });
    await publish(elisa, { crls: [issueCrl(elisa.sender.signer, [below.id, top.id], world.clock())] });
    await publish(diego, { crls: [issueCrl(diego.sender.signer, [top.id], world.clock())] });
    await world.organisation.catchUp();
    expect(await read(diego, world.survey)).toMatch(/chain|local-policy/);

    await sync(carla);
    await revoke(carla, [below.id], '');
    await world.organisation.catchUp();
    expect([await read(diego, world.survey), await read(bruno, world.survey)]).toEqual([
      'no-access',
      'chain',
    ]);
  });

  it('follows from leaving a team, and someone can be added again at once', async () => {
    const { bruno, carla, diego } = world;
    const members = ['bruno', 'diego'].map((person) => ({ team: 'Divers', person }));
    await addMembers(carla, members);
    await give(carla, '', world.research, { to: [{ team: 'divers' }] });
    for (const wallet of [bruno, diego]) await provision(wallet, world.survey);
    await removeMember(carla, 'Divers', 'bruno', 'left');
    await world.organisation.catchUp();
    expect([await read(bruno, world.survey), await read(diego, world.survey)]).toEqual([
      'no-access',
      'local-policy',
    ]);
    expect(await addMembers(carla, members)).toBe(1);
    expect(await read(bruno, world.survey)).toBe('chain');
  });

  it("follows from leaving an office's nested group, for its grants and for what a rule gave", async () => {
    const { bruno, carla, office } = world;
    const list = () => outcome(callOperation(bruno, world.bookings, 'ListBookings'));
    await office.addToGroup('science', 'researchers');
    await give(carla, '', world.research, { to: [{ name: 'science' }] });
    await provision(bruno, world.survey);
    expect(await list()).toBe('chain');
    await office.removeFromGroup('researchers', 'bruno', 'moved to sales');
    await world.organisation.catchUp();
    expect([await read(bruno, world.survey), await list()]).toEqual(['no-access', 'no-access']);
  });
});

describe('time', () => {
  it('ends a derived policy with its chain', async () => {
    await give(world.carla, 'bruno', world.research, { duration: HOUR });
    await provision(world.bruno, world.survey);
    world.advance(HOUR);
    await expect(open(world.bruno, world.survey)).rejects.toMatchObject({ refusal: { cause: 'expired' } });
    await world.organisation.stop(['corporate']);
    await world.organisation.start();
    await expect.poll(() => derivedAt('recife', world.bruno)).toEqual([]);
  });

  it('stops a cut-off branch honouring chains after 72 hours, until it hears from the root again', async () => {
    const { carla, organisation } = world;
    await provision(carla, world.survey);
    await organisation.stop(HEADQUARTERS);
    world.advance(71 * HOUR);
    await organisation.catchUp();
    expect([await read(carla, world.survey), await read(carla, world.samples)]).toEqual([
      'local-policy',
      'chain',
    ]);
    world.advance(2 * HOUR);
    await organisation.catchUp();
    await expect(open(carla, world.survey)).rejects.toMatchObject({
      code: 'branch-cut-off',
      message: expect.stringContaining('no news from headquarters'),
    });
    await organisation.start();
    await organisation.catchUp();
    expect(await read(carla, world.survey)).toBe('local-policy');
  });
});
