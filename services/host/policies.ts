import { isDerivedId, type Entitlement, readDerivedPolicy } from '../../shared/xacml/derived.ts';
import { compilePolicy, type Policy } from '../../shared/xacml/policy.ts';
import type { XmlElement } from '../../shared/xml/element.ts';

/** A policy as the PAP and the LPAPs hold it. Only a derived one has an entitlement. */
export interface StoredPolicy {
  readonly policy: Policy;
  readonly entitlement?: Entitlement;
}

export function storedPolicy(element: XmlElement): StoredPolicy {
  const policy = compilePolicy(element);
  return { policy, entitlement: isDerivedId(policy.id) ? readDerivedPolicy(element) : undefined };
}
