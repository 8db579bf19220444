import { ATTRIBUTE_ID, STATUS } from '../xacml/identifiers.ts';
import { type RequestAttribute, subjectAttribute } from '../xacml/request.ts';
import { Indeterminate } from '../xacml/result.ts';
import { nameAttributes, type PolicyIdentity } from './identity.ts';

/** An attribute that a branch cannot vouch for. A policy that asks for it has no answer, so the branch refuses. */
function unknowable(id: string): RequestAttribute {
  return {
    ...subjectAttribute(id),
    get values(): string[] {
      throw new Indeterminate(
        STATUS.missingAttribute,
        'This branch has been cut off for too long to know who is in which group.',
      );
    },
  };
}

/** The policy information point: the caller's names, as their office has announced them. */
export function attributesOf(identity: PolicyIdentity | undefined, isCutOff = false): RequestAttribute[] {
  return isCutOff
    ? [unknowable(ATTRIBUTE_ID.person), unknowable(ATTRIBUTE_ID.group)]
    : nameAttributes(identity ?? { people: [], groups: [] });
}
