import { NAMES, Roster } from '../../shared/office/roster.ts';
import type { KeyId } from '../../shared/spki/key.ts';
import { certsLeadingTo } from '../../shared/spki/prove.ts';
import type { CertStore } from '../../shared/spki/store.ts';
import { unique } from '../../shared/collections.ts';
import { ATTRIBUTE_ID, STATUS } from '../../shared/xacml/identifiers.ts';
import { type RequestAttribute, subjectAttribute } from '../../shared/xacml/request.ts';
import { Indeterminate } from '../../shared/xacml/result.ts';

interface Knowledge {
  readonly store: CertStore;
  readonly root: KeyId;
  readonly now: number;
  readonly isCutOff: boolean;
}

/** Each name that an office of the organisation gives the key: bare, and as `name@office`. */
function namesOf({ store, root, now }: Knowledge, key: KeyId, kind: 'person' | 'group'): string[] {
  const headquarters = new Roster(store, root, now);
  const names = certsLeadingTo(store, key).flatMap(({ cert }) => {
    if (cert.kind !== 'name' || !headquarters.includes(cert.issuer, NAMES.offices)) return [];
    const [office, name] = [new Roster(store, cert.issuer, now), cert.name.bytes.toString()];
    const isPerson = office.bindingsOf(name).length > 0;
    return isPerson === (kind === 'person') && office.includes(key, name)
      ? [name, `${name}@${cert.issuer}`]
      : [];
  });
  return unique(names);
}

/**
 * The policy information point. It reads the name certs that offices announce, not those that a caller chooses
 * to show, so nobody escapes a ban on a group by keeping quiet about it.
 */
export function attributesOf(knowledge: Knowledge, key: KeyId): RequestAttribute[] {
  return (['person', 'group'] as const).map((kind) => {
    let found: string[] | undefined;
    return {
      ...subjectAttribute(ATTRIBUTE_ID[kind]),
      // Worked out only for a policy that asks.
      get values() {
        if (knowledge.isCutOff)
          throw new Indeterminate(
            STATUS.missingAttribute,
            'This branch has been cut off for too long to know who is in which group.',
          );
        return (found ??= namesOf(knowledge, key, kind));
      },
    };
  });
}
