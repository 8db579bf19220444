import { BoundedCache } from '../../../shared/base/bounded-cache.ts';
import type { Dependency } from '../../../shared/spki/revocations.ts';
import { DerivedPolicy } from '../../../shared/xacml/derived-policy.ts';
import { type Entitlement, isDerivedId, readDerivedPolicy } from '../../../shared/xacml/derived.ts';
import { compilePolicy, type Policy } from '../../../shared/xacml/policy.ts';
import type { XacmlRequest } from '../../../shared/xacml/request.ts';
import type { Result } from '../../../shared/xacml/result.ts';
import { optionalAttribute, type XmlElement } from '../../../shared/xml/element.ts';
import { parseXml } from '../../../shared/xml/parse.ts';
import { writeXml } from '../../../shared/xml/write.ts';

/** A policy as the PAP and the LPAPs hold it. Only a derived one has an entitlement. */
export interface StoredPolicy {
  readonly policy: Policy;
  readonly entitlement?: Entitlement;
}

/** A change with this id says that the PAP was restored from a backup: an LPAP drops all that it had before. */
export const START_OVER = 'urn:procura:start-over';

/** A string cut from a message keeps the whole message in memory. This one stands alone. */
function detached(text: string): string {
  return Buffer.from(text).toString();
}

const [texts, links] = [
  new BoundedCache<string, string>(20_000),
  new BoundedCache<string, Dependency>(20_000),
];

/** The same keys, places and upper links recur in thousands of policies, and are held once. */
function shared(text: string): string {
  const own = detached(text);
  return texts.obtain(own, () => own);
}

function compact({ subject, resource, scope, actions, period, dependencies }: Entitlement): Entitlement {
  const link = ({ cert, revokers }: Dependency): Dependency => {
    const known = links.obtain(shared(cert), () => ({ cert: shared(cert), revokers: revokers.map(shared) }));
    return known.revokers.join() === revokers.join()
      ? known
      : { cert: known.cert, revokers: revokers.map(shared) };
  };
  return {
    subject: shared(subject),
    resource: shared(resource),
    scope,
    actions: actions.map(shared),
    period,
    dependencies: dependencies.map(link),
  };
}

/** Most policies are never evaluated, so one is kept as text until it is. */
class DormantPolicy implements Policy {
  readonly id: string;
  readonly subjects?: readonly string[];
  readonly resources?: readonly string[];
  readonly canDeny: boolean;
  private readonly xml: string;
  private compiled?: Policy;

  constructor({ id, subjects, resources, canDeny, element }: Policy) {
    this.id = detached(id);
    this.subjects = subjects?.map(shared);
    this.resources = resources?.map(shared);
    this.canDeny = canDeny;
    this.xml = detached(writeXml(element));
  }

  private get awake(): Policy {
    return (this.compiled ??= compilePolicy(parseXml(this.xml)));
  }

  get element(): XmlElement {
    return this.compiled?.element ?? parseXml(this.xml);
  }

  matches(request: XacmlRequest): boolean {
    return this.awake.matches(request);
  }

  evaluate(request: XacmlRequest): Result {
    return this.awake.evaluate(request);
  }
}

export function storedPolicy(element: XmlElement): StoredPolicy {
  const id = optionalAttribute(element, `${element.name}Id`) ?? '';
  if (!isDerivedId(id)) return { policy: new DormantPolicy(compilePolicy(element)) };
  const entitlement = compact(readDerivedPolicy(element));
  return { policy: new DerivedPolicy(detached(id), entitlement), entitlement };
}

export function storedPolicyIn(xml: string): StoredPolicy {
  return storedPolicy(parseXml(xml));
}
