import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { endpointOf } from '../../../shared/http/transport.ts';
import { writeBundle } from '../../../shared/spki/bundle.ts';
import { writePresentation } from '../../../shared/ws/claims.ts';
import { callSoap } from '../../../shared/ws/client.ts';
import {
  readStatus,
  readTokenResponse,
  TOKEN_TYPE,
  TRUST_PATH,
  writeTargetRequest,
  writeTokenRequest,
} from '../../../shared/ws/trust.ts';
import { onlyChild } from '../../../shared/xml/element.ts';
import { parseXml } from '../../../shared/xml/parse.ts';
import { writeXml } from '../../../shared/xml/write.ts';
import { revoke } from '../../../wallet/giving/revoke.ts';
import { sync } from '../../../wallet/office/sync.ts';
import { createWorld, give } from '../../support/world.ts';

describe("a branch's token service", () => {
  let world, pep, grant;

  beforeAll(async () => {
    world = await createWorld();
    pep = await world.organisation.senderOf('recife');
    grant = await give(world.carla, 'bruno', world.research);
    await sync(world.bruno);
  });
  afterAll(() => world.close());

  const trust = (message, sender = pep) =>
    callSoap(sender, endpointOf(world.organisation.get('gct2-recife'), TRUST_PATH), message);
  const statusOf = async (assertion) => readStatus(await trust(writeTargetRequest('Validate', assertion)));

  async function assertionFor(wallet, renews?) {
    const resource = world.research;
    const chain = [writeBundle({ certs: wallet.prove({ resource, actions: ['read'] }).certs })];
    const claims = writePresentation({
      subject: wallet.sender.signer.publicKey,
      resource,
      action: 'read',
      chain,
    });
    return onlyChild(
      readTokenResponse(
        await trust(writeTokenRequest({ tokenType: TOKEN_TYPE.saml, appliesTo: resource, claims, renews })),
      ),
    );
  }

  it('renews an assertion once, and only for its holder', async () => {
    const first = await assertionFor(world.bruno);
    await expect(assertionFor(world.carla, first)).rejects.toMatchObject({ code: 'bad-assertion' });
    expect((await statusOf(await assertionFor(world.bruno, first))).valid).toBe(true);
    await expect(assertionFor(world.bruno, first)).rejects.toMatchObject({ code: 'bad-assertion' });
  });

  it('takes a cancellation only from its own PEP, and remembers it over a restart', async () => {
    const assertion = await assertionFor(world.bruno);
    const cancel = (sender) => trust(writeTargetRequest('Cancel', assertion), sender);
    await expect(cancel(await world.organisation.senderOf('manaus'))).rejects.toMatchObject({
      code: 'stranger',
    });
    expect((await statusOf(assertion)).valid).toBe(true);
    await cancel(pep);
    await world.organisation.stop(['gct2-recife']);
    await world.organisation.start();
    expect(await statusOf(assertion)).toEqual({ valid: false, reason: 'It was cancelled or renewed.' });
  });

  it('calls an assertion invalid once it is changed, or its right is taken back', async () => {
    const assertion = await assertionFor(world.bruno);
    const changed = parseXml(writeXml(assertion).replaceAll(world.research, world.payroll));
    expect(await statusOf(changed)).toEqual({ valid: false, reason: expect.stringContaining('changed') });
    await revoke(world.carla, [grant.id], 'project ended');
    await world.organisation.catchUp();
    expect(await statusOf(assertion)).toEqual({ valid: false, reason: expect.stringContaining('revoked') });
  });
});
