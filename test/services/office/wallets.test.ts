import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { PEOPLE } from '../../../services/demo/plan.ts';
import { revokeGrant } from '../../../shared/api/admin/actions.ts';
import {
  ADMIN_GROUP,
  ADMIN_INVITE,
  ADMIN_REMOVE,
  ADMIN_SUSPEND,
} from '../../../shared/api/admin/operations/people.ts';
import {
  LONGEST_WAIT,
  OFFICE_CHANGES,
  OFFICE_STATE,
  OFFICE_SYNC,
} from '../../../shared/api/office/operations.ts';
import { HOUR, MINUTE } from '../../../shared/base/time.ts';
import { bundleFromBytes, bundleToBytes } from '../../../shared/spki/bundle.ts';
import { periodFrom } from '../../../shared/spki/period.ts';
import { rightTag } from '../../../shared/spki/right.ts';
import { knownBranches } from '../../../wallet/access/catalogue.ts';
import { explainRefusal } from '../../../wallet/access/refusal.ts';
import { delegate } from '../../../wallet/giving/delegate.ts';
import { previewChange } from '../../../wallet/giving/impact.ts';
import { listGiven } from '../../../wallet/giving/tree.ts';
import { listColleagues } from '../../../wallet/office/colleagues.ts';
import { approve } from '../../../wallet/office/inbox.ts';
import { ask } from '../../../wallet/office/requests.ts';
import { sync } from '../../../wallet/office/sync.ts';
import { present } from '../../support/raw.ts';
import { give, reading } from '../../support/world.ts';
import { createCompany } from '../../years/company.ts';

let company;
beforeAll(async () => {
  company = await createCompany();
  const people = Array.from({ length: 120 }, (_, number) => ({
    handle: `p${number}`,
    name: number < 2 ? 'Ana Souza' : `Person ${number}`,
    groups: number % 2 ? ['redundancy-list'] : [],
  }));
  await company.atOffice(ADMIN_INVITE, { people, again: false });
});
afterAll(() => company.close());

const textOf = ({ store }) =>
  bundleToBytes({ certs: store.all(), crls: store.revocations.all() }).toString('latin1');

describe('a wallet', () => {
  it('looks colleagues up, and offline knows those whom it has dealt with', async () => {
    const { carla, research, taps } = company;
    expect(textOf(await company.synced(carla))).not.toContain('Person 7');
    expect(knownBranches(carla).map(({ name }) => name)).toEqual(['Recife branch', 'Manaus branch']);
    await give(carla, 'Person 7', research);
    await expect(give(carla, 'Ana Souza', research)).rejects.toThrow('p0 or p1');
    await delegate(carla, { ...reading(research), to: [{ name: 'Redundancy-List' }] });
    expect(await listColleagues(carla)).toHaveLength(120 + Object.keys(PEOPLE).length + 1);
    expect(textOf(carla)).not.toContain('Person 9');
    expect(carla.people().groupsOf('p7')).toEqual(['members']);

    taps.set('carla', () => Promise.reject(new TypeError('fetch failed')));
    expect((await listGiven(carla)).map(({ to }) => to.name)).toEqual(['redundancy-list', 'Person 7']);
    expect(await give(carla, 'p7', company.fieldwork)).toMatchObject({ queued: true });
    await expect(give(carla, 'p9', research)).rejects.toThrow("can't be reached to ask");
    taps.clear();
  });

  it("gets no colleague's groups, and no reason meant for another, by any route", async () => {
    const { carla, bruno, diego, research, survey } = company;
    await company.atOffice(ADMIN_GROUP, { group: 'board', member: 'diego', isIn: true, reason: '' });
    const { id } = await company.appoint('diego', research);
    await give(diego, 'bruno', research);
    const { certs } = (await company.synced(bruno)).prove(reading(research));
    await company.administer((client) => revokeGrant(client, id, 'under-investigation'));
    await company.atOffice(ADMIN_REMOVE, { handle: 'p2', reason: 'dismissed-for-cause' });
    await company.synced(bruno);

    const { bundle } = await bruno.callOffice(OFFICE_STATE, { have: [] });
    const released = Buffer.from(bundle, 'base64').toString('latin1');
    expect(released).toContain('Carla Dias');
    const refusal = await present(bruno.sender.signer, survey, certs);
    expect(refusal.status).toBe(403);
    for (const text of [textOf(bruno), released, JSON.stringify(refusal)])
      expect(text).not.toMatch(/board|redundancy|investigation|dismissed/);
    expect((await explainRefusal(bruno, survey, 'read')).cause).toBe('revoked');
    expect((await explainRefusal(await company.synced(diego), survey, 'read')).ending.reason).toBe(
      'under-investigation',
    );

    const powerless = bruno.sign({
      kind: 'auth',
      subject: carla.people().term('redundancy-list'),
      tag: rightTag(reading(`${research}x/`)),
      propagate: true,
      period: periodFrom(bruno.now(), HOUR),
    });
    expect((await previewChange(bruno, { certs: [powerless] })).effects).toEqual([]);
  });

  it('is woken by what concerns it alone, and then gets only what is new', async () => {
    const { carla, bruno, elisa, fieldwork } = company;
    const waitAt = async (wallet) => {
      const version = await sync(wallet);
      const stop = new AbortController();
      const reply = wallet.callOffice(
        OFFICE_CHANGES,
        { version, patience: LONGEST_WAIT },
        { signal: stop.signal, timeout: MINUTE },
      );
      onTestFinished(() => stop.abort());
      return {
        woken: reply.then(
          () => true,
          () => false,
        ),
        isSame: async () => (await sync(wallet)) === version,
      };
    };
    const [atCarla, atElisa] = [await waitAt(carla), await waitAt(elisa)];
    const { id } = await ask(bruno, reading(fieldwork));
    expect(await atCarla.woken).toBe(true);
    const atBruno = await waitAt(bruno);
    await approve(await company.synced(carla), id);
    expect(await atBruno.woken).toBe(true);
    expect(await Promise.race([atElisa.woken, atElisa.isSame().then(() => 'asleep')])).toBe('asleep');
    const again = await waitAt(bruno);
    await company.atOffice(ADMIN_SUSPEND, { handle: 'carla', isSuspended: true, reason: '' });
    expect(await again.woken).toBe(true);

    const page = await bruno.callOffice(OFFICE_SYNC, { cursor: '' });
    const next = await bruno.callOffice(OFFICE_SYNC, { cursor: page.cursor });
    expect([bundleFromBytes(Buffer.from(next.bundle, 'base64')), next.requests]).toEqual([
      { certs: [], crls: [] },
      [],
    ]);
  });
});
