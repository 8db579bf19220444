import { unique } from '../../shared/base/collections.ts';
import { messageOf } from '../../shared/base/errors.ts';
import { SECOND } from '../../shared/base/time.ts';
import type { XacmlRequest } from '../../shared/xacml/request.ts';
import type { Result } from '../../shared/xacml/result.ts';
import type { Host } from '../host/host.ts';
import type { IncomingRequest } from '../host/serving/server.ts';
import type { BranchTables } from './database.ts';
import type { DecisionLog } from './decision-log.ts';
import { type Lpdp, permits } from './lpdp.ts';
import type { ShownChains } from './shown-chains.ts';
import type { Check } from './verdict.ts';

/** How often open connections are looked at for expiry. A revocation or a ban is acted on at once. */
const INTERVAL = SECOND;
/** How long corporate's Permit keeps a connection open before it is asked again. */
const CORPORATE_LEASE = 10 * SECOND;

/** Why a connection may not go on, if it may not. */
type Objection = () => Promise<string | undefined>;

interface Connection {
  readonly objections: readonly Objection[];
  readonly end: (reason: string) => void;
}

interface Parts {
  readonly host: Pick<Host<BranchTables>, 'certs' | 'changes' | 'log' | 'now' | 'tasks'>;
  readonly lpdp: Lpdp;
  readonly shown: ShownChains;
  readonly log: DecisionLog;
  readonly askCorporate: (request: XacmlRequest) => Promise<Result>;
}

/** Transfers, WebSockets and TCP connections outlast the decision that began them. This ends those that have lost their right. */
export class OpenConnections {
  private readonly parts: Parts;
  private readonly open = new Set<Connection>();

  constructor(parts: Parts) {
    this.parts = parts;
    const { tasks, changes } = parts.host;
    tasks.whenever('Checking open connections', changes, INTERVAL, async () => {
      await Promise.all(
        [...this.open].map(async (connection) => {
          const reasons = await Promise.all(connection.objections.map((each) => each().catch(messageOf)));
          const reason = reasons.find((each) => each !== undefined);
          if (reason !== undefined && this.open.delete(connection)) connection.end(reason);
        }),
      );
    });
  }

  get count(): number {
    return this.open.size;
  }

  /** Hangs up on a request that is still under way when a right that it needs ends. */
  watch({ onClose, hangUp }: Pick<IncomingRequest, 'onClose' | 'hangUp'>, checks: readonly Check[]): void {
    const [first] = checks;
    if (!onClose || !hangUp || !first) return;
    const { host, log } = this.parts;
    const end = (reason: string): void => {
      hangUp();
      log
        .record(first.attempt, 'cut', reason)
        .catch((error: unknown) => host.log.error({ err: error }, 'A cut connection was not logged.'));
    };
    const connection = { objections: checks.map((check) => this.objectionTo(check)), end };
    this.open.add(connection);
    onClose(() => this.open.delete(connection));
  }

  private objectionTo({ attempt, permit: earlier }: Check): Objection {
    const { host, lpdp, shown, askCorporate } = this.parts;
    let asked = { at: performance.now(), position: host.certs.position };
    let entitlements = earlier?.entitlement ? [earlier.entitlement] : [];
    return async () => {
      const { request, isCutOff, permit } = lpdp.decide(attempt);
      const now = host.now();
      entitlements = unique([...entitlements, ...shown.covering(attempt, now)]).filter(
        (each) => now < each.period.notAfter && !lpdp.isRevoked(each),
      );
      if (permit || !earlier || (entitlements.length > 0 && !isCutOff)) return undefined;
      if (earlier.decidedBy !== 'corporate') return 'the right was taken back, or has ended';
      if (asked.position === host.certs.position && performance.now() - asked.at < CORPORATE_LEASE)
        return undefined;
      asked = { at: performance.now(), position: host.certs.position };
      return permits(await askCorporate(request)) ? undefined : 'corporate no longer permits it';
    };
  }
}
