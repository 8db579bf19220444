import { ProcuraError } from '../../shared/errors.ts';
import type { Peer } from '../../shared/http/transport.ts';
import type { Invitation } from '../../shared/office/invitation.ts';
import { NAMES } from '../../shared/office/roster.ts';
import type { HashId } from '../../shared/spki/hash.ts';
import type { KeyId } from '../../shared/spki/key.ts';
import { periodFrom } from '../../shared/spki/period.ts';
import { normaliseResource } from '../../shared/spki/resource.ts';
import { guardTag, type Right } from '../../shared/spki/right.ts';
import { term, threshold } from '../../shared/spki/subject.ts';
import type { Follower } from '../host/feed.ts';
import { type Authority, NAME_LIFETIME } from './authority.ts';
import type { GctTables } from './database.ts';
import { invite, requireFreeName, unbind } from './enrolment.ts';

/** What whoever runs a GCT can have it sign. */
export class Administration {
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
        alongside: (transaction) =>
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

  invite(handle: string, name: string): Promise<Invitation> {
    return invite(this.authority, handle, name);
  }

  unbind(handle: string, key: KeyId, reason: string): Promise<void> {
    return unbind(this.authority, handle, key, reason);
  }

  /** `member` is a person or another group. */
  async addToGroup(group: string, member: string): Promise<void> {
    const { authority } = this;
    requireFreeName(group);
    if (authority.roster().bindingsOf(group).length > 0)
      throw new ProcuraError('conflict', `"${group}" is a person. Choose another name for the group.`);
    await authority.keep(
      { certs: [authority.signName(group, term(authority.host.key, member))] },
      { announce: true },
    );
  }

  async removeFromGroup(group: string, member: string, reason: string): Promise<void> {
    const certs = this.authority.namings(group, term(this.authority.host.key, member));
    if (certs.length === 0) throw new ProcuraError('not-found', `${member} is not in ${group}.`);
    await this.revoke(
      certs.map(({ cert }) => cert.hash),
      reason,
    );
  }

  /** Gives a delegable right to a person or group, or to any `needed` of several together. */
  async appoint(names: readonly string[], right: Right, duration: number, needed = 1): Promise<HashId> {
    const { authority } = this;
    const terms = names.map((name) => term(authority.host.key, name));
    const subject = terms.length === 1 && terms[0] ? terms[0] : threshold(needed, terms);
    const normal = { ...right, resource: normaliseResource(right.resource) };
    const signed = await authority.signGrant(
      subject,
      normal,
      periodFrom(authority.host.now(), duration),
      true,
    );
    await authority.keep({ certs: [signed] });
    return signed.cert.hash;
  }

  /** Takes back certs that this GCT issued or stands above. */
  async revoke(certs: readonly HashId[], reason: string): Promise<void> {
    await this.authority.keep({ crls: this.authority.signRevocation(certs, reason) });
    await this.authority.endLeaversGrants();
  }
}
