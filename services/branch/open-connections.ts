import { messageOf } from '../../shared/base/errors.ts';
import { SECOND } from '../../shared/base/time.ts';
import type { Host } from '../host/host.ts';

/** How often open connections are looked at for expiry. A revocation or a ban is acted on at once. */
const INTERVAL = SECOND;

interface Connection {
  /** Why it may not go on, if it may not. */
  readonly objection: () => Promise<string | undefined>;
  readonly end: (reason: string) => void;
}

/** Transfers and WebSockets outlast the decision that began them. This ends those that have lost their right. */
export class OpenConnections {
  private readonly open = new Set<Connection>();

  constructor({ tasks, changes }: Pick<Host, 'tasks' | 'changes'>) {
    tasks.whenever('Checking open connections', changes, INTERVAL, async () => {
      await Promise.all(
        [...this.open].map(async (connection) => {
          const reason = await connection.objection().catch(messageOf);
          if (reason !== undefined && this.open.delete(connection)) connection.end(reason);
        }),
      );
    });
  }

  get count(): number {
    return this.open.size;
  }

  add(connection: Connection, onClose: (listener: () => void) => void): void {
    this.open.add(connection);
    onClose(() => this.open.delete(connection));
  }
}
