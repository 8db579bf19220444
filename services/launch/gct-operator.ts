import { ProcuraError } from '../../shared/base/errors.ts';
import type { Invitation } from '../../shared/files/invitation.ts';
import type { Peer } from '../../shared/http/transport.ts';
import { NAMES } from '../../shared/organisation/name-space.ts';
import { NAME_LIFETIME } from '../../shared/organisation/renewal.ts';
import type { HashId } from '../../shared/spki/hash.ts';
import type { KeyId } from '../../shared/spki/key.ts';
import { periodFrom } from '../../shared/spki/period.ts';
import { normaliseResource } from '../../shared/spki/resource.ts';
import { guardTag, type Right } from '../../shared/spki/right.ts';
import { term } from '../../shared/spki/subject.ts';
import type { Authority } from '../gct/authority.ts';
import type { GctTables } from '../gct/database.ts';
import type { Follower } from '../host/feed.ts';
import { appointIn } from '../office/access/grants.ts';
import { change } from '../office/changes/change.ts';
import { unbind } from '../office/people/enrolment.ts';
import { addToGroup, removeFromGroup } from '../office/people/groups.ts';
import { invitePerson } from '../office/people/invitations.ts';

/** What whoever runs a GCT can have it sign. */
export class GctOperator {
  private readonly authority: Authority;
  private readonly follower: Follower<GctTables>;

  constructor(authority: Authority, follower: Follower<GctTables>) {
    this.authority = authority;
    this.follower = follower;
  }

  /** One half of an IDTR: puts another GCT in this one's group, and listens to its revocations. */
  async trust(peer: Peer, name: string): Promise<void> {
    const { url, key } = peer;
    await this.authority.keep(
      { certs: [this.authority.signName(NAMES.gcts, term(key), name)] },
      {
        announce: true,
        extraWrites: (transaction) =>
          transaction
            .insertInto('peers')
            .values({ key, url })
            .onConflict((conflict) => conflict.column('key').doUpdateSet({ url }))
            .execute(),
      },
    );
    await this.follower.follow(peer);
  }

  /** At the root: counts an office's people as the organisation's, and lets rules name it as one of `offices`. */
  async admitOffice(office: KeyId): Promise<void> {
    const { authority } = this;
    const certs = [
      authority.signName(NAMES.members, term(office, NAMES.members)),
      authority.signName(NAMES.offices, term(office)),
    ];
    await authority.keep({ certs }, { announce: true });
  }

  /** Lets a PEP or the PAP use this GCT. */
  async addService(key: KeyId, name: string): Promise<void> {
    await this.authority.keep(
      { certs: [this.authority.signName(NAMES.services, term(key), name)] },
      { announce: true },
    );
  }

  /** Puts a key in charge of an address: the root appoints a branch's GCT, and that its PEP. */
  async appointGuard(key: KeyId, address: string, name: string): Promise<HashId> {
    const { host } = this.authority;
    const period = periodFrom(host.now(), NAME_LIFETIME);
    const tag = guardTag(normaliseResource(address));
    const signed = this.authority.sign({
      kind: 'auth',
      subject: term(key),
      tag,
      propagate: host.key === host.root,
      period,
      display: name,
    });
    await this.authority.keep({ certs: [signed] }, { announce: true });
    return signed.cert.hash;
  }

  /** For someone who has joined, it adds a device. */
  invite(handle: string, name: string): Promise<Invitation> {
    return change(this.authority, async (draft) => {
      const known = draft.people.find(handle);
      const person = { handle, name: known?.kind === 'person' ? known.name : name, groups: [] };
      const { invitation } = await invitePerson(draft, person, { again: known !== undefined });
      if (!invitation) throw new ProcuraError('internal', 'No invitation was made.');
      return invitation;
    });
  }

  unbind(handle: string, key: KeyId, reason: string): Promise<void> {
    return change(this.authority, (draft) =>
      unbind(draft, draft.people.find(handle)?.id ?? handle, key, reason),
    );
  }

  /** `member` is a person or another group. */
  async addToGroup(group: string, member: string): Promise<void> {
    await change(this.authority, (draft) =>
      addToGroup(draft, group, draft.people.require(member, this.authority.config.name)),
    );
  }

  async removeFromGroup(group: string, member: string, reason: string): Promise<void> {
    await change(this.authority, (draft) =>
      removeFromGroup(draft, group, draft.people.require(member, this.authority.config.name), reason),
    );
  }

  /** Gives a delegable right to a person or group, or to any `needed` of several together. */
  async appoint(names: readonly string[], right: Right, duration: number, needed = 1): Promise<HashId> {
    const { host, config } = this.authority;
    const appointment = {
      resource: normaliseResource(right.resource),
      actions: [...right.actions],
      names: [...names],
      needed,
      duration,
      office: host.key,
    };
    return (await change(this.authority, (draft) => appointIn(draft, appointment, config.name))).id;
  }

  /** Takes back certs that this GCT issued or stands above. */
  revoke(certs: readonly HashId[], reason: string): Promise<void> {
    return change(this.authority, (draft) => draft.revoke(certs, reason));
  }
}
