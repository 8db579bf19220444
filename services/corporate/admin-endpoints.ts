import { flawIn, serviceOfLog } from '../../shared/admin/audit.ts';
import { listingsOf } from '../../shared/admin/directory.ts';
import {
  ADMIN_EVALUATE,
  ADMIN_PENDING,
  ADMIN_POLICIES,
  ADMIN_POLICY_SCOPE,
  ADMIN_PUT_POLICY,
  ADMIN_REMOVE_POLICY,
  FORWARD_LOG,
} from '../../shared/admin/operations.ts';
import { branchesOf } from '../../shared/branch/guard.ts';
import { unique } from '../../shared/collections.ts';
import { ProcuraError } from '../../shared/errors.ts';
import { Recent } from '../../shared/recent.ts';
import type { KeyId } from '../../shared/spki/key.ts';
import { combineStore } from '../../shared/xacml/combine.ts';
import { ATTRIBUTE_ID } from '../../shared/xacml/identifiers.ts';
import type { Policy } from '../../shared/xacml/policy.ts';
import { type RequestAttribute, requestFor } from '../../shared/xacml/request.ts';
import type { Result } from '../../shared/xacml/result.ts';
import { pinnedValues } from '../../shared/xacml/target.ts';
import { descendantsOrSelf, is, optionalChild, textOf } from '../../shared/xml/element.ts';
import { parseXml } from '../../shared/xml/parse.ts';
import { attributesOf } from '../branch/pip.ts';
import { serveAdmin } from '../host/admin-endpoint.ts';
import { headOfLog, insertAuditRows } from '../host/audit-log.ts';
import type { Host } from '../host/host.ts';
import type { Pap } from './pap.ts';
import type { Corporate } from './start.ts';

function policyOn({ path = [] }: Result): string | undefined {
  return path[0]?.replace(/^policy (set )?/, '');
}

function actionsNamedIn({ element }: Policy): string[] {
  return [...descendantsOrSelf(element)]
    .filter((inner) => is(inner, 'xacml:Target'))
    .flatMap((target) => pinnedValues(target, 'Action', [ATTRIBUTE_ID.action]) ?? []);
}

/** Keeps a copy of every other service's log. A service can add only to its own, and only at the end. */
function acceptLogs(host: Host): void {
  host.json(FORWARD_LOG, ({ log, rows }, { key }) => {
    const url = serviceOfLog(log);
    if (
      !host.directory().some((service) => service.url === url && service.key === key.id) ||
      rows.some((row) => row.log !== log)
    )
      throw new ProcuraError(
        'stranger',
        'Only a service that headquarters lists can forward a log, and only its own.',
      );
    const keys = listingsOf(host.certs.store, host.root, host.now())
      .filter((listed) => listed.url === url)
      .map((listed) => listed.key);
    return host.db.transaction().execute(async (transaction) => {
      const head = await headOfLog(transaction, log);
      const fresh = rows.filter(({ sequence }) => sequence > head.sequence);
      if (fresh[0]?.sequence !== head.sequence + 1) return { has: head.sequence };
      const flaw = flawIn(fresh, head, keys);
      if (flaw)
        throw new ProcuraError(
          'audit-broken',
          `The log does not continue corporate's copy: ${flaw}. Run "procura admin audit --verify".`,
        );
      await insertAuditRows(transaction, fresh);
      return { has: head.sequence + fresh.length };
    });
  });
}

export function serveCorporateAdmin(
  host: Host,
  pap: Pap,
  corporate: Pick<Corporate, 'putPolicy' | 'removePolicy' | 'pending'>,
): void {
  acceptLogs(host);
  serveAdmin(host, ADMIN_PUT_POLICY, async ({ xml, placement }) => ({
    id: await corporate.putPolicy(parseXml(xml, { lines: true }), placement),
  }));
  serveAdmin(host, ADMIN_REMOVE_POLICY, ({ id }) => corporate.removePolicy(id).then(() => ({})));
  serveAdmin(host, ADMIN_PENDING, () => corporate.pending());
  serveAdmin(host, ADMIN_POLICIES, () =>
    pap.written().map(([id, { element, placement }]) => {
      const description = optionalChild(element, 'xacml:Description');
      return { id, placement, description: description ? textOf(description) : '' };
    }),
  );
  serveAdmin(host, ADMIN_POLICY_SCOPE, () => {
    const policies = pap.all().flatMap(({ policy, entitlement }) => (entitlement ? [] : [policy]));
    const everywhere = branchesOf(host.certs.store, host.root, host.now()).map(({ address }) => address);
    return {
      resources: unique(policies.flatMap(({ resources }) => resources ?? everywhere)),
      actions: unique(policies.flatMap(actionsNamedIn)),
    };
  });
  serveAdmin(host, ADMIN_EVALUATE, (attempts) => {
    const knowledge = { store: host.certs.store, root: host.root, now: host.now(), isCutOff: false };
    const known = new Recent<KeyId, RequestAttribute[]>(attempts.length);
    return attempts.map((attempt) => {
      const request = requestFor(
        attempt,
        knowledge.now,
        known.obtain(attempt.subject, () => attributesOf(knowledge, attempt.subject)),
      );
      const result = combineStore(pap.administrative(request), request);
      return {
        decision: result.obligations?.length ? 'Indeterminate' : result.decision,
        policy: policyOn(result),
      };
    });
  });
}
