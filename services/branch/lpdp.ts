import { ProcuraError } from '../../shared/base/errors.ts';
import { attributesOf } from '../../shared/organisation/pip.ts';
import type { BanResult } from '../../shared/organisation/policy-store.ts';
import { hasLapsed } from '../../shared/spki/dependencies.ts';
import { combineResults } from '../../shared/xacml/combine.ts';
import type { Entitlement } from '../../shared/xacml/derived.ts';
import { type Attempt, requestFor, type XacmlRequest } from '../../shared/xacml/request.ts';
import type { Result } from '../../shared/xacml/result.ts';
import type { Follower } from '../host/feed.ts';
import type { Host } from '../host/host.ts';
import type { BranchConfig } from './config.ts';
import type { BranchTables } from './database.ts';
import type { Lpap } from './lpap.ts';

export interface LpdpParts {
  readonly host: Host<BranchTables>;
  readonly config: BranchConfig;
  readonly lpap: Lpap;
  readonly follower: Follower<BranchTables>;
}

/** Whether a result lets the request through. NotApplicable does not; anything worse is thrown. */
export function permits({ decision, message, path, isAnonymous, obligations = [] }: BanResult): boolean {
  if (isAnonymous)
    throw new ProcuraError(
      'denied-by-policy',
      'A company policy forbids this to some people, and this branch cannot tell whose device this is. With a new device, try again once the branch has heard from your office.',
      { cause: path?.join(', ') },
    );
  if (decision === 'Deny')
    throw new ProcuraError(
      'denied-by-policy',
      'A company policy forbids this, whatever access you were given. Ask your administrator.',
      { cause: path?.join(', ') },
    );
  if (decision === 'Indeterminate' || obligations.length > 0) {
    const cause = message ?? 'It carries an obligation that this branch cannot fulfil.';
    throw new ProcuraError(
      'policy-error',
      `A company policy could not be applied. ${cause} Tell your administrator.`,
      { cause: path?.join(', ') },
    );
  }
  return decision === 'Permit';
}

/** The branch's own decision point, which asks nobody. */
export class Lpdp {
  private readonly parts: LpdpParts;

  constructor(parts: LpdpParts) {
    this.parts = parts;
  }

  /** `permit` is set where the LPAP lets the attempt through, and a ban is thrown. */
  decide(attempt: Attempt): {
    request: XacmlRequest;
    isCutOff: boolean;
    permit?: { result: Result; used: Entitlement[] };
  } {
    const { host, config, lpap, follower } = this.parts;
    if (!lpap.isProvisioned)
      throw new ProcuraError(
        'branch-not-ready',
        `${config.name} has not yet had its policies from headquarters. Try again later.`,
      );
    const now = host.now();
    const isCutOff = now - follower.heardFromRootAt() > config.offlineLimit;
    const { person, identity } = host.ownershipOf(attempt.subject);
    if (person?.status === 'suspended')
      throw new ProcuraError('not-allowed', 'Your access is suspended. Ask your administrator.');
    const request = requestFor(attempt, now, attributesOf(identity, isCutOff));
    // Revocation is looked at here, on every request, without waiting for the PAP to remove the policy.
    const live = lpap.index
      .candidates(request)
      .filter(({ entitlement }) => !entitlement || (!isCutOff && !this.isRevoked(entitlement)));
    const results = live.map(({ policy }) => policy.evaluate(request));
    const result = combineResults(results);
    const ban = result.decision === 'Deny' ? undefined : lpap.index.banOn(attempt, identity, now);
    if (!permits(ban ?? result) || this.hasLeft(attempt)) return { request, isCutOff };
    const used = live.flatMap(({ entitlement }, index) =>
      entitlement && results[index]?.decision === 'Permit' ? [entitlement] : [],
    );
    return { request, isCutOff, permit: { result, used } };
  }

  /** A policy can name a key, and would then outlast its owner. */
  hasLeft({ subject }: Attempt): boolean {
    return this.parts.host.ownershipOf(subject).person?.status === 'gone';
  }

  isRevoked({ dependencies }: Entitlement): boolean {
    return hasLapsed(this.parts.host.certs.store, dependencies);
  }
}
