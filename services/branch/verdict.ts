import type { DecidedBy } from '../../shared/api/branch/operations.ts';
import type { Entitlement } from '../../shared/xacml/derived.ts';
import type { Attempt } from '../../shared/xacml/request.ts';
import type { XmlElement } from '../../shared/xml/element.ts';

export interface Permit {
  readonly decidedBy: DecidedBy;
  readonly reason?: string;
  /** What the chain gave, where one was shown. */
  readonly entitlement?: Entitlement;
  /** When the chains that it rests on end. */
  readonly until?: number;
}

export type Verdict = Permit | { readonly challenge: XmlElement };

/** One of the things that a request must be allowed. */
export interface Need {
  readonly resource: string;
  readonly action: string;
  /** Set where it takes no right, as long as no ban applies. */
  readonly isBanOnly?: boolean;
}

/** A need that was met, and by what. One that only a ban can stop has no `permit`. */
export interface Check {
  readonly attempt: Attempt;
  readonly permit?: Permit;
}

export type Clearance =
  { readonly decidedBy: DecidedBy; readonly checks: readonly Check[] } | { readonly challenge: XmlElement };
