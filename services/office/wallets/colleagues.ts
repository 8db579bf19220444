import { OFFICE_LOOK_UP, OFFICE_PEOPLE } from '../../../shared/api/office/operations.ts';
import { uniqueBy } from '../../../shared/base/collections.ts';
import { foldName, givenNameFirst } from '../../../shared/base/text.ts';
import type { People } from '../../../shared/organisation/people.ts';
import type { AuthorityView } from '../../gct/authority.ts';
import { peopleAfter } from '../people/pages.ts';
import { bytesOf, Parcel } from './parcel.ts';

/** The cards of those whom some texts could mean. Which of them is meant is for the wallet to say. */
function lookUp(people: People, parcel: Parcel, texts: readonly string[]): void {
  for (const text of texts) {
    const folded = foldName(text);
    const holders = [text, folded.replace(/@.*$/, '')].flatMap((handle) => people.holdersOf(handle));
    const called = [folded, givenNameFirst(folded)].flatMap((name) => people.called(name));
    // A wallet tells a stranger's address from a colleague's by the domains that it has seen.
    const domain = folded.includes('@')
      ? [folded.replace(/^.*@/, '@'), '@'].flatMap((label) => people.records.idsLabelled(label)[0] ?? [])
      : [];
    const namesakes = holders.flatMap((holder) =>
      holder.kind === 'person' ? people.called(holder.name).slice(0, 2) : [],
    );
    for (const { kind, id } of [...holders, ...called, ...namesakes]) {
      if (kind === 'group') parcel.addGroup(id);
      else parcel.addCard(id);
    }
    for (const id of domain) parcel.addCard(id);
  }
}

/** A wallet holds only those whom its owner has dealt with, and asks about the rest. */
export function serveColleagues(authority: AuthorityView): void {
  const { host } = authority;
  host.json(OFFICE_LOOK_UP, ({ names }, { key }) => {
    const accessState = authority.accessState();
    const parcel = new Parcel(accessState, host.sender.signer, authority.requireMember(key.id).person);
    lookUp(accessState.people, parcel, names);
    return {
      bundle: bytesOf(
        authority.store,
        uniqueBy(parcel.items, ({ place, version }) => place + version),
      ),
    };
  });
  host.json(OFFICE_PEOPLE, ({ after }, { key }) => {
    authority.requireMember(key.id);
    const { page, last } = peopleAfter(authority.people(), after);
    return {
      people: page
        .filter(({ hasLapsed }) => !hasLapsed)
        .map(({ id, handle, name }) => ({ id, handle, name })),
      last,
    };
  });
}
