import { randomUUID } from 'node:crypto';
import { ProcuraError } from '../../shared/errors.ts';
import { downstreamOf, heldBy, lossesFrom, namesBehind } from '../../shared/office/downstream.ts';
import { invitationLink } from '../../shared/office/invitation.ts';
import {
  haveId,
  OFFICE_CHANGES,
  OFFICE_DECIDE,
  OFFICE_IMPACT,
  OFFICE_INVITE_DEVICE,
  OFFICE_PUBLISH,
  OFFICE_STATE,
} from '../../shared/office/operations.ts';
import type { InboxItem } from '../../shared/office/request.ts';
import type { Binding } from '../../shared/office/roster.ts';
import { type Bundle, bundleFromBytes, bundleToBytes, type SignedCert } from '../../shared/spki/bundle.ts';
import { certsLeadingTo } from '../../shared/spki/prove.ts';
import { verifyBundle } from '../../shared/spki/verify.ts';
import { MINUTE } from '../../shared/time.ts';
import { LONG_POLL } from '../host/feed.ts';
import { awaits, decide, sweepRequests } from './approval.ts';
import type { Authority } from './authority.ts';
import { invite } from './enrolment.ts';
import { hasApprovers, rulesFor } from './issuance.ts';
import { readRequests } from './request-log.ts';

/** Certs issued by any device that a person has or had. */
function issuedByPerson(authority: Authority, handle: string): SignedCert[] {
  return authority
    .roster()
    .bindingsOf(handle)
    .flatMap(({ key }) => authority.store.issuedBy(key));
}

/** What one wallet may see: the directory, what leads to it, and what flows from its owner. */
async function visibleTo(authority: Authority, { handle, key }: Binding): Promise<Bundle> {
  const { store, host } = authority;
  const given = downstreamOf(store, issuedByPerson(authority, handle));
  const certs = new Set([
    ...(await host.certs.announcedCerts()),
    ...store.issuedBy(host.key).filter(({ cert }) => cert.kind === 'name'),
    ...certsLeadingTo(store, key),
    ...given,
    ...namesBehind(store, given),
  ]);
  return {
    certs: [...certs],
    crls: [...new Set([...certs].flatMap(({ cert }) => store.revocations.naming(cert)))],
  };
}

async function inboxOf(authority: Authority, person: Binding): Promise<InboxItem[]> {
  const { host, store } = authority;
  const roster = authority.roster();
  const waiting = await readRequests(host.db, { status: 'waiting' }, roster.at);
  return waiting
    .filter((request) => awaits(roster, request, person))
    .map((request) => {
      const [subject] = roster.keysOf(request.requester);
      return {
        ...request,
        alreadyHas: subject ? heldBy(store, { root: host.root, subject, at: roster.at }) : [],
      };
    });
}

/** The certs among `hashes` that the person signed on another device, where this one has no say over them. */
function signedElsewhere(
  authority: Authority,
  { handle, key }: Binding,
  hashes: readonly string[],
): string[] {
  const own = issuedByPerson(authority, handle).filter(({ cert }) => cert.issuer !== key);
  return own.map(({ cert }) => cert.hash).filter((hash) => hashes.includes(hash));
}

async function publish(authority: Authority, person: Binding, bytes: Buffer): Promise<void> {
  const { certs, crls } = verifyBundle(bundleFromBytes(bytes));
  if (
    certs.some(({ cert }) => cert.issuer !== person.key) ||
    crls.some(({ revoker }) => revoker !== person.key)
  ) {
    throw new ProcuraError('not-allowed', 'A wallet can publish only what it signed itself.');
  }
  // The office stands above all of a person's devices, so its signature carries their word across them.
  const countersigned = crls
    .filter((list) => !authority.store.revocations.has(list))
    .flatMap(({ crl }) =>
      authority.signRevocation(signedElsewhere(authority, person, crl.canceled), crl.comment ?? ''),
    );
  await authority.keep({ certs, crls: [...crls, ...countersigned] }, { reason: 'delegated unasked' });
}

/** The operations that a GCT offers its members' wallets, beside WS-Trust and XKMS. */
export function serveOffice(authority: Authority): void {
  const { host } = authority;
  const boot = randomUUID();
  const version = (): string =>
    host.replica.isShared ? authority.sharedVersion() : `${boot}/${host.changes.count}`;
  host.tasks.every('Sweeping requests', MINUTE, () => sweepRequests(authority));

  host.json(OFFICE_CHANGES, async (input, { key }) => {
    authority.requireMember(key.id);
    if (input.version === version())
      await host.changes.since(host.changes.count, host.tasks.signal, LONG_POLL);
    return { version: version() };
  });

  host.json(OFFICE_STATE, async (input, { key }) => {
    const person = authority.requireMember(key.id);
    // Taken first: a change during the reads below then shows as a newer version.
    const current = version();
    const have = new Set(input.have);
    const requests = await readRequests(host.db, { requester: person.handle }, host.now());
    const decided = await readRequests(host.db, { decider: person.handle }, host.now());
    const inbox = await inboxOf(authority, person);
    const { certs, crls } = await visibleTo(authority, person);
    const missing = {
      certs: certs.filter((item) => !have.has(haveId(item))),
      crls: crls.filter((item) => !have.has(haveId(item))),
    };
    const offers = rulesFor(authority, key.id)
      .filter((rule) => hasApprovers(authority, rule, person.handle))
      .map(({ group: _group, ...offer }) => offer);
    return {
      version: current,
      bundle: bundleToBytes(missing).toString('base64'),
      offers,
      requests,
      decided,
      inbox,
    };
  });

  host.json(OFFICE_PUBLISH, async ({ bundle }, { key }) => {
    await publish(authority, authority.requireMember(key.id), Buffer.from(bundle, 'base64'));
    return {};
  });

  host.json(OFFICE_DECIDE, (decision, { key }) =>
    decide(authority, authority.requireMember(key.id), decision),
  );

  host.json(OFFICE_IMPACT, ({ certs }, { key }) => {
    const person = authority.requireMember(key.id);
    const theirs = downstreamOf(authority.store, issuedByPerson(authority, person.handle)).map(
      ({ cert }) => cert.hash,
    );
    const chosen = certs.filter((hash) => theirs.includes(hash));
    const revokers = signedElsewhere(authority, person, chosen).length > 0 ? [key.id, host.key] : [key.id];
    return { losses: lossesFrom(authority.roster(), host.root, chosen, revokers) };
  });

  host.json(OFFICE_INVITE_DEVICE, async (_input, { key }) => {
    const { handle, name } = authority.requireMember(key.id);
    return { link: invitationLink(await invite(authority, handle, name, key.id)) };
  });
}
