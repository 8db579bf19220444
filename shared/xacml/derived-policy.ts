import { BoundedCache } from '../base/bounded-cache.ts';
import type { XmlElement } from '../xml/element.ts';
import { type Entitlement, writeDerivedPolicy } from './derived.ts';
import { compilePolicy, type Policy } from './policy.ts';
import type { XacmlRequest } from './request.ts';
import type { Result } from './result.ts';

// A compiled policy takes some 27 KB, and a branch may hold 100,000, so only the latest to be compiled are kept.
const lastCompiled = new BoundedCache<DerivedPolicy, Policy>(1000);

/** A derived policy, held as its entitlement alone until a request needs it. */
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

  private get compiled(): Policy {
    return lastCompiled.obtain(this, () => compilePolicy(this.element));
  }

  matches(request: XacmlRequest): boolean {
    return this.compiled.matches(request);
  }

  evaluate(request: XacmlRequest): Result {
    return this.compiled.evaluate(request);
  }
}
