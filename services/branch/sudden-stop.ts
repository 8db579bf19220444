import { z } from 'zod';
import { GAP } from '../../shared/api/admin/audit.ts';
import { isoTime } from '../../shared/base/time.ts';
import { readValue, removeValue, writeValue } from '../../shared/storage/values.ts';
import type { Host } from '../host/host.ts';

/** Stored from when a branch starts to serve until it has stopped in good order. */
export const SERVING_SINCE = 'serving-since';

/**
 * On SQLite a power cut can take the last second of uses and nonces, and nothing shows afterwards whether it did.
 * So after any sudden stop the log says what may be missing, and no request from before it is accepted.
 */
export async function accountForSuddenStop(
  host: Pick<Host, 'audit' | 'beforeClosing' | 'db' | 'nonces' | 'now' | 'replica'>,
): Promise<void> {
  if (host.replica.isShared) return;
  const started = await readValue(host.db, SERVING_SINCE, z.number());
  if (started !== undefined) {
    const since = Math.max(started, await host.audit.timeOfLastEntry());
    await host.nonces.refuseOlderRequests();
    await host.audit.record({
      kind: 'administration',
      outcome: GAP,
      since,
      reason: `it stopped without warning, so up to a second of uses after ${isoTime(since)} may be missing`,
    });
  }
  await writeValue(host.db, SERVING_SINCE, host.now());
  host.beforeClosing(() => removeValue(host.db, SERVING_SINCE));
}
