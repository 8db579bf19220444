import { randomUUID } from 'node:crypto';
import type { Kysely } from 'kysely';
import { z } from 'zod';
import { readValue, type ValueTables, writeValue } from '../../shared/storage/values.ts';
import type { Host } from '../host/host.ts';

/** The topic that concerns every wallet. */
export const EVERYONE = 'everyone';

const STORED = 'concerns';
/** A replica that is further behind than this tells everyone. */
const REMEMBERED = 50;

const recentSchema = z.array(z.object({ id: z.string(), topics: z.array(z.string()) }));

/** Whom a write concerns where no cert says so, as when a request changes. Replicas tell each other through their database. */
export class Concerns {
  listener?: (topics: readonly string[]) => void;
  private readonly host: Pick<Host, 'db' | 'replica'>;
  private last?: string;

  constructor(host: Pick<Host, 'db' | 'replica'>) {
    this.host = host;
  }

  async follow(): Promise<void> {
    if (this.host.replica.isShared) await this.host.replica.mirror(() => this.load());
  }

  private async load(): Promise<boolean> {
    const recent = (await readValue(this.host.db, STORED, recentSchema)) ?? [];
    const known = recent.findIndex(({ id }) => id === this.last);
    if (known === recent.length - 1) return false;
    this.last = recent.at(-1)?.id;
    this.listener?.(known < 0 ? [EVERYONE] : recent.slice(known + 1).flatMap(({ topics }) => topics));
    return false;
  }

  /** Goes with the write itself. */
  async write<Schema extends ValueTables>(
    transaction: Kysely<Schema>,
    topics: readonly string[],
  ): Promise<void> {
    if (!this.host.replica.isShared || topics.length === 0) return;
    const recent = (await readValue(transaction, STORED, recentSchema)) ?? [];
    await writeValue(transaction, STORED, [...recent, { id: randomUUID(), topics }].slice(-REMEMBERED));
  }
}
