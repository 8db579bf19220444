import { randomUUID } from 'node:crypto';
import type { z } from 'zod';
import type { ChangeOutcome } from '../../../shared/api/admin/operations/define.ts';
import type { ADMIN_HAND_OVER } from '../../../shared/api/admin/operations/rules.ts';
import { unique } from '../../../shared/base/collections.ts';
import { ProcuraError } from '../../../shared/base/errors.ts';
import { listInWords } from '../../../shared/base/text.ts';
import { grantsBelow, rightsOf } from '../../../shared/organisation/downstream.ts';
import { ENDED_BECAUSE, isOrphan } from '../../../shared/organisation/endings.ts';
import {
  concernsDeputy,
  continuing,
  giverOf,
  heldTeamName,
  isApproval,
  isRequestName,
  isStanding,
  namesIn,
} from '../../../shared/organisation/grants.ts';
import type { Person } from '../../../shared/organisation/people.ts';
import { grantsTo, powerOf } from '../../../shared/organisation/power.ts';
import { idOfRule } from '../../../shared/organisation/rules.ts';
import type { CertState } from '../../../shared/organisation/state.ts';
import { atom } from '../../../shared/sexp/sexp.ts';
import type { SignedCert } from '../../../shared/spki/bundle.ts';
import type { Grant, Naming } from '../../../shared/spki/cert.ts';
import type { HashId } from '../../../shared/spki/hash.ts';
import { periodFrom } from '../../../shared/spki/period.ts';
import { termId, termsOf, threshold } from '../../../shared/spki/subject.ts';
import type { Draft } from '../changes/draft.ts';
import { stopEmptyOffers } from '../teams/offers.ts';
import { isInFile } from './rules.ts';

type Handed = Omit<z.infer<typeof ADMIN_HAND_OVER.output>, keyof ChangeOutcome>;

/** `places` with the heir in the head's, or nothing where too few different people would be left. */
function swapped(
  places: readonly string[],
  from: Person,
  heir: Person,
  needed: number,
): string[] | undefined {
  const next = unique(places.map((id) => (id === from.id ? heir.id : id)));
  return next.length >= needed ? next : undefined;
}

function moveAppointments(draft: Draft, from: Person, heir: Person, handed: Handed): void {
  const { people, certState, authority } = draft;
  for (const signed of grantsTo(certState, termId(people.term(from.id)))) {
    const { cert } = signed;
    if (cert.kind !== 'auth' || !cert.propagate || !isStanding(certState, signed) || concernsDeputy(cert))
      continue;
    const what = listInWords(rightsOf(cert).map(({ resource }) => resource));
    const places = termsOf(cert.subject).map((each) => namesIn(each).join(' '));
    const needed = cert.subject.kind === 'threshold' ? cert.subject.k : 1;
    const next = swapped(places, from, heir, needed);
    if (!places.includes(from.id))
      handed.left.push(
        `${what}, which they hold through ${listInWords(places.map((id) => people.handleOf(id)))}`,
      );
    else if (cert.issuer !== people.office || people.records.get('terms', cert.hash))
      handed.left.push(`${what}, which ${authority.nameOf(giverOf(people, signed))} gave them`);
    else if (!next) handed.left.push(`${what}, which they hold together with ${heir.handle}`);
    else {
      const terms = next.map((id) => people.term(id));
      const subject = terms.length === 1 && terms[0] ? terms[0] : threshold(needed, terms);
      draft.sign(
        { ...cert, subject, period: { ...cert.period, notBefore: periodFrom(draft.now, 0).notBefore } },
        `handed over from ${from.handle}`,
      );
      draft.revoke([signed], ENDED_BECAUSE.handedOver, `handed over to ${heir.handle}`);
      handed.appointments.push(what);
      if (next.length < places.length && needed > 1)
        handed.merged.push(
          `${what} now needs ${needed} of ${listInWords(next.map((id) => people.handleOf(id)))}`,
        );
    }
  }
}

function moveRules(draft: Draft, from: Person, heir: Person, handed: Handed): void {
  for (const rule of draft.before.rules.filter(({ approvers }) => approvers.includes(from.id))) {
    const [id, approvers] = [
      idOfRule(draft.people.office, rule),
      swapped(rule.approvers, from, heir, rule.needed),
    ];
    if (isInFile(draft.authority, rule))
      handed.left.push(`their place in rule ${id}, which is in the office's configuration file`);
    else if (!approvers) handed.left.push(`their place in rule ${id}, which needs both of them`);
    else {
      draft.record('rule', id, { rule: { ...rule, approvers } });
      handed.rules.push(id);
    }
  }
}

/** What the head signed on the devices that are still hers. A lost one may have signed what she never meant. */
function signedBy({ certState, store }: Draft, { record, keys }: Person): SignedCert[] {
  return (record.devices ?? keys)
    .flatMap((key) => store.issuedBy(key))
    .filter((signed) => isStanding(certState, signed));
}

/** The office signs what would otherwise end with the head's appointments, and holds it until the heir adopts it. */
function bridge(draft: Draft, from: Person, heir: Person): HashId[] {
  const { people, store, certState } = draft;
  const own = signedBy(draft, from);
  const byDeputies = own
    .filter(({ cert }) => concernsDeputy(cert))
    .flatMap((signed) => grantsBelow(store, signed));
  const replaced: SignedCert[] = [];
  // A head can hand over twice, and the two states of her team must not merge.
  const handOverId = randomUUID();
  const hold = (old: SignedCert, statement: Grant | Naming, team?: string): HashId => {
    const { hash } = draft.sign(statement, `held for ${heir.handle}`).cert;
    draft.record('terms', hash, {
      ...people.records.get('terms', old.cert.hash),
      continues: old.cert.kind === 'auth' ? old.cert.hash : undefined,
      handOver: {
        from: from.id,
        heir: heir.id,
        team,
        ...(old.cert.period.notAfter > statement.period.notAfter && { meantUntil: old.cert.period.notAfter }),
      },
    });
    return hash;
  };

  const held = unique([...own, ...byDeputies]).flatMap((signed) => {
    const { cert } = signed;
    if (concernsDeputy(cert) || !isStanding(certState, signed)) return [];
    if (cert.kind === 'name') {
      const team = cert.name.bytes.toString();
      return [hold(signed, { ...cert, name: atom(heldTeamName(handOverId, team)) }, team)];
    }
    const [right] = rightsOf(cert);
    const [owner = '', team] = namesIn(cert.subject);
    if (!right || (owner === heir.id && team === undefined)) return [];
    // Signed by the office, one place in a threshold would give the right alone. A request's name has its other approvals.
    const query = {
      at: Math.max(draft.now, cert.period.notBefore),
      jointly: isRequestName(owner),
      allowLegacy: certState.allowLegacy,
    };
    const endUnder = (person: string, { people: then }: CertState): number =>
      Math.min(
        cert.period.notAfter,
        powerOf(then.store, certState.root, termId(then.term(person)), right, query)?.until ?? 0,
      );
    const giver = giverOf(people, signed);
    const [remaining, notAfter] = [endUnder(giver, certState), endUnder(heir.id, certState)];
    // What is left to her, as a deputy or together with others, may carry the grant for less time or not at all.
    const isCutShort = remaining < endUnder(giver, draft.before) || isOrphan(certState, signed);
    if (!isCutShort || notAfter <= remaining) return [];
    replaced.push(signed);
    const isTeam = owner === from.id && team !== undefined;
    const subject = isTeam ? people.term(heldTeamName(handOverId, team)) : cert.subject;
    const period = { ...cert.period, notAfter };
    return [
      hold(signed, { ...cert, subject, period, comment: continuing(cert.hash) }, isTeam ? team : undefined),
    ];
  });
  draft.revoke(replaced, ENDED_BECAUSE.handedOver);
  return held;
}

/** What the office holds for an heir cannot outlast their right, so it is signed anew when that is renewed. */
export function extendHeld(draft: Draft, heir: string): void {
  const { people, store, certState } = draft;
  const held = people.records.get('inheritance', heir)?.certs ?? [];
  const extended = held.flatMap((hash) => {
    const [signed, terms] = [store.get(hash), people.records.get('terms', hash)];
    const [right] = signed ? rightsOf(signed.cert) : [];
    if (!signed || !right || !terms?.handOver?.meantUntil || !isStanding(certState, signed)) return [];
    const { cert } = signed;
    const query = {
      at: Math.max(draft.now, cert.period.notBefore),
      jointly: isApproval(cert),
      ownOnly: true,
      allowLegacy: certState.allowLegacy,
    };
    const notAfter = Math.min(
      terms.handOver.meantUntil,
      powerOf(store, certState.root, termId(people.term(heir)), right, query)?.until ?? 0,
    );
    if (notAfter <= cert.period.notAfter) return [];
    const next = draft.sign(
      { ...cert, period: { ...cert.period, notAfter } },
      `held for ${people.handleOf(heir)}`,
    ).cert.hash;
    draft.record('terms', next, { ...terms, continues: hash });
    draft.revoke([signed], ENDED_BECAUSE.extended);
    return [next];
  });
  if (extended.length > 0) draft.record('inheritance', heir, { certs: [...held, ...extended] });
}

/** Gives a successor a head's appointments and places in rules, and so her inbox, with no gap for those she gave access. */
export function handOver(draft: Draft, typedFrom: string, typedHeir: string): Handed {
  const { people, store, certState, authority } = draft;
  const heir = people.requirePerson(typedHeir, authority.config.name);
  // A leaver's places in rules can still be handed over.
  const [former] = people.holdersOf(typedFrom);
  const from =
    former?.kind === 'person' && former.status === 'gone'
      ? former
      : people.requirePerson(typedFrom, authority.config.name);
  if (from.id === heir.id)
    throw new ProcuraError('bad-input', 'Name two different people: the head, and then the successor.');
  if (heir.status === 'suspended')
    throw new ProcuraError(
      'conflict',
      `${heir.name} is suspended. Resume them first, or choose someone else.`,
    );

  const handed: Handed = { appointments: [], rules: [], held: 0, left: [], merged: [] };
  moveAppointments(draft, from, heir, handed);
  moveRules(draft, from, heir, handed);
  if (handed.appointments.length + handed.rules.length === 0)
    throw new ProcuraError(
      'not-found',
      `${from.name} has no appointment or place in a rule to hand over. ${handed.left.length > 0 ? `This cannot be moved: ${handed.left.join('; ')}.` : 'The head comes first, and then the successor.'}`,
    );

  const inherited = (id: string): HashId[] =>
    (people.records.get('inheritance', id)?.certs ?? []).filter((hash) => {
      const signed = store.get(hash);
      return signed && isStanding(certState, signed);
    });
  const isForHeir = (hash: HashId): boolean => {
    const cert = store.get(hash)?.cert;
    return cert?.kind === 'auth' && namesIn(cert.subject).join() === heir.id;
  };
  // Nobody is the giver of their own access.
  draft.revoke(inherited(from.id).filter(isForHeir), ENDED_BECAUSE.sourceGone);
  const passedOn = inherited(from.id);
  for (const hash of passedOn) {
    const terms = people.records.get('terms', hash);
    if (terms?.handOver)
      draft.record('terms', hash, { ...terms, handOver: { ...terms.handOver, heir: heir.id } });
  }
  if (passedOn.length > 0) draft.record('inheritance', from.id, { certs: [] });
  const held = [...passedOn, ...(handed.appointments.length > 0 ? bridge(draft, from, heir) : [])];
  if (held.length > 0) draft.record('inheritance', heir.id, { certs: [...inherited(heir.id), ...held] });
  stopEmptyOffers(draft, from.id, `handed over to ${heir.handle}`);
  return { ...handed, held: held.length };
}
