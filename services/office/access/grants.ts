import type { ChangeOutcome } from '../../../shared/api/admin/operations/define.ts';
import { ADMIN_END_GRANTS, type Area, isInArea } from '../../../shared/api/admin/operations/resources.ts';
import {
  ADMIN_APPOINT,
  ADMIN_APPOINTMENT_EFFECTS,
  ADMIN_HAND_OVER,
  ADMIN_REVOKE,
  type AppointmentInput,
} from '../../../shared/api/admin/operations/rules.ts';
import { unique } from '../../../shared/base/collections.ts';
import { ProcuraError } from '../../../shared/base/errors.ts';
import { END_OF_TIME } from '../../../shared/base/time.ts';
import { isAdministration } from '../../../shared/organisation/administration.ts';
import { candidatesFor } from '../../../shared/organisation/candidates.ts';
import { rightsOf } from '../../../shared/organisation/downstream.ts';
import { effectsInTurns } from '../../../shared/organisation/effects.ts';
import { ENDED_BECAUSE } from '../../../shared/organisation/endings.ts';
import { isStanding, wholeAccess } from '../../../shared/organisation/grants.ts';
import { People } from '../../../shared/organisation/people.ts';
import { idOfRule, type Rule } from '../../../shared/organisation/rules.ts';
import type { AccessState } from '../../../shared/organisation/state.ts';
import type { SignedCert } from '../../../shared/spki/bundle.ts';
import type { HashId } from '../../../shared/spki/hash.ts';
import { issueCert } from '../../../shared/spki/issue.ts';
import type { KeyId } from '../../../shared/spki/key.ts';
import { OverlayStore } from '../../../shared/spki/overlay-store.ts';
import { periodFrom } from '../../../shared/spki/period.ts';
import { type Right, rightTag } from '../../../shared/spki/right.ts';
import { generatePrivateKey, signerFrom } from '../../../shared/spki/signer.ts';
import { type Subject, term, threshold } from '../../../shared/spki/subject.ts';
import { EVERYTHING } from '../../../shared/spki/tag.ts';
import type { Authority, AuthorityView } from '../../gct/authority.ts';
import { type Administrator, serveAdmin } from '../../host/serving/admin-endpoint.ts';
import { changeWithEffects } from '../changes/change.ts';
import type { Draft } from '../changes/draft.ts';
import { extendHeld, handOver } from './hand-over.ts';
import { isInFile, refuseAdministration, writeRule } from './rules.ts';

function subjectOf(office: KeyId, ids: readonly string[], needed: number): Subject {
  const terms = unique(ids).map((id) => term(office, id));
  if (needed > terms.length)
    throw new ProcuraError('bad-input', 'More must agree than there are names. Lower --needed.');
  return terms.length === 1 && terms[0] ? terms[0] : threshold(needed, terms);
}

/** Gives a delegable right to a person or group, or to any `needed` of several together. */
export async function appointIn(
  draft: Draft,
  { names, needed, duration, office, ...right }: AppointmentInput,
  by: string,
): Promise<{ id: HashId; until: number }> {
  const { authority, store, now } = draft;
  const people = new People(store, office, now);
  // Headquarters may not have heard of a newcomer yet. Its callers have asked the office.
  const idOf = (name: string): string =>
    office === authority.host.key
      ? people.require(name, authority.config.name).id
      : (people.find(name)?.id ?? name);
  const signed = await authority.signGrant(
    subjectOf(office, names.map(idOf), needed),
    right,
    periodFrom(now, duration),
    true,
  );
  // What headquarters signs for a person reaches their wallet through the feed.
  draft.add(signed, { announce: office !== authority.host.key, reason: `appointed by ${by}` });
  draft.within = right.resource;
  for (const id of draft.people.within(signed.cert.subject)) extendHeld(draft, id);
  return { id: signed.cert.hash, until: signed.cert.period.notAfter };
}

/** Previews an appointment for which the office holds no right yet, or never will, as if the office were the root. */
async function foreseeAppointment(
  authority: AuthorityView,
  input: AppointmentInput,
): Promise<ChangeOutcome & { id: HashId; until: number }> {
  const { names, needed, duration, office, ...right } = input;
  await authority.policies.refresh({ insist: false });
  const real = authority.accessState();
  const ids = names.map((name) =>
    real.people.named(name) && !real.people.find(name)
      ? name
      : real.people.require(name, authority.config.name).id,
  );
  const subject = subjectOf(office, ids, needed);
  const period = periodFrom(real.people.at, duration);
  const standIn = signerFrom(generatePrivateKey());
  const everything = {
    kind: 'auth',
    tag: EVERYTHING,
    propagate: true,
    period: { notBefore: 0, notAfter: END_OF_TIME },
  } as const;
  const giver = isAdministration(right.resource) ? standIn : authority.host.sender.signer;
  const signed = issueCert(giver, { kind: 'auth', subject, tag: rightTag(right), propagate: true, period });
  const above = [real.root, office].map((key) => issueCert(standIn, { ...everything, subject: term(key) }));
  const supposing = (certs: SignedCert[]): AccessState => ({
    ...real,
    root: standIn.publicKey.id,
    people: authority.people(new OverlayStore(authority.store, { certs })),
  });
  const [before, after] = [
    supposing(above.slice(0, 1)),
    supposing(giver === standIn ? [...above.slice(0, 1), signed] : [...above, signed]),
  ];
  const nameOf = (key: string): string => authority.nameOf(key === standIn.publicKey.id ? real.root : key);
  const effects = await effectsInTurns(before, after, real.people.within(subject), nameOf, right.resource);
  return {
    id: signed.cert.hash,
    until: period.notAfter,
    certs: [],
    effects: effects.map((effect) => ({
      ...effect,
      grant: undefined,
      via: effect.via && unique(effect.via),
    })),
  };
}

function grantNamed(
  { store, authority: { host } }: Draft,
  id: string,
  by: Administrator,
): SignedCert | undefined {
  const [found, second] = store
    .all()
    .filter(({ cert }) => cert.hash.startsWith(id) && rightsOf(cert).length > 0);
  if (second) throw new ProcuraError('bad-input', `Several grants start with ${id}. Give more of the id.`);
  if (
    found &&
    by.key !== host.root &&
    rightsOf(found.cert).some(({ resource }) => isAdministration(resource))
  )
    throw new ProcuraError(
      'not-allowed',
      'The right to administer is taken back by whoever gave it, or with the key of headquarters.',
    );
  return found;
}

/** Ends the whole access that a grant is part of. `found` are its certs, for headquarters to take back too. */
function takeBack(draft: Draft, id: string, reason: string, by: Administrator): { found: HashId[] } {
  const { people, certState } = draft;
  const isRoot = people.office === certState.root;
  const named = grantNamed(draft, id, by);
  if (!named) {
    // Headquarters stands above every cert, including those that it has never seen.
    if (isRoot && by.key === certState.root && id.length === 64) draft.revoke([id], reason);
    return { found: [] };
  }
  const certs = wholeAccess(people, named).filter(
    (signed) => signed === named || isStanding(certState, signed),
  );
  const isRoots = ({ cert }: SignedCert): boolean => cert.issuer === certState.root && !isRoot;
  for (const signed of certs.filter(isRoots)) draft.expectRevocation(signed);
  draft.revoke(
    certs.filter((signed) => !isRoots(signed)),
    reason,
  );
  return { found: certs.map(({ cert }) => cert.hash) };
}

/** Ends all that would let anyone into an area, so that none of it opens the next thing there. */
async function endArea(
  draft: Draft,
  area: Area,
  permits: readonly string[],
): Promise<{ rules: string[]; inFile: string[] }> {
  const { authority, people, store, certState } = draft;
  const isInside = ({ resource }: Right): boolean => isInArea(area, resource);
  const isOurs = ({ cert }: SignedCert): boolean =>
    cert.issuer !== certState.root || people.office === certState.root;
  draft.within = area.resource;
  draft.policies = authority.policies.supposing(permits.map((id) => ({ id })));
  if (permits.length > 0)
    for (const holder of candidatesFor(draft.before, area.resource))
      if (holder.kind === 'person') draft.persons.add(holder.id);
  draft.revoke(
    store
      .all()
      .filter(
        (signed) => rightsOf(signed.cert).some(isInside) && isOurs(signed) && isStanding(certState, signed),
      ),
    ENDED_BECAUSE.unpublished,
  );
  for (const request of (await draft.waitingRequests()).filter(isInside))
    draft.close(request, 'It is no longer published.');
  const rules = draft.before.rules.filter(isInside);
  const removable = rules.filter((rule) => !isInFile(authority, rule));
  for (const rule of removable) writeRule(draft, rule, { stays: false });
  const ids = (some: readonly Rule[]): string[] =>
    authority.isOffice ? some.map((rule) => idOfRule(people.office, rule)) : [];
  return { rules: ids(removable), inFile: ids(rules.filter((rule) => !removable.includes(rule))) };
}

/** Appointing heads, and taking back. */
export function serveGrants(authority: Authority): void {
  const host = authority.host.base;
  const isRoot = host.key === host.root;

  serveAdmin(host, ADMIN_APPOINT, (input, by) => {
    if (!isRoot) refuseAdministration(input);
    else if (by.key !== host.root)
      throw new ProcuraError('not-allowed', 'Pass on your own right with "procura delegate".');
    const appointment = isRoot ? input : { ...input, office: host.key };
    // Headquarters offers a right only on the real command.
    const isHeld = isRoot || (authority.proofOf(input)?.period.notAfter ?? 0) >= host.now() + input.duration;
    if (by.dryRun && !isHeld) return foreseeAppointment(authority, appointment);
    return changeWithEffects(authority, by, (draft) => appointIn(draft, appointment, by.name));
  });
  serveAdmin(host, ADMIN_APPOINTMENT_EFFECTS, (input) =>
    foreseeAppointment(authority, { ...input, office: host.key }),
  );
  serveAdmin(host, ADMIN_REVOKE, ({ id, reason }, by) =>
    changeWithEffects(authority, by, (draft) => takeBack(draft, id, reason, by)),
  );
  serveAdmin(host, ADMIN_HAND_OVER, ({ from, to }, by) =>
    changeWithEffects(authority, by, (draft) => handOver(draft, from, to)),
  );
  serveAdmin(host, ADMIN_END_GRANTS, ({ permits, ...area }, by) =>
    changeWithEffects(authority, by, (draft) => endArea(draft, area, permits)),
  );
}
