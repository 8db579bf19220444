// The tests share one company, whose clock only goes forward.
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { configFile } from '../../../services/demo/scaffold.ts';
import { renewNames } from '../../../services/gct/renewal.ts';
import { readServiceConfig } from '../../../services/launch/service.ts';
import { backUp, restore } from '../../../services/setup/backup.ts';
import { searchAudit } from '../../../shared/api/admin/audit-review.ts';
import { ADMIN_REMOVE, ADMIN_SUSPEND } from '../../../shared/api/admin/operations/people.ts';
import { ADMIN_HAND_OVER, ADMIN_REQUESTS } from '../../../shared/api/admin/operations/rules.ts';
import {
  OFFICE_CHANGES,
  OFFICE_DECIDE,
  OFFICE_OFFER_TEAM,
  OFFICE_STATE,
} from '../../../shared/api/office/operations.ts';
import { DAY, HOUR, MINUTE } from '../../../shared/base/time.ts';
import { datedMembership } from '../../../shared/organisation/membership.ts';
import { bundleToBytes } from '../../../shared/spki/bundle.ts';
import { periodFrom, wholeSeconds } from '../../../shared/spki/period.ts';
import { rightTag } from '../../../shared/spki/right.ts';
import { term } from '../../../shared/spki/subject.ts';
import { listHoldings } from '../../../wallet/access/holdings.ts';
import { delegate } from '../../../wallet/giving/delegate.ts';
import { appointDeputy, dismissDeputy } from '../../../wallet/giving/deputy.ts';
import { reissuable, reissue } from '../../../wallet/giving/reissue.ts';
import { offerTeam, stopOffering } from '../../../wallet/giving/team-offers.ts';
import { addMembers, listTeams, removeMember } from '../../../wallet/giving/teams.ts';
import { rotateKey } from '../../../wallet/identity/devices.ts';
import { approve, listInbox, previewApproval } from '../../../wallet/office/inbox.ts';
import { collectNotices } from '../../../wallet/office/notices.ts';
import { listRequests } from '../../../wallet/office/requests.ts';
import { sync } from '../../../wallet/office/sync.ts';
import { askToJoin, listOfferedTeams } from '../../../wallet/office/teams.ts';
import { procura } from '../../support/command.ts';
import { createWorld, emptyDatabase, give, read, reading } from '../../support/world.ts';

let world;
beforeAll(async () => (world = await createWorld()));
afterAll(() => world.close());

const after = (duration) => wholeSeconds(world.clock() + duration);
const atOffice = (operation, input) =>
  world.organisation.administer((client) => client.call(client.service('office'), operation, input));
const teamOf = async (head, name) => (await listTeams(head)).find((team) => team.name === name);
const endsIn = async (head, name) => (await teamOf(head, name)).members.map(({ until }) => until);

async function gets(wallet, url) {
  await world.organisation.catchUp();
  await sync(wallet);
  return ['chain', 'local-policy'].includes(await read(wallet, url));
}

// It comes first, while the company's clock is still the command's.
describe('the command', () => {
  it('offers a team, asks, comments, gives up and asks again', async () => {
    const { carla, elisa, fieldwork, stage } = world;
    const as = async (person, ...args) => (await procura([...args, '--home', stage.homeOf(person)])).stdout;
    await as('carla', 'group', 'add', 'boat', 'elisa', '--until', new Date(after(DAY)).toISOString());
    await sync(carla);
    await delegate(carla, reading(`${fieldwork}boat/`, { to: [{ team: 'boat' }] }));
    await as('carla', 'group', 'offer', 'boat', '--for', '3d');
    expect(await as('elisa', 'teams')).toMatch(
      /boat\n.*Members can read boat.*\n.*You are in it until \w{3},/,
    );
    const asked = await as('elisa', 'request-team', 'boat');
    expect(asked).toMatch(/stay in the team boat for another 3 days/);
    expect(await as('carla', 'comment', asked.slice(0, 8), 'Why?')).toMatch(/Carla Dias, .*“Why\?”/);
    const { id } = (await listHoldings(elisa)).find(({ title }) => title === 'boat');
    expect(await as('elisa', 'give-up', id)).toMatch(/^Given up.\nElisa .* loses access to read boat/);
    expect(await as('elisa', 'request-again', asked.slice(0, 8))).toMatch(/join the team boat for 3 days/);
    await stopOffering(carla, 'boat');
  });
});

describe('a membership that ends on a date', () => {
  it('can be shortened and lengthened with no gap, and ends with what was passed on', async () => {
    const { carla, bruno, diego, research, survey } = world;
    const setEnd = (until) => addMembers(carla, [{ team: 'divers', person: 'bruno', until }]);
    await setEnd(undefined);
    await delegate(
      carla,
      reading(research, { to: [{ team: 'divers' }], duration: 30 * DAY, delegable: true }),
    );
    await give(bruno, 'diego', research, { duration: 20 * DAY });
    await collectNotices(bruno);

    const last = after(2 * DAY);
    for (const until of [after(5 * DAY), Infinity, after(DAY), last]) {
      expect(await setEnd(until)).toBe(1);
      expect([await setEnd(until), await setEnd(undefined)]).toEqual([0, 0]);
      expect(await endsIn(carla, 'divers')).toEqual([until === Infinity ? undefined : until]);
      expect([await gets(bruno, survey), await gets(diego, survey)]).toEqual([true, true]);
      expect(await collectNotices(bruno)).toEqual([]);
    }

    // The daily renewal runs while the membership still holds.
    world.advance(DAY + HOUR);
    await sync(carla);
    expect(await gets(bruno, survey)).toBe(true);
    world.advance(DAY);
    await sync(carla);
    expect([await gets(bruno, survey), await gets(diego, survey)]).toEqual([false, false]);
    expect(await listHoldings(bruno)).toMatchObject([{ ending: { kind: 'expired', at: last } }]);
    expect(await teamOf(carla, 'divers')).toMatchObject({ members: [] });
  });

  it('refuses an end that is past, and is removed with all of its certs', async () => {
    const { carla, bruno, survey } = world;
    const setEnd = (until) => addMembers(carla, [{ team: 'divers', person: 'bruno', until }]);
    for (const until of [after(-HOUR), NaN, after(5000 * DAY)])
      await expect(setEnd(until)).rejects.toThrow('must end in the future');
    await setEnd(after(DAY));
    await setEnd(after(2 * DAY));
    await removeMember(carla, 'divers', 'bruno', '');
    expect(await gets(bruno, survey)).toBe(false);
  });
});

describe('a team on offer', () => {
  const offered = async (wallet) => (await sync(wallet), listOfferedTeams(wallet));
  const inbox = async (wallet) => (await sync(wallet), listInbox(wallet));
  const latest = async (wallet) => (await sync(wallet), (await listRequests(wallet))[0]);
  const offer = { longest: 10 * DAY, description: 'River\u202e samples' };

  it('shows what it gives, and one approval by its head gives it all', async () => {
    const { carla, bruno, diego, elisa, fieldwork, samples } = world;
    await addMembers(carla, [{ team: 'Rio / Negro', person: 'bruno' }]);
    await expect(offerTeam(carla, 'nobody', offer)).rejects.toThrow('no team called');
    await addMembers(bruno, [{ team: 'fake', person: 'diego' }]);
    await expect(offerTeam(bruno, 'fake', offer)).rejects.toThrow('nothing that you can pass on');
    await expect(carla.callOffice(OFFICE_OFFER_TEAM, { team: 'deputy', offer })).rejects.toThrow(
      'cannot name',
    );
    await offerTeam(carla, 'rio / negro', offer);
    expect(await offered(diego)).toMatchObject([{ gives: [], description: 'River samples' }]);

    // A wallet that waits for news hears of a grant to the team, and not of one to a colleague.
    const version = await sync(diego);
    const isWoken = async () =>
      (await diego.callOffice(OFFICE_CHANGES, { version, patience: 0 })).version !== version;
    await give(carla, 'bruno', `${fieldwork}maps/`);
    expect(await isWoken()).toBe(false);
    await delegate(carla, reading(fieldwork, { to: [{ team: 'Rio / Negro' }], duration: 60 * DAY }));
    expect(await isWoken()).toBe(true);
    const [team] = await offered(diego);
    expect(team).toMatchObject({
      standing: 'none',
      head: { handle: 'carla' },
      gives: [{ resource: fieldwork }],
    });
    expect(await offered(bruno)).toMatchObject([{ standing: 'member', until: undefined }]);
    await expect(askToJoin(bruno, team.id)).rejects.toThrow('no end to extend');

    const deputy = await appointDeputy(carla, 'elisa', world.clock(), after(DAY));
    const { id, duration } = await askToJoin(diego, team.id, { duration: 99 * DAY, reason: 'Sampling' });
    expect(duration).toBe(10 * DAY);
    expect(await inbox(elisa)).toEqual([]);
    await expect(elisa.callOffice(OFFICE_DECIDE, { id, decision: 'refuse', reason: '' })).rejects.toThrow(
      'not yours',
    );
    await dismissDeputy(carla, deputy.id);
    expect(await inbox(carla)).toMatchObject([
      { title: 'Rio / Negro', actions: [], canGive: { actions: [] }, team: { gives: team.gives } },
    ]);
    expect(await atOffice(ADMIN_REQUESTS, {})).toMatchObject([{ team: 'Rio / Negro', waitsFor: ['carla'] }]);
    for (const wallet of [carla, diego])
      expect(await wallet.callOffice(OFFICE_STATE, { have: [] })).toMatchObject({ inbox: [], requests: [] });

    await expect(approve(carla, id, { actions: ['read'] })).rejects.toThrow('joined whole');
    const member = term(carla.profile.office.key, 'diego');
    const period = periodFrom(world.clock(), DAY);
    for (const statement of [
      { kind: 'auth', subject: member, tag: rightTag(reading(fieldwork)), propagate: false, period },
      datedMembership('divers', member, period),
      datedMembership('Rio / Negro', member, periodFrom(world.clock(), 11 * DAY)),
    ]) {
      const bundle = bundleToBytes({ certs: [carla.sign(statement)] }).toString('base64');
      await expect(
        carla.callOffice(OFFICE_DECIDE, { id, decision: 'approve', duration, bundle }),
      ).rejects.toThrow(/one membership|lasts longer/);
    }
    expect((await previewApproval(carla, id)).impact.effects).toMatchObject([
      { change: 'gains', person: 'diego' },
    ]);
    expect(await gets(diego, samples)).toBe(false);
    const { granted } = await approve(carla, id, { duration: 2 * DAY });
    expect(await gets(diego, samples)).toBe(true);
    expect(await offered(diego)).toMatchObject([{ standing: 'member', until: granted.until }]);

    const more = await askToJoin(diego, 'rio / negro', { duration: DAY });
    await sync(carla);
    expect((await approve(carla, more.id)).granted.until).toBe(granted.until + DAY);
    const { entries } = await world.organisation.administer((client) => searchAudit(client, ['rio-negro']));
    expect(entries.map(({ outcome }) => outcome)).toEqual(
      expect.arrayContaining(['offered', 'filed', 'granted']),
    );
  });

  it('waits while its head is suspended, and ends requests that need no answer', async () => {
    const { carla, elisa } = world;
    const [team] = await offered(elisa);
    await askToJoin(elisa, team.id);
    await atOffice(ADMIN_SUSPEND, { handle: 'carla', isSuspended: true, reason: '' });
    expect([await offered(elisa), (await latest(elisa)).stuck]).toEqual([[], true]);
    await atOffice(ADMIN_SUSPEND, { handle: 'carla', isSuspended: false, reason: '' });
    expect(await offered(elisa)).toMatchObject([{ standing: 'waiting' }]);

    await stopOffering(carla, team.name);
    expect(await latest(elisa)).toMatchObject({ refusal: { reason: 'The team is no longer on offer.' } });
    await offerTeam(carla, team.name, offer);
    await sync(elisa);
    await askToJoin(elisa, team.id);
    await addMembers(carla, [{ team: team.name, person: 'elisa' }]);
    expect(await latest(elisa)).toMatchObject({ status: 'granted', approvedBy: [{ handle: 'carla' }] });
    await removeMember(carla, team.name, 'elisa', '');
  });

  it('is not asked for twice after the office is restored', async () => {
    const { carla, elisa, organisation, files } = world;
    const [team] = await offered(elisa);
    const { id } = await askToJoin(elisa, team.id, { duration: HOUR });
    const file = configFile(organisation.directory, 'gct3');
    await backUp(await readServiceConfig(file), files.path('backup'));
    await sync(carla);
    await approve(carla, id);
    await offerTeam(carla, team.name, { ...offer, longest: 5 * DAY });
    await organisation.catchUp();
    await organisation.stop(['gct3']);
    emptyDatabase(file);
    await restore(await readServiceConfig(file), files.path('backup'), world.clock());
    await organisation.start();
    world.advance(10 * MINUTE);
    expect(await inbox(carla)).toEqual([]);
    expect(await offered(elisa)).toMatchObject([{ standing: 'member', longest: 5 * DAY }]);
  });
});

describe('a new key and a hand-over', () => {
  it('keep the end of a membership, and the hand-over stops the offer', async () => {
    const { bruno, diego, elisa, survey, organisation } = world;
    const until = after(6 * DAY);
    await addMembers(world.carla, [{ team: 'divers', person: 'bruno', until: after(5 * DAY) }]);
    await addMembers(world.carla, [{ team: 'divers', person: 'bruno', until }]);
    const carla = world.stage.track(await rotateKey(world.carla));
    expect(await endsIn(carla, 'divers')).toEqual([until]);

    await sync(diego);
    await askToJoin(diego, 'rio / negro');

    await atOffice(ADMIN_HAND_OVER, { from: 'carla', to: 'elisa' });
    await sync(diego);
    expect([await listOfferedTeams(diego), (await listRequests(diego))[0].status]).toEqual([[], 'refused']);
    await renewNames(organisation.get('gct3').admin.authority);
    await sync(elisa);
    await reissue(
      elisa,
      (await reissuable(elisa)).map(({ id }) => id),
    );
    expect(await endsIn(elisa, 'divers')).toEqual([until]);
    expect(await gets(bruno, survey)).toBe(true);
    world.advance(7 * DAY);
    await sync(elisa);
    expect(await gets(bruno, survey)).toBe(false);
  });
});

describe('a head who leaves', () => {
  it('takes her offer with her, and its requests end', async () => {
    const { elisa, diego } = world;
    await offerTeam(elisa, 'divers', { longest: DAY });
    await sync(diego);
    await askToJoin(diego, 'divers');
    await atOffice(ADMIN_REMOVE, { handle: 'elisa', reason: '' });
    await sync(diego);
    expect([await listOfferedTeams(diego), (await listRequests(diego))[0].status]).toEqual([[], 'refused']);
  });
});
