import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { ProcuraError } from '../../shared/errors.ts';
import { checkShape } from '../../shared/json.ts';
import { bestOffer, periodFor } from '../../shared/office/offers.ts';
import type { AccessRequest, Wish } from '../../shared/office/request.ts';
import { NAMES } from '../../shared/office/roster.ts';
import { type SignedCert, writeBundle } from '../../shared/spki/bundle.ts';
import type { KeyId } from '../../shared/spki/key.ts';
import { findProof } from '../../shared/spki/prove.ts';
import { type Right, rightTag } from '../../shared/spki/right.ts';
import { term } from '../../shared/spki/subject.ts';
import { listInWords } from '../../shared/text.ts';
import { readWish } from '../../shared/ws/claims.ts';
import type { SoapMessage } from '../../shared/ws/envelope.ts';
import { type TokenRequest, writeTokenResponse } from '../../shared/ws/trust.ts';
import { spkiData } from '../../shared/xml/tokens.ts';
import type { Authority } from './authority.ts';
import type { Rule } from './config.ts';
import { requestEvent } from './events.ts';
import { readRequests, writeRequest } from './request-log.ts';

/** How many requests one person can have waiting. */
export const MOST_WAITING = 100;

export function rulesFor(authority: Authority, key: KeyId): Rule[] {
  const roster = authority.roster();
  return authority.rules().filter(({ group }) => roster.includes(key, group));
}

/** Whether enough people other than the requester can approve under a rule. */
export function hasApprovers(authority: Authority, { approvers, needed }: Rule, requester: string): boolean {
  const roster = authority.roster();
  const names = approvers.flatMap((name) => [
    term(roster.office, name),
    ...(needed === 1 ? [term(roster.office, name, NAMES.deputy)] : []),
  ]);
  return (
    new Set(names.flatMap((name) => roster.peopleIn(name)).filter((handle) => handle !== requester)).size >=
    needed
  );
}

function requireRule(authority: Authority, key: KeyId, wish: Wish): Rule {
  const rule = bestOffer(rulesFor(authority, key), wish, wish.delegable);
  if (rule) return rule;
  const wanted = `${listInWords(wish.actions)} ${wish.resource}${wish.delegable ? ' and pass that on' : ''}`;
  throw new ProcuraError(
    'no-rule',
    `${authority.config.name} has no rule that lets you ${wanted}. Ask your administrator, or someone who has it.`,
  );
}

function chainFor(
  { store, host, config }: Authority,
  subject: KeyId,
  right: Right,
  { delegable, startsAt = 0 }: Wish,
): readonly SignedCert[] {
  const at = Math.max(host.now(), startsAt);
  return (
    findProof(store, {
      root: host.root,
      subject,
      tag: rightTag(right),
      delegable,
      at,
      allowLegacy: config.allowLegacy,
    })?.certs ?? []
  );
}

/** Another GCT gets a right over IDTR, by rule and at once. */
async function grantToPeer(authority: Authority, key: KeyId, wish: Wish): Promise<readonly SignedCert[]> {
  const rule = requireRule(authority, key, wish);
  if (rule.needed > 0)
    throw new ProcuraError('no-rule', 'A GCT cannot wait for an approval. Give it a rule with no approvers.');
  const period = periodFor({ duration: Math.min(wish.duration, rule.longest) }, authority.host.now());
  await authority.keep(
    { certs: [await authority.signGrant(term(key), wish, period, wish.delegable)] },
    { reason: `by the rule for ${rule.group}` },
  );
  return chainFor(authority, key, wish, wish);
}

async function fileRequest(
  authority: Authority,
  id: string,
  handle: string,
  key: KeyId,
  asked: Wish,
): Promise<AccessRequest> {
  const { host, config } = authority;
  const rule = requireRule(authority, key, asked);
  const now = host.now();
  const wish = { ...asked, duration: Math.min(asked.duration, rule.longest) };
  const period = periodFor(wish, now);
  if (period.notAfter <= now) throw new ProcuraError('bad-input', 'Those dates are past. Choose later ones.');
  const request = {
    ...wish,
    id,
    requester: handle,
    createdAt: now,
    approvers: rule.approvers,
    needed: rule.needed,
    approvals: [],
  };

  if (rule.needed === 0) {
    const signed = await authority.signGrant(term(host.key, handle), wish, period, wish.delegable);
    const granted = { resource: wish.resource, actions: wish.actions, until: signed.cert.period.notAfter };
    const done: AccessRequest = { ...request, status: 'granted', decidedAt: now, granted };
    await authority.keep(
      { certs: [signed] },
      {
        reason: `by the rule for ${rule.group}${wish.reason && `: ${wish.reason}`}`,
        events: [requestEvent(done)],
        alongside: async (transaction) => {
          await writeRequest(transaction, done);
          await transaction
            .insertInto('rule_grants')
            .values({ cert: signed.cert.hash, handle, group_name: rule.group })
            .execute();
        },
      },
    );
    return done;
  }

  if (!hasApprovers(authority, rule, handle)) {
    throw new ProcuraError(
      'no-rule',
      'Too few people other than you can approve this, and nobody approves their own request. Ask your administrator.',
    );
  }
  const waiting = (await readRequests(host.db, { requester: handle }, now)).filter(
    ({ status }) => status === 'waiting',
  );
  if (waiting.length >= MOST_WAITING)
    throw new ProcuraError('too-large', `You have ${MOST_WAITING} requests waiting. Withdraw some first.`);
  const lapsesAt = Math.min(
    now + config.requestLifetime,
    wish.startsAt === undefined ? Infinity : period.notAfter,
  );
  const filed: AccessRequest = { ...request, status: 'waiting', lapsesAt };
  await authority.keep(
    {},
    { events: [requestEvent(filed, handle)], alongside: (transaction) => writeRequest(transaction, filed) },
  );
  return filed;
}

/** WS-Trust Issue for a chain. Nobody gets a right by asking: a rule gives it, or names who must approve. */
export async function issueChain(
  authority: Authority,
  key: KeyId,
  request: TokenRequest,
): Promise<SoapMessage> {
  const reply = (certs?: readonly SignedCert[]): SoapMessage =>
    writeTokenResponse(request, certs && spkiData(writeBundle({ certs })));
  const isPeer = authority.roster().includes(key, NAMES.gcts);
  const handle = isPeer ? undefined : authority.requireMember(key).handle;
  const wish = readWish(request.claims, request.appliesTo);
  if (!handle) return reply(await grantToPeer(authority, key, wish));

  const id = checkShape(z.uuid(), request.context ?? randomUUID(), "The request's Context");
  const filed = await authority.turns.take(async () => {
    const [earlier] = await readRequests(authority.host.db, { id }, authority.host.now());
    if (earlier && earlier.requester !== handle)
      throw new ProcuraError('conflict', 'That Context is taken. Use a fresh UUID.');
    return earlier ?? fileRequest(authority, id, handle, key, wish);
  });
  if (filed.status === 'waiting') return reply();
  if (filed.granted) return reply(chainFor(authority, key, filed.granted, filed));
  throw new ProcuraError('not-allowed', `That request is ${filed.status}. Ask again.`);
}
