import { type Entitlement, isDerivedId, readDerivedPolicy } from '../../shared/xacml/derived.ts';
import { compilePolicy, type Policy } from '../../shared/xacml/policy.ts';
import type { XmlElement } from '../../shared/xml/element.ts';
import { parseXml } from '../../shared/xml/parse.ts';

/** A policy as the PAP and the LPAPs hold it. Only a derived one has an entitlement. */
export interface StoredPolicy {
  readonly policy: Policy;
  readonly entitlement?: Entitlement;
}

export function storedPolicy(element: XmlElement): StoredPolicy {
  const policy = compilePolicy(element);
  return { policy, entitlement: isDerivedId(policy.id) ? readDerivedPolicy(element) : undefined };
}

/** A change with this id says that the PAP was restored from a backup: an LPAP drops all that it had before. */
export const START_OVER = 'urn:procura:start-over';

export function storedPolicyIn(xml: string): StoredPolicy {
  return storedPolicy(parseXml(xml));
}
