import { unique } from '../base/collections.ts';
import type { KeyId } from '../spki/key.ts';
import type { CertStore } from '../spki/store.ts';
import { ATTRIBUTE_ID } from '../xacml/identifiers.ts';
import { type RequestAttribute, subjectAttribute } from '../xacml/request.ts';
import { NAMES, NameSpace } from './name-space.ts';
import { People, type Person } from './people.ts';

/** Someone as policies see them. A name stands bare, and as `name@office`. */
export interface PolicyIdentity {
  readonly people: readonly string[];
  readonly groups: readonly string[];
  /** Further names that a ban may use: from before a move, a rehiring or a new handle. They permit nothing. */
  readonly aliases: { readonly people: readonly string[]; readonly groups: readonly string[] };
}

/** Whose key it is. A key that no office vouches for now has no `identity`. */
export interface Ownership {
  readonly person?: Person;
  readonly people?: People;
  readonly identity?: PolicyIdentity;
}

function bothWays(names: readonly string[], office: KeyId): string[] {
  return unique(names).flatMap((name) => [name, `${name}@${office}`]);
}

export function policyIdentityOf(people: People, person: Person): PolicyIdentity {
  const { id, handle, formerHandles, record } = person;
  const groups = people.groupsOf(id).flatMap((group) => {
    const named = people.group(group);
    return named ? [group, named.handle, ...named.formerHandles] : [group];
  });
  // A handle that is an earlier person's id means that person.
  const handles = [handle, ...formerHandles].filter((other) => other !== id && !people.named(other));
  return {
    people: bothWays([id], people.office),
    groups: bothWays(groups, people.office),
    aliases: {
      people: [
        ...bothWays(handles, people.office),
        ...record.formerly.flatMap((name) => [name, name.replace(/@.*/, '')]),
      ],
      groups: record.formerGroups ?? [],
    },
  };
}

/**
 * Goes by the name certs that offices announce, not by those that a caller chooses to show, so nobody escapes a ban
 * on a group by keeping quiet about it.
 */
export function ownershipOf(store: CertStore, root: KeyId, key: KeyId, now: number): Ownership {
  const headquarters = new NameSpace(store, root, now);
  const claims = unique(store.about(key).map(({ cert }) => cert.issuer))
    .filter((issuer) => headquarters.includes(issuer, NAMES.offices))
    .flatMap((office) => {
      const people = new People(store, office, now);
      const person = people.ownerOf(key);
      return person ? [{ people, person }] : [];
    });
  const [current, second] = claims.filter(({ person }) => person.keys.includes(key));
  // A key that two offices claim is nobody's.
  if (second) return {};
  if (current) return { ...current, identity: policyIdentityOf(current.people, current.person) };
  return claims.find(({ person }) => person.status === 'suspended') ?? claims.at(-1) ?? {};
}

/** The attributes that the policy information point adds to a request. */
export function nameAttributes({
  people,
  groups,
}: Pick<PolicyIdentity, 'people' | 'groups'>): RequestAttribute[] {
  return [
    Object.assign(subjectAttribute(ATTRIBUTE_ID.person), { values: people }),
    Object.assign(subjectAttribute(ATTRIBUTE_ID.group), { values: groups }),
  ];
}
