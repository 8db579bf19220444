import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { SERVICE_NAMES } from '../../services/demo/plan.ts';
import { FEED } from '../../services/host/feed.ts';
import { whoCan } from '../../shared/api/admin/access-report.ts';
import { ADMIN_GROUP, ADMIN_REMOVE } from '../../shared/api/admin/operations/people.ts';
import { ADMIN_STATUS } from '../../shared/api/admin/operations/services.ts';
import { call } from '../../shared/http/client.ts';
import { revoke } from '../../wallet/giving/revoke.ts';
import { approve } from '../../wallet/office/inbox.ts';
import { ask } from '../../wallet/office/requests.ts';
import { sync } from '../../wallet/office/sync.ts';
import { give, read, reading } from '../support/world.ts';
import { createCompany } from './company.ts';
import { flawedLogs, restart, rotate } from './operating.ts';
import { present, steal } from './thief.ts';

let company;
beforeEach(async () => {
  company = await createCompany();
});
afterEach(() => company.close());

describe.each([
  ['an office', 'gct3'],
  ['headquarters', 'gct1'],
])('rotating the key of %s', (_title, name) => {
  it('keeps all access, also of a wallet that was shut through two rotations, and all that was taken back', async () => {
    const { carla, bruno, diego, research, survey } = company;
    await give(carla, 'bruno', research);
    const given = await give(carla, 'diego', research);
    expect([await company.gets(bruno, survey), await company.gets(diego, survey)]).toEqual([true, true]);
    await revoke(carla, [given.id], 'done');
    const before = await company.administer((client) => whoCan(client, research));

    await rotate(company, name);
    await rotate(company, name);

    // It has not synced since, and shows the old signatures first.
    expect(await read(bruno, survey)).toBe('chain');
    expect(await read(bruno, survey)).toBe('local-policy');
    expect(await company.gets(diego, survey)).toBe(false);
    expect(await company.administer((client) => whoCan(client, research))).toEqual(before);

    await restart(company, ...SERVICE_NAMES);
    const olga = await company.stage.enrol('olga', 'Olga Nunes');
    await company.atOffice(ADMIN_GROUP, { group: 'researchers', member: 'olga', isIn: true, reason: '' });
    const { id } = await ask(olga, reading(research));
    await approve(await company.synced(carla), id);
    expect(await company.gets(olga, survey)).toBe(true);
    await company.atOffice(ADMIN_REMOVE, { handle: 'bruno', reason: '' });
    await company.organisation.catchUp();
    expect(await read(bruno, survey)).not.toMatch(/^(chain|local-policy)$/);
    expect(await flawedLogs(company)).toEqual([]);
  });

  it('leaves the old key worth nothing, and ends the access that a thief had got with it', async () => {
    const { sender, thief, chain } = await steal(company, name);
    expect([await present(company, thief, chain()), await present(company, thief, [])]).toEqual([
      'chain',
      'local-policy',
    ]);

    await rotate(company, name);
    await sync(company.carla);

    expect(await present(company, thief, chain())).toBe('chain-key-replaced');
    expect(await present(company, sender.signer, chain())).toBe('stranger');
    const other = company.organisation.get('gct2-recife');
    await expect(call(sender, other, FEED, { position: 0, wait: false })).rejects.toMatchObject({
      code: 'stranger',
    });
    await expect(call(sender, other, ADMIN_STATUS, { chain: '', input: {} })).rejects.toMatchObject({
      code: 'stranger',
    });
    const policies = company.organisation.get('corporate').policies();
    expect(policies.filter(({ entitlement }) => entitlement?.subject === thief.publicKey.id)).toEqual([]);
  });
});
