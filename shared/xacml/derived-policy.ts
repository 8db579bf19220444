import type { XmlElement } from '../xml/element.ts';
import { type Entitlement, writeDerivedPolicy } from './derived.ts';
import { compilePolicy, type Policy } from './policy.ts';
import type { XacmlRequest } from './request.ts';
import { NOT_APPLICABLE, type Result } from './result.ts';

/**
 * A derived policy, held as its entitlement alone. It answers the context handler's requests directly, and any other
 * through its XML. A test holds the two ways to the same result.
 */
export class DerivedPolicy implements Policy {
  readonly id: string;
  private readonly entitlement: Entitlement;

  constructor(id: string, entitlement: Entitlement) {
    this.id = id;
    this.entitlement = entitlement;
  }

  get canDeny(): boolean {
    return false;
  }

  get subjects(): string[] {
    return [this.entitlement.subject];
  }

  get resources(): string[] {
    return [this.entitlement.resource];
  }

  get element(): XmlElement {
    return writeDerivedPolicy(this.entitlement);
  }

  matches(request: XacmlRequest): boolean {
    return compilePolicy(this.element).matches(request);
  }

  evaluate(request: XacmlRequest): Result {
    const { origin } = request;
    if (origin?.attributes !== request.attributes) return compilePolicy(this.element).evaluate(request);
    const { subject, resource, scope, actions, period } = this.entitlement;
    const { attempt, ancestors, now } = origin;
    const isHere = scope === 'exact' ? attempt.resource === resource : ancestors.includes(resource);
    const applies =
      isHere &&
      attempt.subject === subject &&
      actions.includes(attempt.action) &&
      period.notBefore <= now &&
      now < period.notAfter;
    return applies ? { decision: 'Permit', path: [`policy ${this.id}`, 'rule permit'] } : NOT_APPLICABLE;
  }
}
