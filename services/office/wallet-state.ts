import { z } from 'zod';
import { OFFICE_STANDING, type OfficeState } from '../../shared/api/office/operations.ts';
import { unique, uniqueBy } from '../../shared/base/collections.ts';
import { END_OF_TIME } from '../../shared/base/time.ts';
import { accessOf, banAmong, reaches } from '../../shared/organisation/access.ts';
import { downstreamOf, namesBehind } from '../../shared/organisation/downstream.ts';
import { givenBy } from '../../shared/organisation/grants.ts';
import type { KeyBinding } from '../../shared/organisation/name-space.ts';
import type { AccessRequest, Held } from '../../shared/organisation/request.ts';
import { namedApprovers, Router } from '../../shared/organisation/routing.ts';
import { type Rule, rulesFor } from '../../shared/organisation/rules.ts';
import type { AccessState } from '../../shared/organisation/state.ts';
import { type Bundle, bundleToBytes } from '../../shared/spki/bundle.ts';
import type { KeyId } from '../../shared/spki/key.ts';
import { certsLeadingTo } from '../../shared/spki/prove.ts';
import { readValue } from '../../shared/storage/values.ts';
import type { Authority, AuthorityView } from '../gct/authority.ts';
import { RESTORED_AT } from '../host/serving/nonces.ts';
import { isForEveryone } from './changes/draft.ts';
import { hasApprovers } from './requests/issuance.ts';
import { readRequests } from './requests/table.ts';

/** What one wallet may see: the directory, what leads to it, and what flows from its owner. */
export async function visibleTo(authority: AuthorityView, { person, key }: KeyBinding): Promise<Bundle> {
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
function alreadyHeld(accessState: AccessState, id: string): Held[] {
  const person = accessState.people.person(id);
  const ways = person ? accessOf(accessState, person) : [];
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

export async function stateFor(
  authority: Pick<Authority, 'accessState' | 'host'>,
  id: string,
): Promise<Omit<OfficeState, 'version'>> {
  const { db } = authority.host;
  const accessState = authority.accessState();
  const { people } = accessState;
  const router = new Router(accessState);
  const routed = async (filter: Parameters<typeof readRequests>[1]): Promise<AccessRequest[]> =>
    (await readRequests(db, filter, people.at)).map((request) => router.route(request).request);
  const person = people.person(id);

  const mayApprove = new Map(
    accessState.rules.map((rule) => [rule, rule.needed > 0 && namedApprovers(people, rule).includes(id)]),
  );
  const waiting = [...mayApprove.values()].includes(true)
    ? await readRequests(db, { status: 'waiting' }, people.at)
    : [];
  const inbox = waiting
    .filter((request) => mayApprove.get(router.ruleFor(request) as Rule))
    .map((request) => router.route(request))
    .filter(({ waitsFor }) => waitsFor.includes(id))
    .map(({ request }) => ({ ...request, alreadyHas: alreadyHeld(accessState, request.requester) }));
  const ways = person && accessState.policies.size > 0 ? accessOf(accessState, person) : [];
  return {
    inbox,
    requests: await routed({ requester: id }),
    decided: await routed({ decider: id }),
    offers: rulesFor(accessState, id)
      .filter((rule) => hasApprovers(people, rule, id))
      .map(({ group: _group, ...offer }) => ({
        ...offer,
        approvers: offer.approvers.filter(
          (name) => !['gone', 'suspended'].includes(people.person(name)?.status ?? ''),
        ),
      })),
    policies: ways.flatMap(({ resource, action, basis }) =>
      basis === 'permit' || basis === 'deny' ? [{ resource, action, basis }] : [],
    ),
    restoredAt: await readValue(db, RESTORED_AT, z.number()),
  };
}

/** A wallet that is turned away still learns why, or it would go on listing access that has ended. */
export function standingOf(authority: AuthorityView, key: KeyId): z.infer<typeof OFFICE_STANDING.output> {
  const people = authority.people();
  const person = people.ownerOf(key);
  if (!person) throw authority.stranger();
  const bindings = people.nameSpace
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
