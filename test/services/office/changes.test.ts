// Situations that the model test does not reach, or that must hold on both databases.
import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { configFile } from '../../../services/demo/scaffold.ts';
import { readServiceConfig } from '../../../services/launch/service.ts';
import { backUp, restore } from '../../../services/setup/backup.ts';
import { whoCan } from '../../../shared/api/admin/access-report.ts';
import { addRule, appoint, revokeGrant } from '../../../shared/api/admin/actions.ts';
import { searchAudit } from '../../../shared/api/admin/audit-review.ts';
import { ADMIN_REMOVE, ADMIN_RENAME, ADMIN_SUSPEND } from '../../../shared/api/admin/operations/people.ts';
import { ADMIN_HAND_OVER } from '../../../shared/api/admin/operations/rules.ts';
import { putOneLinePolicy } from '../../../shared/api/admin/policies.ts';
import { DAY, HOUR } from '../../../shared/base/time.ts';
import { ADMINISTRATION } from '../../../shared/organisation/admin-address.ts';
import { Wording } from '../../../shared/ui/wording.ts';
import { extend, listAccess } from '../../../wallet/access/holdings.ts';
import { explainRefusal } from '../../../wallet/access/refusal.ts';
import { delegate } from '../../../wallet/giving/delegate.ts';
import { appointDeputy, dismissDeputy } from '../../../wallet/giving/deputy.ts';
import { reissuable, reissue } from '../../../wallet/giving/reissue.ts';
import { impactOf, revoke } from '../../../wallet/giving/revoke.ts';
import { addMembers, membershipCerts, removeMember } from '../../../wallet/giving/teams.ts';
import { listGiven } from '../../../wallet/giving/tree.ts';
import { refreshUsage } from '../../../wallet/giving/usage.ts';
import { approve, checkNarrowing, listInbox } from '../../../wallet/office/inbox.ts';
import { ask, listRequests } from '../../../wallet/office/requests.ts';
import { trySync } from '../../../wallet/office/sync.ts';
import { Presenter } from '../../../wallet/presenter.ts';
import { principal } from '../../support/certs.ts';
import { present, send, signed } from '../../support/raw.ts';
import { createWorld, emptyDatabase, give, read, reading } from '../../support/world.ts';

let world;
beforeEach(async () => (world = await createWorld()));
afterEach(() => world.close());

const administer = (work) => world.organisation.administer(work);
const atOffice = (operation, input) =>
  administer((client) => client.call(client.service('office'), operation, input));
const appointing = (name, resource, ...withOthers) =>
  administer((client) =>
    appoint(client, client.service('office'), {
      names: [name, ...withOthers],
      needed: 1 + withOthers.length,
      resource,
      actions: ['read', 'write'],
      duration: 30 * DAY,
    }),
  );

async function synced(wallet) {
  await world.organisation.catchUp();
  await trySync(wallet);
  return wallet;
}

const gets = async (wallet, url) => ['chain', 'local-policy'].includes(await read(await synced(wallet), url));

describe('a hand-over', () => {
  it("keeps two states of a head's team apart", async () => {
    const { carla, bruno } = world;
    const fabio = await world.stage.enrol('fabio', 'Fábio Nunes');
    const toCrew = (resource) =>
      delegate(carla, { resource, actions: ['read'], to: [{ team: 'crew' }], duration: DAY });
    await addMembers(await synced(carla), [{ team: 'crew', person: 'bruno' }]);
    await toCrew(world.research);
    await atOffice(ADMIN_HAND_OVER, { from: 'carla', to: 'diego' });

    await appointing('carla', world.payroll);
    await removeMember(await synced(carla), 'crew', 'bruno', 'another project');
    await addMembers(carla, [{ team: 'crew', person: 'fabio' }]);
    await toCrew(world.payroll);
    await atOffice(ADMIN_HAND_OVER, { from: 'carla', to: 'elisa' });
    expect([await gets(bruno, world.survey), await gets(bruno, world.payroll)]).toEqual([true, false]);
    expect([await gets(fabio, world.survey), await gets(fabio, world.payroll)]).toEqual([false, true]);
  });

  it('tells the old head what her team keeps, and shows the successor its use', async () => {
    const { carla, diego, bruno } = world;
    await addMembers(await synced(carla), [{ team: 'crew', person: 'bruno' }]);
    await delegate(carla, { ...reading(world.research), to: [{ team: 'crew' }] });
    expect(await gets(bruno, world.survey)).toBe(true);
    await atOffice(ADMIN_HAND_OVER, { from: 'carla', to: 'diego' });
    expect(await listGiven(await synced(carla))).toMatchObject([{ status: 'handed-over' }]);
    const { effects } = await impactOf(carla, membershipCerts(carla, 'crew', 'bruno'));
    expect(effects).toMatchObject([{ change: 'keeps', person: 'bruno', resource: world.research }]);
    await refreshUsage(await synced(diego));
    expect((await listGiven(diego))[0].lastUsed).toBeGreaterThan(0);

    await atOffice(ADMIN_REMOVE, { handle: 'diego', reason: 'dismissed' });
    const { ending } = await explainRefusal(await synced(bruno), world.research, 'read');
    expect(ending.reason).toBe('whoever gave it has left the office');
    expect(bruno.store.revocations.all().map(({ crl }) => crl.comment)).not.toContain('dismissed');
    const { entries } = await administer((client) => searchAudit(client, ['dismissed']));
    expect(entries.map(({ kind }) => kind)).toContain('revocation');
  });

  it('lets the successor take someone out of a team before adopting it', async () => {
    const { carla, diego, bruno } = world;
    await addMembers(await synced(carla), [{ team: 'crew', person: 'bruno' }]);
    await delegate(carla, { ...reading(world.research), to: [{ team: 'crew' }] });
    await atOffice(ADMIN_HAND_OVER, { from: 'carla', to: 'diego' });
    await removeMember(await synced(diego), 'Crew', 'bruno', 'another project');
    await reissue(
      diego,
      (await reissuable(diego)).map(({ id }) => id),
    );
    expect(await gets(bruno, world.survey)).toBe(false);
    await addMembers(diego, [{ team: 'CREW', person: 'bruno' }]);
    expect(await gets(bruno, world.survey)).toBe(true);
  });

  it('leaves no gap where the head was once a deputy, or keeps a joint appointment', async () => {
    const { carla, elisa, bruno } = world;
    await appointing('elisa', world.research);
    const { id } = await appointDeputy(await synced(elisa), 'carla', world.clock(), world.clock() + DAY);
    await dismissDeputy(elisa, id);
    await appointing('carla', world.fieldwork, 'diego');
    for (const resource of [world.research, world.fieldwork]) await give(carla, 'bruno', resource);
    await atOffice(ADMIN_HAND_OVER, { from: 'carla', to: 'diego' });
    expect([await gets(bruno, world.survey), await gets(bruno, world.samples)]).toEqual([true, true]);
  });

  it("leaves the successor's grant standing when the returned head takes back her own", async () => {
    const { carla, diego, bruno } = world;
    await give(carla, 'bruno', world.research);
    await atOffice(ADMIN_HAND_OVER, { from: 'carla', to: 'diego' });
    await reissue(
      diego,
      (await reissuable(await synced(diego))).map(({ id }) => id),
    );
    await appointing('carla', world.research);
    const again = await give(carla, 'bruno', world.research);
    await revoke(carla, [again.id], 'a mistake');
    expect(await gets(bruno, world.survey)).toBe(true);
  });
});

describe('a joint grant', () => {
  async function agreed({ id }) {
    for (const wallet of [world.carla, world.diego]) await approve(await synced(wallet), id);
    return (await listAccess(await synced(world.bruno))).find(({ resource }) => resource === world.contracts);
  }

  it('outlasts the hand-over from one of its approvers to the other, and his adopting the rest', async () => {
    const { bruno, diego } = world;
    await agreed(await ask(bruno, reading(world.contracts)));
    const { merged } = await atOffice(ADMIN_HAND_OVER, { from: 'carla', to: 'diego' });
    expect(merged).toEqual([`${world.contracts} now needs 2 of diego and elisa`]);
    await reissue(
      diego,
      (await reissuable(await synced(diego))).map(({ id }) => id),
    );
    expect(await gets(bruno, world.contracts)).toBe(true);
    const { rows } = await administer((client) => whoCan(client, world.contracts));
    expect(rows.find(({ person }) => person === 'bruno').via).not.toContain('carla');
  });

  it('ends for good when its approvers no longer hold the right together', async () => {
    expect(await give(world.carla, 'elisa', world.contracts)).toMatchObject({ needs: 2 });
    await agreed(await ask(world.bruno, reading(world.contracts)));
    const together = world.carla.store.all().find(({ cert }) => cert.subject.kind === 'threshold');
    for (const name of ['carla', 'diego']) await appointing(name, world.contracts, 'elisa');
    await administer((client) => revokeGrant(client, together.cert.hash, 'new pairs'));
    await appointing('carla', world.contracts);
    expect(await gets(world.bruno, world.contracts)).toBe(false);
  });

  it('is listed once after its extension, and a refusal gives the reason of its last ending', async () => {
    const { bruno, carla } = world;
    const first = await agreed(await ask(bruno, reading(world.contracts)));
    const second = await agreed(await extend(bruno, first.id, { duration: DAY }));
    expect(Math.round((second.until - first.until) / HOUR)).toBe(24);
    const given = await listGiven(await synced(carla));
    expect(given.map(({ status }) => status)).toEqual(['active']);
    await revoke(carla, [given[0].id], 'signed and filed');
    const { ending } = await explainRefusal(await synced(bruno), world.contracts, 'read');
    expect(ending.reason).toBe('signed and filed');
  });

  it('shows the next approver a narrowing, and says when a suspension drops an approval', async () => {
    const { id } = await ask(world.bruno, reading(world.contracts));
    await approve(await synced(world.carla), id, { resource: 'boat-hire.txt' });
    const [{ narrowedTo }] = await listInbox(await synced(world.diego));
    expect(narrowedTo.resource).toBe(`${world.contracts}boat-hire.txt/`);
    const { effects } = await atOffice(ADMIN_SUSPEND, { handle: 'carla', isSuspended: true, reason: '' });
    expect(effects).toContainEqual(expect.objectContaining({ person: 'bruno', change: 'unapproved' }));
    const { offer } = await explainRefusal(await synced(world.bruno), world.research, 'read');
    expect(offer.approvers).toEqual([]);
  });
});

describe('a deputy', () => {
  it('gets only the chosen resources, never administration, and their grants end with them', async () => {
    const { elisa, diego, bruno } = world;
    for (const resource of [world.research, world.payroll]) await appointing('elisa', resource);
    await addMembers(await synced(elisa), [{ team: 'crew', person: 'diego' }]);
    await delegate(elisa, { ...reading(world.research), to: [{ team: 'crew' }], delegable: true });
    await removeMember(elisa, 'crew', 'diego', 'another project');
    const dates = [world.clock(), world.clock() + 2 * DAY];
    await expect(appointDeputy(await synced(elisa), 'diego', ...dates, [ADMINISTRATION])).rejects.toThrow(
      'never administers',
    );
    const all = await appointDeputy(elisa, 'carla', ...dates);
    expect(all.rights.map(({ resource }) => resource).sort()).toEqual([world.payroll, world.research]);
    const { id } = await appointDeputy(elisa, 'diego', ...dates, [world.research]);
    expect([await gets(diego, world.survey), await gets(diego, world.payroll)]).toEqual([true, false]);

    const grant = await give(diego, 'bruno', world.research);
    await dismissDeputy(await synced(elisa), id);
    expect(await gets(bruno, world.survey)).toBe(false);
    const parent = (await listGiven(elisa)).find(({ below }) => below.some((each) => each.id === grant.id));
    expect(parent).toMatchObject({ to: { kind: 'deputy' }, below: [{ status: 'unsupported' }] });
  });
});

describe('an approval', () => {
  it('is questioned for a subfolder that is not there, and an extension adds to it', async () => {
    const { carla, bruno } = world;
    const { id } = await ask(bruno, reading(world.research, { duration: 4 * DAY }));
    await synced(carla);
    expect(await checkNarrowing(carla, id, { resource: 'darfts' })).toMatchObject({
      missing: `${world.research}darfts/`,
    });
    expect((await checkNarrowing(carla, id, { resource: 'drafts' })).missing).toBeUndefined();
    await approve(carla, id);

    world.advance(DAY);
    const held = async () =>
      (await listAccess(await synced(bruno))).filter(({ resource }) => resource === world.research);
    const [first] = await held();
    await extend(bruno, first.id, { duration: 2 * DAY, reason: 'The report is late' });
    const [item] = await listInbox(await synced(carla));
    expect(item).toMatchObject({ extendsFrom: first.until, reason: 'The report is late' });
    await approve(carla, item.id);
    expect((await held()).map(({ until }) => Math.round((until - first.until) / HOUR))).toEqual([48]);
    expect((await listGiven(carla)).filter(({ status }) => status === 'active')).toHaveLength(1);
  });
});

describe('an approver', () => {
  it("who loses her own appointment leaves nothing for the requester's place among several to complete", async () => {
    const { id: appointment } = await appointing('elisa', world.research);
    await appointing('elisa', world.research, 'bruno');
    await give(world.elisa, 'bruno', world.research);
    await administer((client) => revokeGrant(client, appointment, 'changed role'));
    expect(await gets(world.bruno, world.survey)).toBe(false);
  });

  it('can approve for someone who already has longer access through a group that both are in', async () => {
    const { id } = await ask(world.bruno, reading(world.research));
    await appointing('researchers', world.research);
    const { granted } = await approve(await synced(world.carla), id);
    expect(Math.round((granted.until - world.clock()) / HOUR)).toBe(24);
  });
});

describe('a person', () => {
  it('keeps their ban through a rename, and their access through a suspension', async () => {
    const { carla, bruno } = world;
    for (const resource of [world.research, world.fieldwork]) await give(carla, 'bruno', resource);
    await administer((client) =>
      putOneLinePolicy(client, { effect: 'Deny', who: { name: 'bruno' }, resource: world.fieldwork }),
    );
    const state = async () => [await gets(bruno, world.survey), await gets(bruno, world.samples)];
    await atOffice(ADMIN_RENAME, { handle: 'bruno', to: 'b.lima' });
    expect(await state()).toEqual([true, false]);
    await atOffice(ADMIN_SUSPEND, { handle: 'B.Lima', isSuspended: true, reason: 'leave' });
    expect(await state()).toEqual([false, false]);
    await atOffice(ADMIN_SUSPEND, { handle: 'b.lima', isSuspended: false, reason: '' });
    expect(await state()).toEqual([true, false]);
  });
});

describe("a head's suspension", () => {
  it('is a pause to her staff, tells them no reason, and is never blamed for another ending', async () => {
    const { carla, bruno } = world;
    await give(carla, 'bruno', world.research);
    await revoke(carla, [(await give(carla, 'bruno', world.fieldwork)).id], 'trip is over');
    const endings = async () =>
      (await listAccess(await synced(bruno)))
        .filter(({ byPolicy }) => !byPolicy)
        .map(({ ending }) => ending?.reason ?? ending?.kind);
    await atOffice(ADMIN_SUSPEND, { handle: 'carla', isSuspended: true, reason: 'sick leave' });
    expect(await endings()).toEqual(['trip is over', 'paused']);
    expect(bruno.store.revocations.all().map(({ crl }) => crl.comment)).not.toContain('sick leave');
    expect((await administer((client) => searchAudit(client, ['sick']))).entries).toHaveLength(1);
    await atOffice(ADMIN_SUSPEND, { handle: 'carla', isSuspended: false, reason: '' });
    expect(await endings()).toEqual([undefined, 'trip is over']);
  });
});

describe('a ban on a person', () => {
  it('names what a head can still give, and keeps a rule from giving that power', async () => {
    const drafts = `${world.research}drafts/`;
    const ban = (name) =>
      administer((client) =>
        putOneLinePolicy(client, { effect: 'Deny', who: name && { name }, resource: drafts }),
      );
    const gives = ({ effects }) => effects.filter(({ change }) => change === 'gives');
    expect(gives(await ban('carla'))).toMatchObject([
      { person: 'carla', resource: drafts, actions: ['read', 'write'] },
    ]);
    expect(gives(await ban('bruno'))).toEqual([]);
    const rule = {
      ...reading(world.research),
      group: 'members',
      longest: DAY,
      delegable: true,
      approvers: [],
      needed: 0,
    };
    await administer((client) => addRule(client, client.service('office'), rule));
    await expect(
      ask(await synced(world.bruno), reading(world.research, { delegable: true })),
    ).rejects.toThrow('forbids you to read');
    expect(await ask(await synced(world.diego), reading(world.research, { delegable: true }))).toMatchObject({
      status: 'granted',
    });
    expect(gives(await ban())).toEqual([]);

    const titles = (await Presenter.of(world.carla)).place(`${drafts}2026/`);
    expect(new Wording('en', 'en').place(titles)).toBe('2026 in Research files/drafts');
  });

  it('also stops a key that could be theirs, and only where it applies', async () => {
    const unknown = principal();
    const asUnknown = async (resource) => {
      const { id } = await delegate(world.carla, { ...reading(resource), to: [{ key: unknown.id }] });
      const chain = [...world.carla.prove(reading(resource)).certs, world.carla.store.get(id)];
      const first = await send(signed(unknown, resource));
      return first.status === 401 ? (await present(unknown, resource, chain)).status : first.status;
    };
    await administer((client) =>
      putOneLinePolicy(client, { effect: 'Deny', who: { name: 'bruno' }, resource: world.research }),
    );
    await synced(world.carla);
    expect([await asUnknown(world.research), await asUnknown(world.fieldwork)]).toEqual([403, 200]);
  });
});

describe('a restored office', () => {
  const file = () => configFile(world.organisation.directory, 'gct3');
  const backUpOffice = async () => backUp(await readServiceConfig(file()), world.files.path('backup'));
  async function restoreOffice() {
    await world.organisation.stop(['gct3']);
    emptyDatabase(file());
    await restore(await readServiceConfig(file()), world.files.path('backup'), world.clock());
    await world.organisation.start();
  }

  it('ends no grant on hearing of a revocation before the cert that took its place', async () => {
    const { bruno, carla, diego } = world;
    const { id } = await ask(bruno, reading(world.contracts));
    for (const wallet of [carla, diego]) await approve(await synced(wallet), id);
    await backUpOffice();
    await atOffice(ADMIN_HAND_OVER, { from: 'carla', to: 'elisa' });
    await world.organisation.catchUp();

    await restoreOffice();
    const { rows } = await administer((client) => whoCan(client, world.contracts));
    expect(rows.map(({ person }) => person)).toContain('bruno');
  });

  it('puts no request back into an inbox that was granted after its backup', async () => {
    const { bruno, carla } = world;
    const { id } = await ask(bruno, reading(world.research));
    await backUpOffice();
    await approve(await synced(carla), id);
    await world.organisation.catchUp();

    await restoreOffice();
    expect(await listInbox(await synced(carla))).toEqual([]);
    expect(await listRequests(await synced(bruno))).toMatchObject([{ id, status: 'granted' }]);
  });

  it('shows and ends what was given after its backup, with every wallet shut', async () => {
    await backUpOffice();
    const fabio = await world.stage.enrol('fabio', 'Fábio Nunes');
    await give(world.carla, 'fabio', world.research);
    expect(await gets(fabio, world.survey)).toBe(true);

    await restoreOffice();
    const { rows, missing } = await administer((client) => whoCan(client, world.research));
    expect(missing).toEqual([]);
    const { grant } = rows.find(({ person }) => person === 'fabio');
    await administer((client) => revokeGrant(client, grant, 'not meant'));
    await world.organisation.catchUp();
    expect(await read(fabio, world.survey)).not.toMatch(/^(chain|local-policy)$/);
  });
});
