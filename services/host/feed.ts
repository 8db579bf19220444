import { z } from 'zod';
import type { Attention } from '../../shared/api/admin/operations/services.ts';
import { bundleSchema, operation } from '../../shared/api/operation.ts';
import { hasCode, messageOf } from '../../shared/base/errors.ts';
import { MINUTE, SECOND } from '../../shared/base/time.ts';
import { call } from '../../shared/http/client.ts';
import { isUntrustedTls, type Peer } from '../../shared/http/transport.ts';
import type { Bundle } from '../../shared/spki/bundle.ts';
import { readValue, writeValue } from '../../shared/storage/values.ts';
import type { Host } from './host.ts';
import type { HostTables } from './storage/database.ts';

/** How long a service holds a request open while it has no news. */
export const LONG_POLL = 25 * SECOND;

/** How long a starting service waits for one peer. */
const CATCH_UP_TIMEOUT = 2 * SECOND;

/**
 * Revocations, and the certs that say who the organisation's services are. A follower keeps one request
 * open, so news is pushed to it at once, and its position is durable, so it misses nothing while it is down.
 */
export const FEED = operation(
  '/feed',
  z.object({ position: z.number().int().min(0), wait: z.boolean() }),
  z.object({ bundle: bundleSchema, position: z.number(), more: z.boolean(), heardFromRootAt: z.number() }),
);

const HEARD = 'heard-from-root-at';

type FollowerHost<Schema extends HostTables> = Pick<
  Host<Schema>,
  'certs' | 'changes' | 'db' | 'key' | 'now' | 'root' | 'sender' | 'tasks'
>;

export class Follower<Schema extends HostTables> {
  private readonly host: FollowerHost<Schema>;
  private readonly onNews: (news: Bundle) => Promise<void>;
  private readonly sources = new Map<string, Peer>();
  private readonly failures = new Map<string, { since: number; error: unknown }>();
  private heard = 0;

  constructor(host: FollowerHost<Schema>, onNews: (news: Bundle) => Promise<void> = () => Promise.resolve()) {
    this.host = host;
    this.onNews = onNews;
  }

  /** The latest time up to which this service knows all that the root GCT knew, directly or through others. */
  heardFromRootAt(): number {
    return this.host.key === this.host.root ? this.host.now() : this.heard;
  }

  /** The sources that it has failed to reach for a while, or for a cause that does not pass by itself. */
  outOfTouch(): Attention[] {
    return [...this.sources.values()].flatMap(({ key, url }) => {
      const failure = this.failures.get(key);
      const isTls = isUntrustedTls(failure?.error);
      if (!failure || (!isTls && performance.now() - failure.since < MINUTE)) return [];
      const cause = isTls
        ? `It does not trust the TLS certificate of ${url}. Put that authority's file under "ca" in its configuration.`
        : `It hears nothing from a service that it follows: ${messageOf(failure.error)}`;
      return [{ kind: 'out_of_touch', message: cause, peer: key }];
    });
  }

  /** Catches up with these sources where they answer, and then keeps listening to them. */
  async follow(...sources: Peer[]): Promise<void> {
    this.heard = Math.max(this.heard, (await readValue(this.host.db, HEARD, z.number())) ?? 0);
    const fresh = this.add(sources);
    await this.catchUp();
    for (const source of fresh) this.listenTo(source);
  }

  /** Listens to these sources from now on, and to no others. */
  followOnly(sources: readonly Peer[]): void {
    for (const key of this.sources.keys())
      if (!sources.some((source) => source.key === key)) this.sources.delete(key);
    for (const source of this.add(sources)) this.listenTo(source);
  }

  /** Returns those that are new, or have moved. */
  private add(sources: readonly Peer[]): Peer[] {
    const fresh = sources.filter(({ key, url }) => this.sources.get(key)?.url !== url);
    for (const source of fresh) this.sources.set(source.key, source);
    return fresh;
  }

  private listenTo(source: Peer): void {
    // After a failure the first question is not held open, so that contact is noticed at once.
    let connected = false;
    const step = async (): Promise<void> => {
      const wait = connected;
      connected = false;
      await this.pull(source, wait).catch((error: unknown) => {
        this.failures.set(source.key, {
          since: this.failures.get(source.key)?.since ?? performance.now(),
          error,
        });
        throw error;
      });
      this.failures.delete(source.key);
      connected = true;
    };
    this.host.tasks.repeat(`Following ${source.url}`, step, () => this.sources.get(source.key) === source);
  }

  async catchUp(): Promise<void> {
    const attempt = (source: Peer): Promise<void> =>
      this.pull(source, false).catch((error: unknown) => {
        if (
          !hasCode(
            error,
            'unreachable',
            'stranger',
            'unverified-peer',
            'clock-skew',
            'rate-limited',
            'replayed',
            'internal',
          )
        )
          throw error;
      });
    await Promise.all([...this.sources.values()].map(attempt));
  }

  private async pull(source: Peer, wait: boolean): Promise<void> {
    const { db, certs, sender, tasks, changes } = this.host;
    const cursor = `feed-position ${source.key}`;
    const options = { signal: tasks.signal, timeout: wait ? LONG_POLL + 10 * SECOND : CATCH_UP_TIMEOUT };
    for (let more = true; more;) {
      const position = (await readValue(db, cursor, z.number())) ?? 0;
      const page = await call(sender, source, FEED, { position, wait }, options);
      const heard = page.more
        ? this.heard
        : Math.max(this.heard, Math.min(page.heardFromRootAt, sender.clock()));
      const bundle = certs.accept(page.bundle);
      const news = {
        certs: bundle.certs.filter(({ cert }) => !certs.store.get(cert.hash)),
        crls: bundle.crls.filter((list) => !certs.store.revocations.has(list)),
      };
      const added = await certs.add(bundle, {
        announce: true,
        extraWrites: async (transaction) => {
          await writeValue(transaction, cursor, page.position);
          await writeValue(transaction, HEARD, heard);
        },
      });
      this.heard = Math.max(this.heard, heard);
      if (added > 0) {
        changes.notify();
        if (news.certs.length + news.crls.length > 0) await this.onNews(news);
      }
      more = page.more;
    }
  }
}
