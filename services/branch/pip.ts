import { unique } from '../../shared/collections.ts';
import { NAMES, Roster } from '../../shared/office/roster.ts';
import type { KeyId } from '../../shared/spki/key.ts';
import { certsLeadingTo } from '../../shared/spki/prove.ts';
import type { CertStore } from '../../shared/spki/store.ts';
import { ACCESS_SUBJECT, ATTRIBUTE_ID, STATUS, XSD } from '../../shared/xacml/identifiers.ts';
import type { RequestAttribute } from '../../shared/xacml/request.ts';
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

/** An attribute whose values are worked out only for a policy that asks. */
class Names implements RequestAttribute {
  readonly category = 'Subject';
  readonly subjectCategory = ACCESS_SUBJECT;
  readonly type = `${XSD}string`;
  readonly id: string;
  private readonly find: () => string[];
  private found?: string[];

  constructor(knowledge: Knowledge, key: KeyId, kind: 'person' | 'group') {
    this.id = ATTRIBUTE_ID[kind];
    this.find = () => {
      if (knowledge.isCutOff)
        throw new Indeterminate(
          STATUS.missingAttribute,
          'This branch has been cut off for too long to know who is in which group.',
        );
      return namesOf(knowledge, key, kind);
    };
  }

  get values(): string[] {
    return (this.found ??= this.find());
  }
}

/**
 * The policy information point. It reads the name certs that offices announce, not those that a caller chooses
 * to show, so nobody escapes a ban on a group by keeping quiet about it.
 */
export function attributesOf(knowledge: Knowledge, key: KeyId): RequestAttribute[] {
  return [new Names(knowledge, key, 'person'), new Names(knowledge, key, 'group')];
}
