// Holds the branches' answers, and every list, to the model.
import { expect } from 'vitest';
import { whatCan, whoCan } from '../../shared/api/admin/access-report.ts';
import { ADMIN_REQUESTS } from '../../shared/api/admin/operations/rules.ts';
import { ProcuraError } from '../../shared/base/errors.ts';
import { readAll } from '../../shared/http/digest.ts';
import { bundleToBytes } from '../../shared/spki/bundle.ts';
import { certsLeadingTo, findProof } from '../../shared/spki/prove.ts';
import { requestTag } from '../../shared/spki/right.ts';
import { CertStore } from '../../shared/spki/store.ts';
import { verifyChallenge } from '../../shared/ws/challenge.ts';
import { guardedBy } from '../../wallet/access/catalogue.ts';
import { listAccess } from '../../wallet/access/holdings.ts';
import { sendRound } from '../../wallet/access/http-round.ts';
import { listInbox } from '../../wallet/office/inbox.ts';
import {
  allowedUntil,
  bans,
  byId,
  CELLS,
  covers,
  HOUR,
  OFFICES,
  routeOf,
  topOf,
  TOPS,
  waitsFor,
} from './model.ts';

/** After each step the branches are asked about every cell that the step should have changed, and this many others in turn. */
const IN_TURN = 12;
const REFUSALS = /^(chain-|denied-by-policy|not-allowed)/;

const labelOf = (who, { action, path }) => `${who} ${action} ${path}`;
const rightOf = ({ resource, actions }) => ({
  place: decodeURI(new URL(resource).pathname.slice(1)),
  actions,
});

/** Shows the best chain in the wallet. With none, it shows one that was taken back, as no honest wallet would. */
async function isLetIn(company, wallet, { path, action }) {
  const resource = company.url(path);
  const to = guardedBy(wallet, resource, resource.slice(0, -1));
  const outgoing = action === 'read' ? { method: 'GET' } : { method: 'PUT', body: Buffer.from(path) };
  try {
    let round = await sendRound(wallet.sender, to, outgoing);
    if (round.challenge) {
      const { nonce, resource: asked } = verifyChallenge(round.challenge);
      const query = wallet.query(requestTag(asked, action));
      const proof =
        findProof(wallet.store, query) ??
        findProof(new CertStore({ certs: certsLeadingTo(wallet.store, wallet.key) }), query);
      if (!proof) return false;
      round = await sendRound(wallet.sender, to, outgoing, {
        nonce,
        chain: bundleToBytes({ certs: proof.certs }),
      });
    }
    await readAll(round.result.body, 1 << 16);
    return Boolean(round.decidedBy);
  } catch (error) {
    // Only someone who was let in learns that the disk has no folder of that spelling.
    if (error.code === 'not-found' && path !== path.toLowerCase()) return true;
    if (error instanceof ProcuraError && REFUSALS.test(error.code)) return false;
    throw error;
  }
}

/** What rows of `who-can` or `what-can` tell a reader about one cell. */
function untilIn(rows, { path, action }) {
  if (rows.some((row) => row.basis === 'deny' && bans(rightOf(row), path, action))) return 0;
  const ways = rows.filter((row) => row.basis !== 'deny' && covers(rightOf(row), path, [action]));
  return Math.max(0, ...ways.map(({ until = Infinity }) => until));
}

function untilListed(holdings, { path, action }) {
  const open = holdings
    .filter((holding) => holding.status === 'active' && covers(rightOf(holding), path, [action]))
    .filter(({ except = [] }) => !except.some((ban) => bans(rightOf(ban), path, action)));
  return Math.max(0, ...open.map(({ until = Infinity }) => until));
}

export class Agreement {
  turn = 0;
  lastMeant = new Map();

  constructor(company, counts) {
    this.company = company;
    this.counts = counts;
  }

  /** Who can do what, and for how many more half hours: the model's clock stands still while the real one runs. */
  table(people, untilOf, now) {
    const rows = people.flatMap((person) =>
      CELLS.map((cell) => [labelOf(person.handle, cell), untilOf(person, cell)]),
    );
    return Object.fromEntries(
      rows
        .filter(([, until]) => until > 0)
        .map(([label, until]) => [label, Math.round((until - now) / (HOUR / 2))]),
    );
  }

  meant(model, people, cells = CELLS) {
    return this.table(
      people,
      (person, cell) => (cells.includes(cell) ? allowedUntil(model, person, cell) : 0),
      model.now,
    );
  }

  async branches(model, { everyCell = false } = {}) {
    const { company } = this;
    const questions = [...company.wallets].flatMap(([device, wallet]) => {
      const owner = model.people.find(({ devices, status }) => status !== 'gone' && devices.includes(device));
      return CELLS.map((cell) => ({
        wallet,
        cell,
        label: labelOf(`${owner?.handle ?? 'nobody'} on ${device}`, cell),
        isMeant: Boolean(owner) && allowedUntil(model, owner, cell) > 0,
        key: labelOf(device, cell),
      }));
    });
    // A stride that shares no factor with the number of questions reaches them all.
    const inTurn = Array.from({ length: IN_TURN }, () => (this.turn++ * 97) % questions.length);
    const asked = questions.filter(
      ({ key, isMeant }, index) =>
        everyCell || inTurn.includes(index) || isMeant !== (this.lastMeant.get(key) ?? false),
    );
    this.lastMeant = new Map(questions.map(({ key, isMeant }) => [key, isMeant]));
    const letIn = [];
    for (const { wallet, cell, label } of asked) if (await isLetIn(company, wallet, cell)) letIn.push(label);
    this.counts.answers += asked.length;
    this.counts.letIn += letIn.length;
    expect(letIn, "the branches' answers").toEqual(
      asked.filter(({ isMeant }) => isMeant).map(({ label }) => label),
    );
  }

  async lists(model) {
    const { company } = this;
    const { client } = company;
    const present = model.people.filter(({ status }) => status !== 'gone');
    for (const top of TOPS) {
      const { rows } = await whoCan(client, company.url(top));
      const cells = CELLS.filter(({ path }) => topOf(path) === top);
      const shown = [...new Set(rows.map(({ person }) => person))].map((handle) => ({ handle }));
      const untilOf = ({ handle }, cell) =>
        cells.includes(cell)
          ? untilIn(
              rows.filter(({ person }) => person === handle),
              cell,
            )
          : 0;
      expect(this.table(shown, untilOf, company.clock()), `who-can ${top}`).toEqual(
        this.meant(model, present, cells),
      );
    }
    for (const person of present) {
      const { rows } = await whatCan(client, person.handle, company.office(person.office));
      expect(
        this.table([person], (_, cell) => untilIn(rows, cell), company.clock()),
        'what-can',
      ).toEqual(this.meant(model, [person]));
    }
    for (const [device, wallet] of company.wallets) {
      const owner = present.find(({ devices }) => devices.includes(device));
      const holdings = await listAccess(wallet);
      const listed = this.table(
        [owner ?? { handle: device }],
        (_, cell) => untilListed(holdings, cell),
        company.clock(),
      );
      expect(listed, `the list on ${device}`).toEqual(this.meant(model, owner ? [owner] : []));
    }
  }

  async requests(model) {
    const { company } = this;
    const handleOf = (id) => byId(model.people, id).handle;
    const answers = await company.client.callEach(
      OFFICES.map((office) => company.office(office)),
      ADMIN_REQUESTS,
      {},
    );
    const listed = answers
      .flatMap(({ output }) => output)
      .map(({ id, waitsFor, approvedBy, problem }) => [
        id,
        { waitsFor: waitsFor.sort(), approvedBy, isStuck: problem !== undefined },
      ]);
    const meant = model.requests.map((request) => {
      const { able, needed } = routeOf(model, request);
      return [
        company.ids.get(request.id),
        {
          waitsFor: waitsFor(model, request).map(handleOf).sort(),
          approvedBy: request.approvals.map(({ id }) => handleOf(id)),
          isStuck: able.length < needed || byId(model.people, request.requester).status !== 'active',
        },
      ];
    });
    expect(Object.fromEntries(listed), 'admin requests').toEqual(Object.fromEntries(meant));
    for (const { id, devices } of model.people.filter(({ status }) => status === 'active')) {
      const theirs = model.requests.filter((request) => waitsFor(model, request).includes(id));
      for (const device of devices) {
        const inbox = await listInbox(company.wallets.get(device));
        expect(inbox.map((item) => item.id).sort(), `the inbox on ${device}`).toEqual(
          theirs.map((request) => company.ids.get(request.id)).sort(),
        );
      }
    }
  }

  /** A command must name everyone whom it lets in or shuts out. */
  effects(before, after, effects) {
    const says = (change, handles, { path, action }) =>
      effects.some(
        (effect) =>
          effect.change === change &&
          handles.includes(effect.person) &&
          (effect.basis === 'deny'
            ? bans(rightOf(effect), path, action)
            : covers(rightOf(effect), path, [action])),
      );
    const unsaid = before.people.flatMap((old) => {
      const person = after.people.findLast(({ human }) => human === old.human);
      if (old.status === 'gone') return [];
      return CELLS.filter(({ path }) => path === path.toLowerCase()).flatMap((cell) => {
        const [was, is] = [allowedUntil(before, old, cell) > 0, allowedUntil(after, person, cell) > 0];
        const change = was === is ? undefined : is ? 'gains' : 'loses';
        return change && !says(change, [old.handle, person.handle], cell)
          ? [labelOf(`${person.handle} ${change}`, cell)]
          : [];
      });
    });
    expect(unsaid, `what is missing from ${JSON.stringify(effects)}`).toEqual([]);
  }

  async all(model, options) {
    await this.lists(model);
    await this.requests(model);
    await this.branches(model, options);
  }
}
