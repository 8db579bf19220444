import { FORWARD_LOG } from '../../../shared/api/admin/operations/audit.ts';
import { hasCode, ProcuraError } from '../../../shared/base/errors.ts';
import { SECOND } from '../../../shared/base/time.ts';
import { call } from '../../../shared/http/client.ts';
import type { Peer } from '../../../shared/http/transport.ts';
import { writeValue } from '../../../shared/storage/values.ts';
import type { Host } from '../host.ts';
import { anchorOf } from './anchors.ts';
import { DELIVERY_INTERVAL, FORWARDED, positionOf } from './log.ts';
import { type MendingHost, mendLog } from './mend.ts';

const TIMEOUT = 5 * SECOND;

type ForwardingHost = MendingHost & Pick<Host, 'directory' | 'storage'>;

function broken(problem: string): ProcuraError {
  return new ProcuraError('audit-broken', `${problem} Run "procura admin audit --verify".`);
}

/** Sends the entries after the stored position, and moves that on. Returns false if there were none. */
async function forwardPage(host: ForwardingHost, corporate: Peer, evenIfEmpty: boolean): Promise<boolean> {
  const { audit, storage } = host;
  const position = await positionOf(host, FORWARDED);
  const page = await audit.page(audit.id, position);
  if (page.length === 0 && !evenIfEmpty) return false;
  const rows = page.slice(0, page.findLastIndex(({ seal }) => seal) + 1 || undefined);
  // Corporate must never hold what a power cut could still take from here.
  await storage.sync();
  const options = { timeout: TIMEOUT, signal: host.tasks.signal };
  const archived = await anchorOf(host.db, audit.id);
  const { has } = await call(host.sender, corporate, FORWARD_LOG, { log: audit.id, rows, archived }, options);
  if (has > (await audit.head()).sequence) throw broken("Corporate's copy has entries that this log lacks.");
  const reached = Math.min(has, rows.at(-1)?.sequence ?? position);
  if (reached === position && rows.length > 0) throw broken(`Entry ${position + 1} of the log is missing.`);
  if (reached !== position) await storage.unsynced((db) => writeValue(db, FORWARDED, reached));
  return reached !== position;
}

/** Keeps corporate's copy of the log up to date. The result sends at once, and waits up to `patience`. */
export function forwardLog(host: ForwardingHost): (patience: number) => Promise<void> {
  const name = 'Forwarding the audit log';
  // A service that has just started asks even with nothing to send, to learn whether it has lost anything.
  let hasAsked = false;
  const kick = host.tasks.courier(name, async () => {
    const corporate = host.directory().find(({ kind }) => kind === 'corporate');
    if (!corporate || corporate.url === host.origin) return;
    // What is written meanwhile waits for the next round, or a busy service would send a few entries at a time without end.
    let owed = (await host.audit.head()).sequence;
    for (let isMore = true; isMore; hasAsked = true)
      isMore = await forwardPage(host, corporate, !hasAsked).then(
        async (hasMoved) => hasMoved && (await positionOf(host, FORWARDED)) < owed,
        async (error: unknown) => {
          if (!hasCode(error, 'audit-broken') || !(await mendLog(host, corporate))) throw error;
          owed = (await host.audit.head()).sequence;
          return true;
        },
      );
  });
  host.tasks.every(name, DELIVERY_INTERVAL, kick);
  return kick;
}
