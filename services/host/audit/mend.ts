import {
  type AuditHead,
  type AuditRow,
  chainRows,
  EMPTY_LOG,
  extendLog,
  flawIn,
  GAP,
  REMOVAL,
} from '../../../shared/api/admin/audit.ts';
import { keysEverAt } from '../../../shared/api/admin/directory.ts';
import { COPIED_LOG } from '../../../shared/api/admin/operations/audit.ts';
import { call } from '../../../shared/http/client.ts';
import type { Peer } from '../../../shared/http/transport.ts';
import { writeValue } from '../../../shared/storage/values.ts';
import type { Host } from '../host.ts';
import { anchorOf } from './anchors.ts';
import { ANNOUNCED, FORWARDED, headAt, insertAuditRows, positionOf } from './log.ts';

export type MendingHost = Pick<
  Host,
  'audit' | 'certs' | 'db' | 'key' | 'log' | 'now' | 'origin' | 'root' | 'sender' | 'tasks'
>;

/** Whether the service itself signed all of these. It is about to vouch for them anew. */
function areGenuine(host: MendingHost, rows: readonly AuditRow[], head: AuditHead): boolean {
  const keys = keysEverAt(host.certs.store, host.root, host.origin, host.now());
  return (
    rows.at(-1)?.seal !== null &&
    rows.every(({ log }) => log === host.audit.id) &&
    flawIn(rows, head, keys) === undefined
  );
}

/** Corporate's entries from a point where the two copies still agree, at `from` or as far back as `start`. */
async function fetchCopy(
  host: MendingHost,
  corporate: Peer,
  start: AuditHead,
  from: number,
): Promise<{ base: AuditHead; rows: AuditRow[] } | undefined> {
  const isAtStart = from <= start.sequence;
  const log = host.audit.id;
  const rows: AuditRow[] = [];
  for (let after: number | undefined = Math.max(from, start.sequence); after !== undefined;) {
    const page: AuditRow[] = await call(
      host.sender,
      corporate,
      COPIED_LOG,
      { log, after },
      { signal: host.tasks.signal },
    );
    rows.push(...page);
    after = page.at(-1)?.sequence;
  }
  const base = isAtStart ? start : await headAt(host.db, log, from);
  if (base && areGenuine(host, rows, base)) return { base, rows };
  return isAtStart ? undefined : fetchCopy(host, corporate, start, from - rows.length - 1);
}

/**
 * Where corporate holds entries that this database has lost, takes them back, says so in the log, and moves what was
 * written since to after them. Nothing is dropped from either copy. Returns whether there was anything to mend.
 */
export async function mendLog(host: MendingHost, corporate: Peer): Promise<boolean> {
  const { audit, sender } = host;
  const forwarded = await positionOf(host, FORWARDED);
  const shared = Math.min(forwarded, (await audit.head()).sequence);
  const copy = await fetchCopy(host, corporate, (await anchorOf(host.db, audit.id)) ?? EMPTY_LOG, shared - 1);
  if (!copy) return false;
  return host.db.transaction().execute(async (db) => {
    const own = await db
      .selectFrom('audit')
      .selectAll()
      .where('log', '=', audit.id)
      .where('sequence', '>', copy.base.sequence)
      .orderBy('sequence')
      .execute();
    const parting = copy.rows.findIndex(({ hash }, index) => hash !== own[index]?.hash);
    const [first, last] = [copy.rows[parting], copy.rows.at(-1)];
    if (!first || !last || !areGenuine(host, own, copy.base)) return false;

    // A lost tail takes the stored position with it. One that is still ahead shows that entries were picked out.
    const wereRemoved = forwarded >= first.sequence;
    const reason = `entries ${first.sequence} to ${last.sequence} were ${wereRemoved ? 'removed from' : 'lost by'} its database, and taken back from corporate's copy; any that had not been forwarded are missing`;
    const moved = chainRows(sender.signer, last, own.slice(parting));
    const note = extendLog(sender.signer, audit.id, moved.at(-1) ?? last, host.now(), [
      { kind: 'administration', outcome: wereRemoved ? REMOVAL : GAP, since: last.time, reason },
    ]);
    await db
      .deleteFrom('audit')
      .where('log', '=', audit.id)
      .where('sequence', '>=', first.sequence)
      .execute();
    await insertAuditRows(db, [...copy.rows.slice(parting), ...moved, ...note]);
    await writeValue(db, FORWARDED, last.sequence);
    if ((await positionOf({ db }, ANNOUNCED)) >= first.sequence)
      await writeValue(db, ANNOUNCED, last.sequence);
    host.log.error(`The audit log was mended: ${reason}.`);
    return true;
  });
}
