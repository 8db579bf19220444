import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { DAY, MINUTE } from '../../../shared/base/time.ts';
import { term } from '../../../shared/spki/subject.ts';
import { LARGE_WALLET, listAndSaveHoldings, savedPreview } from '../../../wallet/access/preview.ts';
import { revoke } from '../../../wallet/giving/revoke.ts';
import { sync } from '../../../wallet/office/sync.ts';
import { Session } from '../../../wallet/session.ts';
import { naming, principal } from '../../support/certs.ts';
import { createWorld, give, NO_KEYCHAIN } from '../../support/world.ts';

let world;
beforeAll(async () => {
  world = await createWorld();
  const other = principal();
  await world.bruno.certs.add({
    certs: Array.from({ length: LARGE_WALLET }, (_, index) => naming(other, `n${index}`, term(other.id))),
  });
});
afterAll(() => world.close());

async function giveAndList(resource) {
  const given = await give(world.carla, 'bruno', resource);
  await sync(world.bruno);
  await listAndSaveHoldings(world.bruno);
  return given;
}

describe('the list that a large wallet shows while it starts', () => {
  it('comes before the certs are read, and gives way to the real one', async () => {
    await giveAndList(world.research);
    const environment = { clock: world.clock, fetch, keychain: NO_KEYCHAIN };
    const session = new Session(world.stage.homeOf('bruno'), environment, () => undefined);
    void session.unlock();
    expect(await session.earlyState()).toMatchObject({
      identity: { name: 'Bruno Lima' },
      preview: [
        { resource: world.research, status: 'active' },
        { resource: world.visitors, byPolicy: true },
      ],
    });
    expect(session.isOpen).toBe(false);
    await session.opened();
    expect(session.wallet.prove({ resource: world.research, actions: ['read'] })).toBeDefined();
    expect((await session.earlyState()).preview).toBeUndefined();
    await session.lock();
    expect(await session.earlyState()).toMatchObject({ phase: 'locked', identity: undefined });
  });

  it('is not used after a revocation', async () => {
    const { id } = await giveAndList(world.fieldwork);
    expect(await savedPreview(world.bruno)).toBeDefined();
    await revoke(world.carla, [id], '');
    await sync(world.bruno);
    expect(await savedPreview(world.bruno)).toBeUndefined();
  });

  it('is not used once a right in it has ended', async () => {
    await listAndSaveHoldings(world.bruno);
    world.advance(DAY - 10 * MINUTE);
    expect(await savedPreview(world.bruno)).toBeDefined();
    world.advance(20 * MINUTE);
    expect(await savedPreview(world.bruno)).toBeUndefined();
  });
});
