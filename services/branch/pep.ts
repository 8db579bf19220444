import type { DecidedBy } from '../../shared/api/branch/operations.ts';
import { unique } from '../../shared/base/collections.ts';
import { hasCode, problemOf, ProcuraError } from '../../shared/base/errors.ts';
import { describeDuration, isoTime, MINUTE, SECOND } from '../../shared/base/time.ts';
import { type Caller, newNonce } from '../../shared/http/signature.ts';
import { endpointOf } from '../../shared/http/transport.ts';
import { attributesOf } from '../../shared/organisation/pip.ts';
import type { BanResult } from '../../shared/organisation/policy-store.ts';
import { verifyAssertion } from '../../shared/saml/assertion.ts';
import { parseSexps } from '../../shared/sexp/parse.ts';
import { certsAmong, hasLapsed } from '../../shared/spki/dependencies.ts';
import { CHAIN_LIMITS } from '../../shared/spki/presented.ts';
import { type Answer, writeChallenge } from '../../shared/ws/challenge.ts';
import { writePresentation } from '../../shared/ws/claims.ts';
import { callSoap } from '../../shared/ws/client.ts';
import type { SecurityBinding } from '../../shared/ws/security-policy.ts';
import { readTokenResponse, TOKEN_TYPE, TRUST_PATH, writeTokenRequest } from '../../shared/ws/trust.ts';
import { combineResults } from '../../shared/xacml/combine.ts';
import { allows, type Entitlement } from '../../shared/xacml/derived.ts';
import { type Attempt, requestFor, type XacmlRequest } from '../../shared/xacml/request.ts';
import type { Result } from '../../shared/xacml/result.ts';
import { onlyChild, type XmlElement } from '../../shared/xml/element.ts';
import type { Follower } from '../host/feed.ts';
import type { Host } from '../host/host.ts';
import type { IncomingRequest } from '../host/serving/server.ts';
import type { BranchConfig } from './config.ts';
import type { BranchTables } from './database.ts';
import type { Lpap } from './lpap.ts';
import { OpenConnections } from './open-connections.ts';
import { corporateOpinion } from './outsourcing.ts';
import { ShownChains } from './shown-chains.ts';
import type { Usage } from './usage.ts';

/** A caller, and how its request was protected. A challenge asks for the same again. */
type CallerWithBinding = Caller & { readonly binding: SecurityBinding };

interface Permit {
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
interface Check {
  readonly attempt: Attempt;
  readonly permit?: Permit;
}

type Clearance =
  { readonly decidedBy: DecidedBy; readonly checks: readonly Check[] } | { readonly challenge: XmlElement };

/** How long corporate's Permit keeps a connection open before it is asked again. */
const CORPORATE_LEASE = 10 * SECOND;

const CHALLENGE_LIFETIME = 2 * MINUTE;

/** How many of a request's further needs its entry names. */
const MOST_LOGGED = 4;

/** Whether a result lets the request through. NotApplicable does not; anything worse is thrown. */
function permits({ decision, message, path, isAnonymous, obligations = [] }: BanResult): boolean {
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

function byChain(entitlement: Entitlement): Permit {
  return { decidedBy: 'chain', entitlement, until: entitlement.period.notAfter };
}

interface Parts {
  readonly host: Host<BranchTables>;
  readonly config: BranchConfig;
  readonly address: string;
  readonly lpap: Lpap;
  readonly follower: Follower<BranchTables>;
  readonly usage: Usage;
}

/** The one decision path behind both bindings. */
export class Pep {
  readonly connections: OpenConnections;
  private readonly parts: Parts;
  private readonly shown = new ShownChains();
  private readonly askCorporate: (request: XacmlRequest) => Promise<Result>;

  constructor(parts: Parts) {
    this.parts = parts;
    this.connections = new OpenConnections(parts.host);
    this.askCorporate = corporateOpinion(parts.host, parts.config);
  }

  async decide(
    caller: CallerWithBinding,
    resource: string,
    action: string,
    answer: Answer | undefined,
  ): Promise<Verdict> {
    const attempt = { subject: caller.key.id, resource, action };
    const verdict = await this.loggingRefusal(attempt, () => this.judge(caller, attempt, answer));
    await this.recordVerdict(attempt, verdict);
    return verdict;
  }

  /** Lets a request through only if every need is met. It is logged once, under the first, or under the one that stopped it. */
  async decideAll(
    caller: CallerWithBinding,
    needs: readonly Need[],
    answer: Answer | undefined,
  ): Promise<Clearance> {
    const attemptAt = ({ resource, action }: Need): Attempt => ({ subject: caller.key.id, resource, action });
    const isSeveral = needs.length > 1;
    // Bans come first, so that nobody is led to ask for a right that would not help.
    for (const attempt of isSeveral ? needs.map(attemptAt) : [])
      await this.loggingRefusal(attempt, () => this.decideLocally(attempt));
    const checks: Check[] = [];
    for (const need of needs) {
      const attempt = attemptAt(need);
      const verdict = need.isBanOnly
        ? undefined
        : await this.loggingRefusal(attempt, () =>
            isSeveral ? this.judgeAmongSeveral(caller, attempt, answer) : this.judge(caller, attempt, answer),
          );
      if (verdict && 'challenge' in verdict) {
        await this.recordVerdict(attempt, verdict);
        return verdict;
      }
      checks.push({ attempt, permit: verdict });
    }
    const [first, ...others] = checks;
    if (!first?.permit) throw new Error('A request needs at least one right.');
    const also = others
      .filter(({ attempt, permit }) => permit && !attempt.resource.endsWith('/*/'))
      .map(({ attempt }) => `; also ${attempt.action} ${attempt.resource}`);
    await this.recordVerdict(first.attempt, first.permit, also.slice(0, MOST_LOGGED).join(''));
    return { decidedBy: first.permit.decidedBy, checks };
  }

  /** Takes a chain although a policy still permits, so that the caller's open connections go on past the end of that. */
  async renew(
    caller: CallerWithBinding,
    { resource, action }: Need,
    answer: Answer | undefined,
  ): Promise<Verdict> {
    const attempt = { subject: caller.key.id, resource, action };
    const verdict = await this.loggingRefusal(attempt, async (): Promise<Verdict> => {
      this.decideLocally(attempt);
      if (!answer) return { challenge: await this.challenge(caller, attempt) };
      const entitlement = await this.entitlementFor(caller, attempt, answer);
      this.shown.add(entitlement, this.parts.host.now());
      return byChain(entitlement);
    });
    if ('decidedBy' in verdict)
      await this.recordVerdict(attempt, verdict, ': renewed for an open connection');
    return verdict;
  }

  private async loggingRefusal<T>(attempt: Attempt, work: () => T | Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      const { code, message } = problemOf(error);
      const policy = (error as Error).cause;
      await this.record(attempt, code, typeof policy === 'string' ? policy : message);
      throw error;
    }
  }

  private recordVerdict(attempt: Attempt, verdict: Verdict, remark = ''): Promise<void> {
    if ('challenge' in verdict)
      return this.record(attempt, 'challenge', 'no policy applies, so a chain was asked for');
    const { decidedBy, reason, entitlement } = verdict;
    return this.record(attempt, 'permit', `${decidedBy}${reason ? `: ${reason}` : ''}${remark}`, entitlement);
  }

  private record(
    { subject: key, resource, action }: Attempt,
    outcome: string,
    reason: string,
    entitlement?: Entitlement,
  ): Promise<void> {
    const { host } = this.parts;
    const certs = entitlement && certsAmong(entitlement.dependencies);
    host.metrics.decisions.inc({ outcome });
    const event = {
      kind: 'decision' as const,
      outcome,
      key,
      by: host.personOf(key)?.handle,
      resource,
      actions: [action],
      certs,
      reason,
    };
    if (outcome !== 'permit' && outcome !== 'cut') return host.strangers.recordRefusal(event);
    host.strangers.admit(key);
    return host.audit.record(event);
  }

  /** Hangs up on a request that is still under way when its right ends. */
  watch(exchange: Pick<IncomingRequest, 'onClose' | 'hangUp'>, attempt: Attempt, permit: Permit): void {
    this.watchAll(exchange, [{ attempt, permit }]);
  }

  watchAll({ onClose, hangUp }: Pick<IncomingRequest, 'onClose' | 'hangUp'>, checks: readonly Check[]): void {
    const [first] = checks;
    if (!onClose || !hangUp || !first) return;
    const objections = checks.map((check) => this.objectionTo(check));
    const objection = async (): Promise<string | undefined> =>
      (await Promise.all(objections.map((each) => each()))).find(Boolean);
    const end = (reason: string): void => {
      hangUp();
      this.record(first.attempt, 'cut', reason).catch((error: unknown) =>
        this.parts.host.log.error({ err: error }, 'A cut connection was not logged.'),
      );
    };
    this.connections.add({ objection, end }, onClose);
  }

  private objectionTo({ attempt, permit: earlier }: Check): () => Promise<string | undefined> {
    const { host } = this.parts;
    let asked = { at: performance.now(), position: host.certs.position };
    let entitlements = earlier?.entitlement ? [earlier.entitlement] : [];
    return async () => {
      const { request, isCutOff, permit } = this.decideLocally(attempt);
      const now = host.now();
      entitlements = unique([...entitlements, ...this.shown.covering(attempt, now)]).filter(
        (each) => now < each.period.notAfter && !this.isRevoked(each),
      );
      if (permit || !earlier || (entitlements.length > 0 && !isCutOff)) return undefined;
      if (earlier.decidedBy !== 'corporate') return 'the right was taken back, or has ended';
      if (asked.position === host.certs.position && performance.now() - asked.at < CORPORATE_LEASE)
        return undefined;
      asked = { at: performance.now(), position: host.certs.position };
      return permits(await this.askCorporate(request)) ? undefined : 'corporate no longer permits it';
    };
  }

  /** The LPDP. `permit` is set where the LPAP lets the attempt through, and a ban is thrown. */
  private decideLocally(attempt: Attempt): {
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

  private async judge(
    caller: CallerWithBinding,
    attempt: Attempt,
    answer: Answer | undefined,
  ): Promise<Verdict> {
    const { config, follower } = this.parts;
    const { request, isCutOff, permit } = this.decideLocally(attempt);
    if (permit) {
      await this.recordUse(permit.used);
      const ends = permit.used.map(({ period }) => period.notAfter);
      const until = ends.length > 0 ? Math.max(...ends) : undefined;
      return { decidedBy: 'local-policy', reason: permit.result.path?.[0], until };
    }
    if (!answer && !this.hasLeft(attempt) && permits(await this.askCorporate(request)))
      return { decidedBy: 'corporate' };
    if (isCutOff) {
      throw new ProcuraError(
        'branch-cut-off',
        `${config.name} has had no news from headquarters since ${isoTime(follower.heardFromRootAt())}. After ${describeDuration(config.offlineLimit)} it cannot know what was taken back, so it refuses delegated access until it is reconnected.`,
      );
    }
    if (!answer) return { challenge: await this.challenge(caller, attempt) };
    const entitlement = await this.entitlementFor(caller, attempt, answer);
    await this.recordUse([entitlement]);
    return byChain(entitlement);
  }

  /** The answer belongs to one of the needs at most, and what was shown for another may cover this one too. */
  private async judgeAmongSeveral(
    caller: CallerWithBinding,
    attempt: Attempt,
    answer: Answer | undefined,
  ): Promise<Verdict> {
    const { host } = this.parts;
    const { isCutOff, permit } = this.decideLocally(attempt);
    if (permit || isCutOff) return this.judge(caller, attempt, undefined);
    const entitlement = this.shown.covering(attempt, host.now()).find((each) => !this.isRevoked(each));
    if (entitlement) return byChain(entitlement);
    const isAnswered = answer && (await host.nonces.has(this.challengeId(answer.nonce, attempt)));
    const verdict = await this.judge(caller, attempt, isAnswered ? answer : undefined);
    if ('entitlement' in verdict && verdict.entitlement) this.shown.add(verdict.entitlement, host.now());
    return verdict;
  }

  /** A policy can name a key, and would then outlast its owner. */
  private hasLeft({ subject }: Attempt): boolean {
    return this.parts.host.ownershipOf(subject).person?.status === 'gone';
  }

  private isRevoked({ dependencies }: Entitlement): boolean {
    return hasLapsed(this.parts.host.certs.store, dependencies);
  }

  private recordUse(entitlements: readonly Entitlement[]): Promise<void> {
    return this.parts.usage.record(entitlements, this.parts.host.now());
  }

  private challengeId(nonce: string, { subject, resource, action }: Attempt): string[] {
    return ['challenge', nonce, subject, resource, action];
  }

  private async challenge(caller: CallerWithBinding, attempt: Attempt): Promise<XmlElement> {
    const { host } = this.parts;
    const nonce = newNonce();
    await host.nonces.rememberBriefly(this.challengeId(nonce, attempt), host.now() + CHALLENGE_LIFETIME);
    return writeChallenge(
      host.sender.signer,
      {
        ...attempt,
        nonce,
        inResponseTo: caller.nonce,
        root: host.root,
      },
      caller.binding,
    );
  }

  /** Hands the chain to the branch's GCT, and checks the assertion that comes back. */
  private async entitlementFor(
    caller: CallerWithBinding,
    attempt: Attempt,
    answer: Answer,
  ): Promise<Entitlement> {
    const { host, config, address } = this.parts;
    const { resource, action } = attempt;
    if (answer.chain.length > CHAIN_LIMITS.bytes)
      throw new ProcuraError('too-large', `The chain is larger than ${CHAIN_LIMITS.bytes >> 10} KiB.`);
    if (!(await host.nonces.take(this.challengeId(answer.nonce, attempt)))) {
      throw new ProcuraError(
        'bad-challenge',
        'That challenge was not made for this request, has expired, or was answered before. Try again.',
      );
    }
    const claims = writePresentation({
      subject: caller.key,
      resource,
      action,
      chain: parseSexps(answer.chain),
    });
    const request = writeTokenRequest({ tokenType: TOKEN_TYPE.saml, appliesTo: resource, claims });
    const reply = await callSoap(host.sender, endpointOf(config.gct, TRUST_PATH), request).catch(
      (error: unknown) => {
        if (!hasCode(error, 'unreachable', 'unverified-peer', 'stranger', 'rate-limited')) throw error;
        throw new ProcuraError(
          'branch-not-ready',
          `${config.name} cannot reach the service that checks new access. Try again later.`,
        );
      },
    );
    const token = readTokenResponse(reply);
    const entitlement =
      token &&
      verifyAssertion(onlyChild(token), {
        issuer: config.gct.key,
        holder: caller.key.id,
        audience: address,
        now: host.now(),
      });
    if (!entitlement || !allows(entitlement, attempt))
      throw new ProcuraError('bad-assertion', 'The assertion does not cover this request.');
    if (this.isRevoked(entitlement))
      throw new ProcuraError('chain-revoked', 'Revoked: this access has just been taken back.');
    return entitlement;
  }
}
