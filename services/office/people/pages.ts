import { pageOf } from '../../../shared/api/pages.ts';
import type { People, Person } from '../../../shared/organisation/people.ts';

/** A page of everyone but those who are gone. */
export function peopleAfter(people: People, after: string | undefined): { page: Person[]; last?: string } {
  const present = people.records.all('person').filter(({ content }) => content.status !== 'gone');
  const { page, last } = pageOf(present, ({ id }) => id, after);
  return { page: page.flatMap(({ id }) => people.person(id) ?? []), last };
}
