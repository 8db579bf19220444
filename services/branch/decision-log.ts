import { problemOf } from '../../shared/base/errors.ts';
import { certsAmong } from '../../shared/spki/dependencies.ts';
import type { Entitlement } from '../../shared/xacml/derived.ts';
import type { Attempt } from '../../shared/xacml/request.ts';
import type { Host } from '../host/host.ts';
import type { Verdict } from './verdict.ts';

type LoggingHost = Pick<Host, 'audit' | 'metrics' | 'personOf' | 'strangers'>;

/** Puts the PEP's decisions into the audit log and the metrics. */
export class DecisionLog {
  private readonly host: LoggingHost;

  constructor(host: LoggingHost) {
    this.host = host;
  }

  async loggingRefusal<T>(attempt: Attempt, work: () => T | Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      const { code, message } = problemOf(error);
      const policy = (error as Error).cause;
      await this.record(attempt, code, typeof policy === 'string' ? policy : message);
      throw error;
    }
  }

  recordVerdict(attempt: Attempt, verdict: Verdict, remark = ''): Promise<void> {
    if ('challenge' in verdict)
      return this.record(attempt, 'challenge', 'no policy applies, so a chain was asked for');
    const { decidedBy, reason, entitlement } = verdict;
    return this.record(attempt, 'permit', `${decidedBy}${reason ? `: ${reason}` : ''}${remark}`, entitlement);
  }

  record(
    { subject: key, resource, action }: Attempt,
    outcome: string,
    reason: string,
    entitlement?: Entitlement,
  ): Promise<void> {
    const { host } = this;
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
}
