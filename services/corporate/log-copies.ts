import { isAnchorBy } from '../../shared/api/admin/audit-anchor.ts';
import { flawIn, serviceOfLog } from '../../shared/api/admin/audit.ts';
import { keysEverAt } from '../../shared/api/admin/directory.ts';
import { COPIED_LOG, FORWARD_LOG } from '../../shared/api/admin/operations/audit.ts';
import { ProcuraError } from '../../shared/base/errors.ts';
import type { KeyId } from '../../shared/spki/key.ts';
import { storeAnchor } from '../host/audit/anchors.ts';
import { headAt, headOfLog, insertAuditRows } from '../host/audit/log.ts';
import type { Host } from '../host/host.ts';

type CopyHost = Pick<Host, 'audit' | 'certs' | 'db' | 'directory' | 'json' | 'now' | 'root'>;

function requireAuthor(host: CopyHost, key: KeyId, log: string, rows: readonly { log: string }[] = []): void {
  const isListed = host
    .directory()
    .some((service) => service.url === serviceOfLog(log) && service.key === key);
  if (!isListed || rows.some((row) => row.log !== log))
    throw new ProcuraError(
      'stranger',
      'Only a service that headquarters lists can forward or fetch a log, and only its own.',
    );
}

function notContinued(flaw: string): ProcuraError {
  return new ProcuraError(
    'audit-broken',
    `The log does not continue corporate's copy: ${flaw}. Run "procura admin audit --verify".`,
  );
}

/** Keeps a copy of every other service's log. A service can add only to its own, and only at the end. */
export function keepLogCopies(host: CopyHost): void {
  host.json(FORWARD_LOG, ({ log, rows, archived }, { principal }) => {
    requireAuthor(host, principal, log, rows);
    const keys = keysEverAt(host.certs.store, host.root, serviceOfLog(log), host.now());
    return host.db.transaction().execute(async (transaction) => {
      let head = await headOfLog(transaction, log);
      // Its older entries stay, so a service that makes this up destroys nothing, and the missing files show.
      if (archived && archived.sequence > head.sequence && rows[0]?.sequence === archived.sequence + 1) {
        if (!isAnchorBy(keys, log, archived))
          throw notContinued('the note of what was archived is not signed');
        await storeAnchor(transaction, log, archived);
        head = archived;
      }
      const repeated = rows.findLast(({ sequence }) => sequence <= head.sequence);
      const held = repeated && (await headAt(transaction, log, repeated.sequence));
      if (held && held.hash !== repeated.hash) throw notContinued(`entry ${held.sequence} differs`);
      const fresh = rows.filter(({ sequence }) => sequence > head.sequence);
      if (fresh[0]?.sequence !== head.sequence + 1) return { has: head.sequence };
      const flaw = flawIn(fresh, head, keys);
      if (flaw) throw notContinued(flaw);
      await insertAuditRows(transaction, fresh);
      return { has: head.sequence + fresh.length };
    });
  });
  host.json(COPIED_LOG, ({ log, after }, { principal }) => {
    requireAuthor(host, principal, log);
    return host.audit.page(log, after);
  });
}
