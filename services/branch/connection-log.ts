import { CONNECT } from '../../shared/api/branch/usual-action.ts';
import { SECOND } from '../../shared/base/time.ts';
import type { KeyId } from '../../shared/spki/key.ts';
import type { Host } from '../host/host.ts';
import type { Traffic } from './upstream/tcp.ts';

type LoggingHost = Pick<Host, 'audit' | 'beforeClosing' | 'log' | 'now' | 'personOf'>;

/** Writes an entry for each TCP connection as it closes, also where the branch's own stop closes it. */
export class ConnectionLog {
  private readonly host: LoggingHost;
  private readonly open = new Set<() => Promise<void>>();

  constructor(host: LoggingHost) {
    this.host = host;
    host.beforeClosing(async () => void (await Promise.all([...this.open].map((end) => end()))));
  }

  /** Returns what to call at its end. */
  begin(key: KeyId, resource: string, traffic: Traffic): () => Promise<void> {
    const { host } = this;
    const [since, started, by] = [host.now(), performance.now(), host.personOf(key)?.handle];
    const write = async (): Promise<void> => {
      const { bytesWritten: bytesSent, bytesRead: bytesReceived } = traffic;
      const duration = Math.round(performance.now() - started);
      const reason = `after ${(duration / SECOND).toFixed(1)} s, with ${bytesSent} bytes sent and ${bytesReceived} received`;
      const event = { outcome: 'closed', key, by, resource, actions: [CONNECT], since, duration, reason };
      await host.audit
        .record({ kind: 'decision', ...event, bytesSent, bytesReceived })
        .catch((error: unknown) => host.log.error({ err: error }, 'A closed connection was not logged.'));
      this.open.delete(end);
    };
    let written: Promise<void> | undefined;
    const end = (): Promise<void> => (written ??= write());
    this.open.add(end);
    return end;
  }
}
