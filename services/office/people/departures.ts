import type { Arrival } from '../../../shared/api/admin/operations/people.ts';
import { unique } from '../../../shared/base/collections.ts';
import { ENDED_BECAUSE } from '../../../shared/organisation/endings.ts';
import { givenBy, isStanding } from '../../../shared/organisation/grants.ts';
import { policyIdentityOf } from '../../../shared/organisation/identity.ts';
import { NAMES } from '../../../shared/organisation/name-space.ts';
import type { People, Person } from '../../../shared/organisation/people.ts';
import type { RecordOf } from '../../../shared/organisation/records.ts';
import { term, termId } from '../../../shared/spki/subject.ts';
import type { Draft } from '../changes/draft.ts';
import { stopEmptyOffers } from '../teams/offers.ts';
import { endInvitations } from './enrolment.ts';

/** Ends a person's devices, memberships, invitations and requests. What they passed on falls with them. */
export async function depart(
  draft: Draft,
  person: Person,
  reason: string,
  by: string,
  movedTo?: RecordOf<'person'>['movedTo'],
): Promise<void> {
  const { people, store, certState } = draft;
  const { id, record } = person;
  // A right that was given straight to one of their keys would outlast their name.
  const theirs = [termId(people.term(id)), ...people.nameSpace.keysEverOf(id)]
    .flatMap((subject) => store.about(subject))
    .filter((signed) => signed.cert.subject.kind === 'term' && isStanding(certState, signed))
    .filter(
      ({ cert }) =>
        cert.kind === 'auth' || cert.issuer === people.office || people.nameSpace.ownerOf(cert.issuer),
    );
  draft.record('person', id, {
    ...record,
    status: 'gone',
    devices: undefined,
    movedTo: movedTo && { ...movedTo, devices: [...(record.devices ?? person.keys)] },
  });
  draft.revoke(theirs, ENDED_BECAUSE.departed, reason);
  draft.revoke(
    givenBy(people, id).filter((signed) => isStanding(certState, signed)),
    ENDED_BECAUSE.giverLeft,
  );
  endInvitations(draft, id);
  stopEmptyOffers(draft, id, 'its head has left');
  for (const request of await draft.waitingRequests())
    if (request.requester === id)
      draft.file({ ...request, status: 'withdrawn', stuck: undefined, decidedAt: draft.now }, { by });
}

/** Unbinds every device and changes nothing else, so that all of it can come back. Colleagues read revocations, so these give no reason. */
export function suspend(draft: Draft, { id, record, keys }: Person): void {
  draft.record('person', id, { ...record, status: 'suspended', devices: [...keys] });
  draft.revoke(
    draft.people.nameSpace.bindingsOf(id).flatMap(({ current, signed }) => (current ? [signed] : [])),
    ENDED_BECAUSE.suspended,
  );
}

export function resume(draft: Draft, { id, name, record }: Person): void {
  draft.record('person', id, { ...record, status: 'present', devices: undefined });
  for (const key of record.devices ?? []) draft.name(id, term(key), name);
}

/** What another office needs to take a person in with their devices, and with the bans that are on them. */
export function arrivalOf(people: People, person: Person): Arrival {
  const { id, handle, name, email, keys, status, record } = person;
  const { groups, aliases } = policyIdentityOf(people, person);
  return {
    handle,
    name,
    email,
    groups: [],
    keys: [...(record.devices ?? keys)],
    isSuspended: status === 'suspended',
    formerly: [`${id}@${people.office}`, ...record.formerly],
    formerGroups: unique([...groups, ...aliases.groups]).filter(
      (group) => group.replace(/@.*/, '') !== NAMES.members,
    ),
    signed: people.nameSpace
      .keysEverOf(id)
      .flatMap((key) => people.store.issuedBy(key).map(({ cert }) => cert.hash)),
  };
}
