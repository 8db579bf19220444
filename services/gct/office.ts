import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import {
  haveId,
  OFFICE_CHANGES,
  OFFICE_DECIDE,
  OFFICE_IMPACT,
  OFFICE_INVITE_DEVICE,
  OFFICE_PREVIEW,
  OFFICE_PREVIEW_DECISION,
  OFFICE_PREVIEW_UNBINDING,
  OFFICE_PUBLISH,
  OFFICE_STANDING,
  OFFICE_STATE,
  type OfficeState,
} from '../../shared/api/office/operations.ts';
import { unique, uniqueBy } from '../../shared/base/collections.ts';
import { END_OF_TIME, MINUTE } from '../../shared/base/time.ts';
import { invitationLink } from '../../shared/files/invitation.ts';
import { accessOf, banAmong, reaches } from '../../shared/organisation/access.ts';
import { downstreamOf, lossesFrom, namesBehind } from '../../shared/organisation/downstream.ts';
import { givenBy } from '../../shared/organisation/grants.ts';
import type { AccessRequest, Held } from '../../shared/organisation/request.ts';
import type { Binding } from '../../shared/organisation/roster.ts';
import { namedApprovers, Router } from '../../shared/organisation/routing.ts';
import type { AccessEffect } from '../../shared/organisation/rows.ts';
import { type Rule, rulesFor } from '../../shared/organisation/rules.ts';
import type { Situation } from '../../shared/organisation/situation.ts';
import { type Bundle, bundleToBytes } from '../../shared/spki/bundle.ts';
import type { KeyId } from '../../shared/spki/key.ts';
import { certsLeadingTo } from '../../shared/spki/prove.ts';
import { readValue } from '../../shared/storage/values.ts';
import { LONG_POLL } from '../host/feed.ts';
import { RESTORED_AT } from '../host/nonces.ts';
import { decide, sweepRequests } from './approval.ts';
import type { Authority } from './authority.ts';
import { change, changeWithEffects } from './change.ts';
import { type Draft, isForEveryone } from './draft.ts';
import { invitationFor, unbind } from './enrolment.ts';
import { hasApprovers } from './issuance.ts';
import { takeFromWallet } from './publication.ts';
import { readRequests } from './request-log.ts';

/** What one wallet may see: the directory, what leads to it, and what flows from its owner. */
async function visibleTo(authority: Authority, { person, key }: Binding): Promise<Bundle> {
  const { store, host } = authority;
  const people = authority.people();
  const given = downstreamOf(store, givenBy(people, person));
  const own = [...certsLeadingTo(store, key), ...given, ...namesBehind(store, given)];
  const terms = own.flatMap(({ cert }) => people.records.entry('terms', cert.hash) ?? []);
  const certs = new Set([
    ...(await host.certs.announcedCerts()),
    ...store.issuedBy(host.key).filter((signed) => isForEveryone(host.key, signed)),
    ...own,
    ...[...terms, people.records.entry('inheritance', person)].flatMap((entry) => entry?.signed ?? []),
  ]);
  return {
    certs: [...certs],
    crls: unique([...certs].flatMap(({ cert }) => store.revocations.naming(cert))),
  };
}

/** What someone can use now, for an approver to weigh. */
function alreadyHeld(situation: Situation, id: string): Held[] {
  const person = situation.people.person(id);
  const ways = person ? accessOf(situation, person) : [];
  const usable = ways.filter(
    ({ basis, since, resource, action }) => basis === 'chain' && !since && !banAmong(ways, resource, action),
  );
  const widest = usable.filter(
    (way, index) =>
      !usable.some(
        (other, at) =>
          at !== index &&
          reaches(other, way.resource, way.action) &&
          ((other.until ?? 0) > (way.until ?? 0) || (other.until === way.until && at < index)),
      ),
  );
  return uniqueBy(widest, ({ resource, until }) => `${until} ${resource}`).map(
    ({ resource, until = END_OF_TIME }) => ({
      resource,
      until,
      actions: widest
        .filter((way) => way.resource === resource && way.until === until)
        .map(({ action }) => action),
    }),
  );
}

async function stateFor(authority: Authority, id: string): Promise<Omit<OfficeState, 'version'>> {
  const { db } = authority.host;
  const situation = authority.situation();
  const { people } = situation;
  const router = new Router(situation);
  const routed = async (filter: Parameters<typeof readRequests>[1]): Promise<AccessRequest[]> =>
    (await readRequests(db, filter, people.at)).map((request) => router.route(request).request);
  const person = people.person(id);

  const mayApprove = new Map(
    situation.rules.map((rule) => [rule, rule.needed > 0 && namedApprovers(people, rule).includes(id)]),
  );
  const waiting = [...mayApprove.values()].includes(true)
    ? await readRequests(db, { status: 'waiting' }, people.at)
    : [];
  const inbox = waiting
    .filter((request) => mayApprove.get(router.ruleFor(request) as Rule))
    .map((request) => router.route(request))
    .filter(({ waitsFor }) => waitsFor.includes(id))
    .map(({ request }) => ({ ...request, alreadyHas: alreadyHeld(situation, request.requester) }));
  const ways = person && situation.policies.size > 0 ? accessOf(situation, person) : [];
  return {
    inbox,
    requests: await routed({ requester: id }),
    decided: await routed({ decider: id }),
    offers: rulesFor(situation, id)
      .filter((rule) => hasApprovers(people, rule, id))
      .map(({ group: _group, ...offer }) => ({
        ...offer,
        approvers: offer.approvers.filter((name) => people.person(name)?.status !== 'gone'),
      })),
    policies: ways.flatMap(({ resource, action, basis }) =>
      basis === 'permit' || basis === 'deny' ? [{ resource, action, basis }] : [],
    ),
    restoredAt: await readValue(db, RESTORED_AT, z.number()),
  };
}

/** A wallet that is turned away still learns why, or it would go on listing access that has ended. */
function standingOf(authority: Authority, key: KeyId): z.infer<typeof OFFICE_STANDING.output> {
  const people = authority.people();
  const person = people.ownerOf(key);
  if (!person) throw authority.stranger();
  const bindings = people.roster
    .bindingsOf(person.id)
    .flatMap((binding) => (binding.key === key ? [binding.signed] : []));
  const record = people.records.entry('person', person.id)?.signed;
  const crls = unique(bindings.flatMap(({ cert }) => authority.store.revocations.naming(cert)));
  const { movedTo } = person.record;
  const office = authority.host.directory().find((service) => service.key === movedTo?.office);
  const listing = office
    ? authority.store
        .about(office.key)
        .filter(({ cert }) => cert.kind === 'name' && cert.issuer === authority.host.root)
    : [];
  return {
    bundle: bundleToBytes({ certs: [...bindings, ...(record ? [record] : []), ...listing], crls }).toString(
      'base64',
    ),
    movedTo: movedTo && office && { office: { url: office.url, key: office.key }, id: movedTo.id },
  };
}

/** The operations that a GCT offers its members' wallets, beside WS-Trust and XKMS. */
export function serveOffice(authority: Authority): void {
  const { host } = authority;
  const boot = randomUUID();
  const version = (): string =>
    host.replica.isShared ? authority.sharedVersion() : `${boot}/${host.changes.count}`;
  const preview = async <T>(
    key: KeyId,
    work: (draft: Draft, caller: Binding) => Promise<T> | T,
  ): Promise<{ result: T; effects: AccessEffect[] }> => {
    const caller = authority.requireMember(key);
    const { result, effects } = await changeWithEffects(
      authority,
      { dryRun: true, isFresh: true },
      async (draft) => ({ result: await work(draft, caller) }),
    );
    // The ids of policies are for administrators.
    return { result, effects: effects.map(({ policy: _policy, ...effect }) => effect) };
  };
  host.tasks.every('Sweeping requests', MINUTE, () => sweepRequests(authority));

  host.json(OFFICE_CHANGES, async (input, { key }) => {
    authority.requireMember(key.id);
    if (input.version === version())
      await host.changes.since(host.changes.count, host.tasks.signal, LONG_POLL);
    return { version: version() };
  });

  host.json(OFFICE_STATE, async (input, { key }) => {
    const caller = authority.requireMember(key.id);
    // Taken first: a change during the reads below then shows as a newer version.
    const current = version();
    const have = new Set(input.have);
    const state = await stateFor(authority, caller.person);
    const { certs, crls } = await visibleTo(authority, caller);
    const missing = {
      certs: certs.filter((item) => !have.has(haveId(item))),
      crls: crls.filter((item) => !have.has(haveId(item))),
    };
    return { version: current, bundle: bundleToBytes(missing).toString('base64'), ...state };
  });

  host.json(OFFICE_STANDING, (_input, { key }) => standingOf(authority, key.id));

  host.json(OFFICE_PUBLISH, async ({ bundle }, { key }) => {
    await change(authority, (draft) =>
      takeFromWallet(draft, authority.requireMember(key.id), Buffer.from(bundle, 'base64')),
    );
    return {};
  });

  host.json(OFFICE_DECIDE, (decision, { key }) =>
    change(authority, (draft) => decide(draft, authority.requireMember(key.id), decision)),
  );

  host.json(OFFICE_PREVIEW, ({ bundle }, { key }) =>
    preview(key.id, (draft, caller) => takeFromWallet(draft, caller, Buffer.from(bundle, 'base64'))),
  );
  host.json(OFFICE_PREVIEW_UNBINDING, (device, { key }) =>
    preview(key.id, (draft, { person }) => unbind(draft, person, device.key, '')),
  );
  host.json(OFFICE_PREVIEW_DECISION, async (decision, { key }) => {
    const { result, effects } = await preview(key.id, (draft, caller) => decide(draft, caller, decision));
    return { request: result, effects };
  });

  host.json(OFFICE_IMPACT, ({ certs }, { key }) => {
    const { person } = authority.requireMember(key.id);
    const own = givenBy(authority.people(), person);
    const theirs = downstreamOf(authority.store, own).map(({ cert }) => cert.hash);
    const chosen = certs.filter((hash) => theirs.includes(hash));
    const isElsewhere = own.some(({ cert }) => cert.issuer !== key.id && chosen.includes(cert.hash));
    return {
      losses: lossesFrom(authority.roster(), host.root, chosen, isElsewhere ? [key.id, host.key] : [key.id]),
    };
  });

  host.json(OFFICE_INVITE_DEVICE, (_input, { key }) =>
    change(authority, (draft) => {
      const person = draft.people.person(authority.requireMember(key.id).person);
      if (!person) throw authority.stranger();
      return { link: invitationLink(invitationFor(draft, person, key.id)) };
    }),
  );
}
