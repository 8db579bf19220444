import { liesUnder } from '../../shared/organisation/spelling.ts';
import { isNormalResource } from '../../shared/spki/resource.ts';
import type { Policy } from '../../shared/xacml/policy.ts';
import { childrenOf, descendantsOrSelf, optionalAttribute, textOf } from '../../shared/xml/element.ts';

/**
 * Whether a policy can forbid anything to anyone at or below a resource, and not equally to what lies beside it.
 * One that goes by a pattern or a condition on the address could mean any name in its reach.
 */
export function singlesOut({ canDeny, element, resources }: Policy, resource: string): boolean {
  if (!canDeny) return false;
  const parts = [...descendantsOrSelf(element)];
  if (!parts.some((part) => optionalAttribute(part, 'Effect') === 'Deny')) return false;
  const places = parts
    .filter(({ name }) => name === 'ResourceMatch')
    .filter((match) => /:(string|anyURI)-equal$/.test(optionalAttribute(match, 'MatchId') ?? ''))
    .flatMap((match) => childrenOf(match, 'xacml:AttributeValue').map((value) => textOf(value)));
  if (places.some((place) => isNormalResource(place) && liesUnder(place, resource))) return true;
  const readings = parts.filter(
    ({ name }) => name === 'ResourceAttributeDesignator' || name === 'AttributeSelector',
  );
  const isInReach = resources?.some((place) => isNormalResource(place) && liesUnder(resource, place)) ?? true;
  return isInReach && readings.length > places.length;
}
