import { expect, it, onTestFinished } from 'vitest';
import { rightTag } from '../../../shared/spki/right.ts';
import { listAccess } from '../../../wallet/access/holdings.ts';
import { LARGE_WALLET, markOwnCerts } from '../../../wallet/access/own-certs.ts';
import { listGiven } from '../../../wallet/giving/tree.ts';
import { ask } from '../../../wallet/office/requests.ts';
import { Wallet } from '../../../wallet/wallet.ts';
import { grant, principal } from '../../support/certs.ts';
import { createWorld, give, NO_KEYCHAIN, reading } from '../../support/world.ts';

it("starts a large wallet from the certs of its owner's access, and reads the rest when they are needed", async () => {
  const world = await createWorld();
  onTestFinished(() => world.close());
  const { carla, research, clock } = world;
  const toOutsider = () =>
    grant(carla.sender.signer, principal(), rightTag(reading(research)), { now: clock() });
  await carla.certs.add({ certs: Array.from({ length: LARGE_WALLET }, toOutsider) });
  await give(carla, 'bruno', research);
  await markOwnCerts(carla);
  await ask(carla, reading(world.handbook));

  const started = await Wallet.open(
    carla.vault.home,
    { clock, fetch, keychain: NO_KEYCHAIN },
    { ownFirst: true },
  );
  expect(await listAccess(started)).toEqual(await listAccess(carla));
  expect(started.store.all().length).toBeLessThan(LARGE_WALLET / 10);
  expect(await listGiven(started)).toHaveLength(LARGE_WALLET + 1);
  await started.close();
});
