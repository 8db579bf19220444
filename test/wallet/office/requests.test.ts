// The tests share one company, whose clock only goes forward.
import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { searchAudit } from '../../../shared/api/admin/audit-review.ts';
import { OFFICE_COMMENT, OFFICE_SURRENDER } from '../../../shared/api/office/operations.ts';
import { DAY, HOUR, MINUTE } from '../../../shared/base/time.ts';
import { ENDED_BECAUSE } from '../../../shared/organisation/endings.ts';
import { MOST_COMMENTS } from '../../../shared/organisation/fields.ts';
import { Wording } from '../../../shared/ui/wording.ts';
import { extend, listHoldings } from '../../../wallet/access/holdings.ts';
import { previewSurrender, surrender } from '../../../wallet/access/surrender.ts';
import { delegate } from '../../../wallet/giving/delegate.ts';
import { appointDeputy, dismissDeputy } from '../../../wallet/giving/deputy.ts';
import { revoke } from '../../../wallet/giving/revoke.ts';
import { offerTeam } from '../../../wallet/giving/team-offers.ts';
import { addMembers, removeMember } from '../../../wallet/giving/teams.ts';
import { listGiven } from '../../../wallet/giving/tree.ts';
import { makeBackup, restoreBackup } from '../../../wallet/identity/backup.ts';
import { rotateKey } from '../../../wallet/identity/devices.ts';
import { askAgain } from '../../../wallet/office/ask-again.ts';
import { comment } from '../../../wallet/office/comments.ts';
import { approve, listDecided, listInbox, refuse } from '../../../wallet/office/inbox.ts';
import { collectNotices } from '../../../wallet/office/notices.ts';
import { ask, listRequests, withdraw } from '../../../wallet/office/requests.ts';
import { sync } from '../../../wallet/office/sync.ts';
import { askToJoin } from '../../../wallet/office/teams.ts';
import { createWorld, give, read, reading } from '../../support/world.ts';

let world;
beforeAll(async () => (world = await createWorld()));
afterAll(() => world.close());

const synced = async (wallet) => (await sync(wallet), wallet);
const own = async (wallet, id) => (await listRequests(await synced(wallet))).find((each) => each.id === id);
const words = new Wording('en');
const holdingOf = async (wallet, resource) =>
  (await listHoldings(await synced(wallet))).find((each) => each.resource === resource);
const gets = async (wallet, url) => (
  await world.organisation.catchUp(),
  ['chain', 'local-policy'].includes(await read(await synced(wallet), url))
);
const logged = async (...words) =>
  (await world.organisation.administer((client) => searchAudit(client, words))).entries;

describe('questions on a request', () => {
  it('pass between the two sides once each, even where a reply was lost', async () => {
    const { bruno, carla, diego, taps } = world;
    const { id } = await ask(bruno, reading(world.research));
    await comment(await synced(carla), id.slice(0, 8), 'Which\u202e project?');
    await sync(bruno);
    taps.set('bruno', async (url, init) => {
      await fetch(url, init);
      throw new TypeError('fetch failed');
    });
    expect((await comment(bruno, id, 'Corals')).comments).toMatchObject([{}, { queued: true }]);
    taps.delete('bruno');
    const thread = [
      { by: { handle: 'carla' }, text: 'Which project?', queued: undefined },
      { by: { handle: 'bruno' }, text: 'Corals', queued: undefined },
    ];
    expect((await own(bruno, id)).comments).toMatchObject(thread);
    expect(await listInbox(await synced(carla))).toMatchObject([{ comments: thread }]);
    expect(await logged('commented', 'Corals')).toMatchObject([{ by: 'bruno', request: id }]);

    const write = (wallet) =>
      wallet.callOffice(OFFICE_COMMENT, { request: id, id: randomUUID(), text: 'Hi' });
    await expect(write(diego)).rejects.toThrow('Only the requester');
    await expect(comment(bruno, id, ' ')).rejects.toThrow('write something');
    await expect(comment(bruno, id, 'x'.repeat(1001))).rejects.toThrow('keep it to 1000');
    for (let count = 1; count < MOST_COMMENTS; count++) await write(bruno);
    await expect(comment(bruno, id, 'More')).rejects.toThrow('which is the most');
    await write(carla);
    await refuse(carla, id, 'No');
    await expect(write(carla)).rejects.toThrow('already refused');
  });
});

describe('giving up', () => {
  it('ends a grant with its renewals and what was passed on, and says who did it', async () => {
    const { bruno, carla, diego, research, survey } = world;
    await give(carla, 'bruno', research, { delegable: true });
    await give(carla, 'bruno', research, { delegable: true, duration: 2 * DAY });
    await give(bruno, 'diego', research, { duration: HOUR });
    const { id, grant } = await holdingOf(bruno, research);
    const extension = await extend(bruno, id);
    await expect(diego.callOffice(OFFICE_SURRENDER, { cert: grant })).rejects.toThrow('given to you alone');
    const { losses } = await previewSurrender(bruno, id);
    expect(losses.map(({ person }) => person.handle)).toEqual(['bruno', 'diego']);
    expect(await gets(bruno, survey)).toBe(true);

    await surrender(bruno, id);
    await bruno.callOffice(OFFICE_SURRENDER, { cert: grant });
    expect([await gets(bruno, survey), await gets(diego, survey)]).toEqual([false, false]);
    expect(words.holding(await holdingOf(bruno, research))).toContain('You gave this up on');
    expect((await holdingOf(diego, research)).ending.isGivenUp).toBeUndefined();
    expect((await own(bruno, extension.id)).status).toBe('withdrawn');
    expect((await listGiven(await synced(carla))).map(({ status }) => status)).toEqual([
      'expired',
      'expired',
    ]);
    expect(await logged('given-up')).toMatchObject([{ by: 'bruno', key: bruno.key, resource: research }]);
  });

  it("ends one place in a team, and never a team's grant, a group's or an appointment", async () => {
    const { bruno, carla, diego, elisa, fieldwork, research, samples } = world;
    await addMembers(
      carla,
      ['diego', 'elisa', 'visitors'].map((person) => ({ team: 'river', person })),
    );
    for (const resource of [fieldwork, research])
      await delegate(carla, reading(resource, { to: [{ team: 'river' }] }));
    const held = await holdingOf(diego, fieldwork);
    expect(held.surrender).toEqual({ team: 'river' });
    expect((await previewSurrender(diego, held.id)).losses).toHaveLength(2);
    for (const wallet of [bruno, carla]) {
      const { id, certs, surrender: offered } = await holdingOf(wallet, fieldwork);
      expect(offered).toBeUndefined();
      await expect(surrender(wallet, id)).rejects.toThrow(/not yours alone|were appointed/);
      for (const cert of certs)
        await expect(wallet.callOffice(OFFICE_SURRENDER, { cert })).rejects.toThrow('given to you alone');
    }

    await surrender(diego, held.id);
    expect([await gets(diego, samples), await gets(elisa, samples)]).toEqual([false, true]);
    expect((await holdingOf(diego, fieldwork)).ending).toMatchObject({ isGivenUp: true, by: { isMe: true } });
    // A head cannot put words into a member's mouth.
    await removeMember(carla, 'river', 'elisa', ENDED_BECAUSE.givenUp);
    expect(words.holding(await holdingOf(elisa, fieldwork))).toContain('Carla Dias took this access back');
    await removeMember(carla, 'river', 'visitors', '');
  });
});

describe('a request that was granted', () => {
  const decided = async (wallet, id) =>
    (await listDecided(await synced(wallet))).find((each) => each.id === id);
  /** How it ended, on which both sides must agree. */
  async function ending(id, requester = world.bruno) {
    const [asked, given] = [await own(requester, id), await decided(world.carla, id)];
    const told = ({ ended }) => ended && { ...ended, by: ended.by?.handle };
    expect(told(given)).toEqual(told(asked));
    return told(asked);
  }

  it('says when its access is over, but not while an extension carries it on, and can then be asked again', async () => {
    const { bruno, carla, research } = world;
    const approved = async ({ id }) => (await approve(await synced(carla), id)).id;
    const refused = await ask(bruno, reading(research, { duration: HOUR }));
    await expect(askAgain(bruno, refused.id)).rejects.toThrow('still waits');
    await refuse(await synced(carla), refused.id, 'Why?');
    const again = await askAgain(await synced(bruno), refused.id, { reason: 'Corals' });
    expect(again).toMatchObject({ status: 'waiting', resource: research, duration: HOUR, reason: 'Corals' });
    const first = await approved(again);
    await expect(askAgain(await synced(bruno), first)).rejects.toThrow('has not ended');

    const second = await approved(await extend(bruno, (await holdingOf(bruno, research)).id));
    world.advance(1.5 * HOUR);
    expect([await ending(first), await ending(second)]).toEqual([undefined, undefined]);
    world.advance(HOUR);
    const { until } = (await own(bruno, second)).granted;
    expect(await ending(first)).toEqual({ kind: 'expired', at: until });

    const third = await approved(await askAgain(bruno, first));
    await revoke(carla, [(await listGiven(carla))[0].id], 'project ended');
    expect(await ending(third)).toMatchObject({ kind: 'revoked', by: 'carla', reason: 'project ended' });
    expect(words.progress(await own(bruno, third))).toMatch(/approved.*took this access back.*project ended/);
    expect((await ending(first)).kind).toBe('expired');
  });

  it('ends with the deputy who approved it, with a joint grant, and with a place in a team', async () => {
    const { bruno, carla, diego, elisa, fieldwork, contracts } = world;
    const deputy = await appointDeputy(carla, 'elisa', world.clock(), world.clock() + DAY);
    const { id } = await ask(bruno, reading(fieldwork));
    await approve(await synced(elisa), id);
    expect(await ending(id)).toBeUndefined();
    await dismissDeputy(carla, deputy.id);
    expect(await ending(id)).toMatchObject({ kind: 'revoked', by: 'carla' });

    const joint = await ask(bruno, reading(contracts));
    for (const approver of [carla, diego]) await approve(await synced(approver), joint.id);
    expect(await ending(joint.id)).toBeUndefined();
    await surrender(bruno, (await holdingOf(bruno, contracts)).id);
    expect(await ending(joint.id)).toMatchObject({ isGivenUp: true, by: 'bruno' });

    await offerTeam(carla, 'river', { longest: DAY });
    const joined = await askToJoin(await synced(diego), 'river');
    await approve(await synced(carla), joined.id);
    await addMembers(carla, [{ team: 'river', person: 'diego', until: world.clock() + HOUR }]);
    expect(await ending(joined.id, diego)).toBeUndefined();
    await removeMember(carla, 'river', 'diego', 'done');
    expect(await ending(joined.id, diego)).toMatchObject({ kind: 'revoked', reason: 'done' });
    const again = await askAgain(diego, joined.id);
    expect(again).toMatchObject({ status: 'waiting', team: { name: 'river' } });
    await withdraw(diego, again.id);
  });
});

describe('notices', () => {
  const news = async (wallet) => collectNotices(await synced(wallet));
  const kinds = async (wallet) => (await news(wallet)).map(({ kind }) => kind);

  it('tell once of what was given unasked and of its end, and of a team or a deputyship as one thing', async () => {
    const { carla, elisa, research, fieldwork } = world;
    const drafts = `${research}drafts/`;
    await news(elisa);
    await give(carla, 'elisa', drafts, { duration: HOUR });
    const about = { list: 'access', id: (await holdingOf(elisa, drafts)).id };
    expect(await news(elisa)).toMatchObject([{ kind: 'given', who: { handle: 'carla' }, about }]);
    await give(carla, 'elisa', drafts, { duration: 2 * HOUR });
    expect(await kinds(elisa)).toEqual([]);
    world.advance(3 * HOUR);
    expect(await kinds(elisa)).toEqual(['ended']);

    await addMembers(carla, [{ team: 'river', person: 'elisa', until: world.clock() + 4 * HOUR }]);
    expect(await news(elisa)).toMatchObject([{ kind: 'joined', team: 'river', about: { list: 'access' } }]);
    world.advance(3.5 * HOUR);
    expect(await news(elisa)).toMatchObject([{ kind: 'expiring', team: 'river' }]);
    world.advance(HOUR);
    expect((await news(elisa)).map((notice) => words.notice(notice))).toEqual([
      'Your place in the team river has ended, with all that it gave.',
    ]);

    const deputy = await appointDeputy(carla, 'elisa', world.clock(), world.clock() + DAY, [
      research,
      fieldwork,
    ]);
    expect(await kinds(elisa)).toEqual(['deputy']);
    await dismissDeputy(carla, deputy.id);
    expect(await news(elisa)).toMatchObject([{ kind: 'revoked', isDeputy: true }]);
  });

  it("say nothing of an approval as a gift, a giver's new key, or one's own giving up", async () => {
    const { bruno, diego, research, fieldwork } = world;
    const { id } = await askToJoin(await synced(diego), 'river');
    await give(world.carla, 'bruno', fieldwork);
    for (const wallet of [bruno, diego]) await news(wallet);
    await approve(world.carla, id);
    expect(await news(diego)).toMatchObject([{ kind: 'granted', about: { list: 'requests', id } }]);
    world.carla = world.stage.track(await rotateKey(world.carla));
    expect([await kinds(bruno), await kinds(diego)]).toEqual([[], []]);
    await surrender(diego, (await holdingOf(diego, research)).id);
    expect(await kinds(diego)).toEqual([]);
  });

  it('tell each side of comments and of a coming lapse, and are grouped by kind', async () => {
    const { bruno, carla, research } = world;
    const asked = [];
    for (const name of ['a', 'b']) asked.push(await ask(bruno, reading(`${research}${name}/`)));
    const [{ id, lapsesAt }] = asked;
    await comment(bruno, id, 'Today, please');
    const notices = await news(carla);
    expect(words.notices(notices).map(({ text }) => text)).toEqual([
      '2 requests wait for you.',
      'Bruno Lima wrote on the request for a in Research files: “Today, please”',
    ]);
    expect(notices[0].about).toEqual({ list: 'inbox', id });
    expect(await kinds(bruno)).toEqual([]);
    await withdraw(bruno, asked[1].id);
    world.advance(lapsesAt - HOUR - world.clock());
    expect([await kinds(carla), await kinds(bruno)]).toEqual([['unanswered'], ['lapsing', 'ended']]);
    await withdraw(bruno, id);
  });

  it('bring no old things to a wallet that was upgraded or restored, and do bring new ones', async () => {
    const { bruno, carla, research, fieldwork, stage } = world;
    const backup = await makeBackup(bruno, 'a long enough passphrase');
    await give(carla, 'bruno', fieldwork);
    const { id } = await ask(bruno, reading(research));
    await refuse(await synced(carla), id, 'No');
    // The last release noted neither a baseline nor these kinds.
    await bruno.db.deleteFrom('stored_values').where('name', '=', 'notice-baseline').execute();
    await bruno.db
      .deleteFrom('notices')
      .where((row) => row.or(['given %', 'ended %'].map((id) => row('id', 'like', id))))
      .execute();
    world.advance(MINUTE);
    const environment = stage.walletEnvironmentOf('restored');
    const restored = stage.track(
      await restoreBackup(
        stage.homeOf('restored'),
        Buffer.from(backup),
        'a long enough passphrase',
        environment,
        'throwaway',
      ),
    );
    for (const wallet of [bruno, restored]) await sync(wallet);
    world.advance(MINUTE);
    await give(carla, 'bruno', research);
    expect(await news(bruno)).toMatchObject([
      { kind: 'refused' },
      { kind: 'given', place: { resource: research } },
    ]);
    expect(await news(restored)).toMatchObject([{ kind: 'given', place: { resource: research } }]);
  });
});
