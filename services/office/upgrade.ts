import { z } from 'zod';
import { unique } from '../../shared/base/collections.ts';
import { rightsOf } from '../../shared/organisation/downstream.ts';
import { isStanding } from '../../shared/organisation/grants.ts';
import { bestOffer } from '../../shared/organisation/offers.ts';
import { idOfRule, rulesFor } from '../../shared/organisation/rules.ts';
import type { HashId } from '../../shared/spki/hash.ts';
import { readValue, writeValue } from '../../shared/storage/values.ts';
import type { Authority } from '../gct/authority.ts';
import { change } from './changes/change.ts';
import type { Draft } from './changes/draft.ts';
import { makeMember } from './people/enrolment.ts';
import { readRequests } from './requests/table.ts';

const DONE = 'records-made';

async function recordPeople(draft: Draft): Promise<void> {
  const { people, authority } = draft;
  const { db } = authority.host;
  const invitations = await db.selectFrom('invitations').selectAll().orderBy('expires').execute();
  const values = await db
    .selectFrom('stored_values')
    .select('name')
    .where('name', 'like', 'leaver %')
    .execute();
  const leavers = new Set(values.map(({ name }) => name.slice('leaver '.length)));
  const latest = new Map(invitations.map((invitation) => [invitation.handle, invitation]));
  for (const id of unique([...latest.keys(), ...leavers])) {
    const [joined, invitation] = [people.person(id), latest.get(id)];
    if (people.records.get('person', id) || (joined && !leavers.has(id))) continue;
    const name = joined?.name ?? invitation?.name ?? id;
    draft.record('person', id, {
      handle: id,
      formerHandles: [],
      formerly: [],
      name,
      status: leavers.has(id) ? 'gone' : 'present',
      invitedUntil: invitation?.expires,
    });
    if (!leavers.has(id)) makeMember(draft, id);
  }
}

/** A person's name once could be given members, who then all were that person. */
function separatePeopleFromGroups(draft: Draft): void {
  const { people, store } = draft;
  const wrong = store.issuedBy(people.office).filter((signed) => {
    const membership = people.membershipIn(signed);
    return membership && people.person(membership.group) && people.nameSpace.holds(signed);
  });
  draft.revoke(wrong, 'a person has no members');
}

async function recordTerms(draft: Draft): Promise<void> {
  const { people, store, certState, before, authority } = draft;
  const { db } = authority.host;
  const note = (hash: HashId, person: string, group?: string, approvals?: HashId[]): void => {
    const signed = store.get(hash);
    const [right] = signed ? rightsOf(signed.cert) : [];
    if (!signed || !right || !isStanding(certState, signed) || people.records.get('terms', hash)) return;
    const rules = group
      ? before.rules.filter((rule) => rule.group === group)
      : rulesFor(before, person).filter(({ needed }) => needed > 0);
    const rule = bestOffer(rules, right);
    const through = group ?? rule?.group;
    if (through)
      draft.record('terms', hash, {
        under: { person, group: through, rule: rule ? idOfRule(people.office, rule) : '' },
        approvals,
      });
  };
  for (const row of await db.selectFrom('rule_grants').selectAll().execute())
    note(row.cert, row.handle, row.group_name);
  for (const { requester, approvals } of await readRequests(db, { status: 'granted' }, draft.now)) {
    const certs = approvals.map(({ cert }) => cert);
    for (const hash of certs) note(hash, requester, undefined, certs.length > 1 ? certs : undefined);
  }
}

/** Makes records of what a database from before them keeps in tables. It runs once. */
export async function recordEarlierData(authority: Authority): Promise<void> {
  await change(authority, async (draft) => {
    if (await readValue(authority.host.db, DONE, z.boolean())) return;
    await recordPeople(draft);
    separatePeopleFromGroups(draft);
    await recordTerms(draft);
    draft.write((transaction) => writeValue(transaction, DONE, true));
  });
  await authority.host.db.deleteFrom('rule_grants').execute();
}

/** Someone who joined before there were records is known by name certs alone, and those are cleared away after they leave. */
export function recordEveryone(authority: Authority): Promise<void> {
  return authority.mutex.runExclusive(async () => {
    const people = authority.people();
    const certs = people.nameSpace
      .everyoneEver()
      .flatMap((id) => (people.records.get('person', id) ? [] : (people.person(id) ?? [])))
      .map(({ id, record }) => authority.sign(people.records.statement('person', id, record, people.at)));
    if (certs.length > 0) await authority.keep({ certs }, { announce: true });
  });
}
