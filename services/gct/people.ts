import type { z } from 'zod';
import {
  ADMIN_GROUP,
  ADMIN_INVITE,
  ADMIN_NAMES,
  ADMIN_REMOVE,
  type NewPerson,
} from '../../shared/admin/operations.ts';
import { append, unique, uniqueBy } from '../../shared/collections.ts';
import { ProcuraError } from '../../shared/errors.ts';
import { lossesFrom } from '../../shared/office/downstream.ts';
import { invitationLink } from '../../shared/office/invitation.ts';
import type { AccessRequest } from '../../shared/office/request.ts';
import { isReservedName, NAMES, requireAmong } from '../../shared/office/roster.ts';
import { foldName } from '../../shared/search.ts';
import type { SignedCert } from '../../shared/spki/bundle.ts';
import { term, termId } from '../../shared/spki/subject.ts';
import { writeValue } from '../../shared/storage/values.ts';
import { serveAdmin } from '../host/admin-endpoint.ts';
import type { Administration } from './administration.ts';
import type { Authority } from './authority.ts';
import { leaverRecord } from './enrolment.ts';
import { requestEvent } from './events.ts';
import { readRequests, writeRequest } from './request-log.ts';

/** The office's own names, apart from people's devices and the reserved ones: who is put straight into which group. */
function memberships(authority: Authority): { group: string; member: string; signed: SignedCert }[] {
  const { holds } = authority.roster();
  return authority.store.issuedBy(authority.host.key).flatMap((signed) => {
    const { cert } = signed;
    if (
      cert.kind !== 'name' ||
      cert.subject.kind !== 'term' ||
      cert.subject.key !== cert.issuer ||
      !holds(signed)
    )
      return [];
    return [
      { group: cert.name.bytes.toString(), member: cert.subject.names[0]?.bytes.toString() ?? '', signed },
    ];
  });
}

/** Everyone who has joined or is invited, and the groups. */
export async function namesOf(authority: Authority): Promise<z.infer<typeof ADMIN_NAMES.output>> {
  const { host } = authority;
  const roster = authority.roster();
  const invited = await host.db
    .selectFrom('invitations')
    .select(['handle', 'name'])
    .where('used_by', 'is', null)
    .where('expires', '>=', host.now())
    .execute();
  const groupsOf = new Map<string, string[]>();
  const betweenDevices: { handle: string; name: string }[] = [];
  for (const { group, member } of memberships(authority)) {
    if (group === NAMES.members) betweenDevices.push(...roster.bindingsOf(member).slice(-1));
    else append(groupsOf, member, group);
  }
  const people = uniqueBy([...roster.people(), ...betweenDevices, ...invited], ({ handle }) => handle);
  return {
    people: people.map(({ handle, name }) => ({
      handle,
      name,
      keys: roster.keysOf(handle),
      groups: unique(groupsOf.get(handle) ?? []),
    })),
    groups: unique([NAMES.members, ...[...groupsOf.values()].flat()]),
  };
}

export async function requireKnownNames(authority: Authority, names: readonly string[]): Promise<void> {
  requireAmong(names, await namesOf(authority), authority.config.name);
}

async function inviteOne(
  authority: Authority,
  admin: Administration,
  { handle, name, groups }: NewPerson,
  again: boolean,
): Promise<{ link?: string }> {
  const { host } = authority;
  const roster = authority.roster();
  const taken = groups.find(
    (group) => group === handle || isReservedName(group) || roster.bindingsOf(group).length > 0,
  );
  if (taken)
    throw new ProcuraError(
      'conflict',
      `"${taken}" is a person or a reserved name. Choose another name for the group.`,
    );
  // Otherwise a newcomer with a colleague's handle would become that colleague.
  const known =
    roster.bindingsOf(handle).at(-1) ??
    (await host.db
      .selectFrom('invitations')
      .select('name')
      .where('handle', '=', handle)
      .where('expires', '>=', host.now())
      .executeTakeFirst());
  if (known && !again && foldName(known.name) !== foldName(name))
    throw new ProcuraError(
      'conflict',
      `The handle "${handle}" belongs to ${known.name}. Choose another for ${name}.`,
    );

  const invitation =
    again || roster.keysOf(handle).length === 0
      ? await admin.invite(handle, again && known ? known.name : name)
      : undefined;
  for (const group of groups)
    if (authority.namings(group, term(host.key, handle)).length === 0) await admin.addToGroup(group, handle);
  return { link: invitation && invitationLink(invitation) };
}

/** Ends a person's devices, memberships, invitations and requests. What they passed on falls with them. */
async function removeLeaver(
  authority: Authority,
  handle: string,
  reason: string,
  by: string,
): Promise<z.infer<typeof ADMIN_REMOVE.output>> {
  const { host, store } = authority;
  const roster = authority.roster();
  const person = term(host.key, handle);
  const bindings = roster.bindingsOf(handle);
  const wasInvited = await host.db
    .selectFrom('invitations')
    .select('id')
    .where('handle', '=', handle)
    .executeTakeFirst();
  if (bindings.length === 0 && !wasInvited)
    throw new ProcuraError(
      'not-found',
      `${authority.config.name} has nobody with the handle "${handle}". Check "procura admin people".`,
    );

  const theirs = [
    ...bindings.map(({ signed }) => signed),
    ...store.about(termId(person)).filter(({ cert }) => cert.subject.kind === 'term'),
  ];
  // A right that was given straight to one of their keys would outlast their name.
  const toKeys = bindings
    .flatMap(({ key }) => store.about(key))
    .filter(({ cert }) => cert.subject.kind === 'term');
  const certs = unique([...theirs, ...toKeys].map(({ cert }) => cert.hash));
  const affected = unique(lossesFrom(roster, host.root, certs, [host.key]).map((loss) => loss.person)).filter(
    (other) => other !== handle,
  );
  const waiting = (await readRequests(host.db, { requester: handle }, host.now()))
    .filter(({ status }) => status === 'waiting')
    .map((request): AccessRequest => ({ ...request, status: 'withdrawn', decidedAt: host.now() }));
  await authority.keep(
    { crls: authority.signRevocation(certs, reason) },
    {
      events: waiting.map((request) => requestEvent(request, by)),
      alongside: async (transaction) => {
        await writeValue(transaction, leaverRecord(handle), host.now());
        await transaction
          .updateTable('invitations')
          .set({ expires: 0 })
          .where('handle', '=', handle)
          .execute();
        for (const request of waiting) await writeRequest(transaction, request);
      },
    },
  );
  return { certs, affected };
}

export function servePeople(authority: Authority, admin: Administration): void {
  const host = authority.host.base;
  serveAdmin(host, ADMIN_NAMES, () => namesOf(authority));
  serveAdmin(host, ADMIN_REMOVE, ({ handle, reason }, by) =>
    host.turns.take(() => removeLeaver(authority, handle, reason, by.name)),
  );
  serveAdmin(host, ADMIN_INVITE, async ({ people, again }) => {
    const results = [];
    for (const person of people) {
      const result = await host.turns
        .take(() => inviteOne(authority, admin, person, again))
        .catch((error: unknown) => {
          if (!(error instanceof ProcuraError)) throw error;
          return { problem: error.message };
        });
      results.push({ handle: person.handle, ...result });
    }
    return results;
  });
  serveAdmin(host, ADMIN_GROUP, async ({ group, member, isIn, reason }) => {
    if (!isIn) return admin.removeFromGroup(group, member, reason).then(() => ({}));
    await requireKnownNames(authority, [member]);
    if (authority.namings(group, term(host.key, member)).length === 0) await admin.addToGroup(group, member);
    return {};
  });
}
