import { randomBytes } from 'node:crypto';
import { z } from 'zod';
import { ProcuraError } from '../../shared/errors.ts';
import { checkShape } from '../../shared/json.ts';
import { checkInvitationProof, type Invitation, invitationSigner } from '../../shared/office/invitation.ts';
import { handleSchema } from '../../shared/office/request.ts';
import { isReservedName, NAMES } from '../../shared/office/roster.ts';
import { writeBundle } from '../../shared/spki/bundle.ts';
import type { KeyId } from '../../shared/spki/key.ts';
import { certsLeadingTo } from '../../shared/spki/prove.ts';
import { term, termId } from '../../shared/spki/subject.ts';
import { readValue } from '../../shared/storage/values.ts';
import { readRegisterRequest, writeRegisterResult } from '../../shared/ws/xkms.ts';
import type { SoapHandler } from '../host/soap-endpoint.ts';
import type { Authority } from './authority.ts';

export function leaverRecord(handle: string): string {
  return `leaver ${handle}`;
}

export function requireFreeName(name: string): void {
  checkShape(handleSchema, name, `The name "${name}"`);
  if (isReservedName(name))
    throw new ProcuraError('bad-input', `"${name}" is a reserved name. Choose another.`);
}

/** Makes a single-use invitation. For someone who has joined before, it adds a device. */
export async function invite(
  authority: Authority,
  handle: string,
  name: string,
  invitedBy: KeyId | null = null,
): Promise<Invitation> {
  const { host, config, store } = authority;
  requireFreeName(handle);
  if (store.defining(termId(term(host.key, handle))).length > authority.roster().bindingsOf(handle).length) {
    throw new ProcuraError('conflict', `"${handle}" is a group. Choose another name for this person.`);
  }
  // What others signed for a handle would pass to whoever got it next.
  if (await readValue(host.db, leaverRecord(handle), z.number()))
    throw new ProcuraError(
      'conflict',
      `The handle "${handle}" belonged to someone who was removed. Choose another.`,
    );
  const secret = randomBytes(32).toString('base64url');
  const id = invitationSigner(secret).publicKey.id;
  const expires = host.now() + config.invitationLifetime;
  await host.db
    .insertInto('invitations')
    .values({ id, handle, name, expires, invited_by: invitedBy })
    .execute();
  return {
    version: 1,
    organisation: config.organisation,
    office: { url: config.url, key: host.key },
    person: { handle, name },
    secret,
  };
}

async function bind(authority: Authority, invitationId: string, key: KeyId): Promise<void> {
  const { host } = authority;
  const roster = authority.roster();
  const invitation = await host.db
    .selectFrom('invitations')
    .selectAll()
    .where('id', '=', invitationId)
    .executeTakeFirst();
  // A repeat by the same key is a wallet that missed the reply.
  if (invitation?.used_by === key && roster.ownerOf(key)?.current) return;
  const refuse = (problem: string): ProcuraError =>
    new ProcuraError('bad-invitation', `This invitation ${problem}. Ask your office for a new one.`);
  if (!invitation) throw refuse('is not known here');
  if (invitation.used_by) throw refuse('was already used');
  if (invitation.expires < host.now()) throw refuse('has expired');
  // Otherwise a thief could keep a way back in, from before the device was unbound.
  if (invitation.invited_by && !roster.ownerOf(invitation.invited_by)?.current)
    throw refuse('came from a device that has been removed');
  if (roster.ownerOf(key))
    throw new ProcuraError('conflict', 'This key has been registered before. Join with a new key.');

  const person = term(host.key, invitation.handle);
  const certs = [authority.signName(invitation.handle, term(key), invitation.name)];
  if (authority.namings(NAMES.members, person).length === 0)
    certs.push(authority.signName(NAMES.members, person));
  await authority.keep(
    { certs },
    {
      announce: true,
      alongside: (transaction) =>
        transaction.updateTable('invitations').set({ used_by: key }).where('id', '=', invitationId).execute(),
    },
  );
  await authority.endLeaversGrants();
}

/** XKMS Register: binds the caller's key to the invited person's name. */
export function register(authority: Authority): SoapHandler {
  return async ({ body, key: caller }) => {
    const { key, invitationProof } = readRegisterRequest(body);
    if (key.id !== caller.id)
      throw new ProcuraError('bad-signature', 'A registration must be signed by the key that it registers.');
    const invitationId = checkInvitationProof(invitationProof, authority.host.key, key.id);
    await authority.turns.take(() => bind(authority, invitationId, key.id));
    const names = certsLeadingTo(authority.store, key.id).filter(({ cert }) => cert.kind === 'name');
    return writeRegisterResult(body, key, writeBundle({ certs: names }));
  };
}

/** Ends one device. The person keeps their access on any other. */
export async function unbind(
  authority: Authority,
  handle: string,
  key: KeyId,
  reason: string,
): Promise<void> {
  const certs = authority.namings(handle, term(key)).map(({ cert }) => cert.hash);
  if (certs.length === 0) throw new ProcuraError('not-found', `That is not a current device of ${handle}.`);
  await authority.keep({ crls: authority.signRevocation(certs, reason) });
}
