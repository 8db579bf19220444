import type { Kysely } from 'kysely';

export interface Storage<Schema> {
  readonly db: Kysely<Schema>;
  /** Whether other replicas may be writing to it. */
  readonly isShared: boolean;
  /** Keeps other replicas out of their own `exclusively` while the work runs. */
  readonly exclusively: <T>(work: () => Promise<T>) => Promise<T>;
  /** For records of use: the work's commits need not be on disk until the next `sync`. Every other commit is at once. */
  readonly unsynced: <T>(work: (db: Kysely<Schema>) => Promise<T>) => Promise<T>;
  readonly sync: () => Promise<void>;
  /** Fails every query that waits for a server, now and from now on. */
  readonly hangUp: () => void;
}
