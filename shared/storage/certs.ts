import type { Generated, Kysely } from 'kysely';
import { bundleFromBytes, bundleToBytes, type SignedCert } from '../spki/bundle.ts';
import { crlId } from '../spki/revocations.ts';
import { CertStore } from '../spki/store.ts';
import type { VerifiedBundle } from '../spki/verify.ts';
import { counter, required, tablesOf } from './sqlite.ts';

export interface CertTables {
  /** One cert or revocation list with its signature, as canonical bytes. Rows are only ever added. */
  signed_objects: { sequence: Generated<number>; id: string; bytes: Uint8Array; announced: number };
}

export async function createCertTable(db: Kysely<unknown>): Promise<void> {
  await db.schema
    .createTable('signed_objects')
    .addColumn('sequence', 'integer', counter)
    .addColumn('id', 'text', (column) => column.notNull().unique())
    .addColumn('bytes', 'blob', required)
    .addColumn('announced', 'integer', required)
    .execute();
}

/** A `CertStore` that outlives its process, and sees what other processes add to the same database. */
export class CertRepository<Schema extends CertTables = CertTables> {
  readonly store = new CertStore();
  private readonly db: Kysely<CertTables>;
  private loadedUpTo = 0;

  constructor(db: Kysely<Schema>) {
    this.db = tablesOf<CertTables, Schema>(db);
  }

  /** Grows whenever something has been added. */
  get position(): number {
    return this.loadedUpTo;
  }

  /** Where `position` will be after a refresh. */
  async storedPosition(): Promise<number> {
    const last = this.db.selectFrom('signed_objects').select('sequence').orderBy('sequence', 'desc').limit(1);
    return (await last.executeTakeFirst())?.sequence ?? 0;
  }

  /** Other work can run during a `pause`, so it is only for a store that nothing uses yet. */
  async refresh(pause?: () => Promise<void>): Promise<void> {
    const rows = await this.db
      .selectFrom('signed_objects')
      .select(['sequence', 'bytes'])
      .where('sequence', '>', this.loadedUpTo)
      .orderBy('sequence')
      .execute();
    for (const { sequence, bytes } of rows) {
      this.store.add(bundleFromBytes(Buffer.from(bytes)));
      this.loadedUpTo = Math.max(this.loadedUpTo, sequence);
      if (pause) await pause();
    }
  }

  /**
   * Stores what is new, together with whatever `extraWrites` writes, or none of it. Returns how much was new.
   * Revocations are always announced to other services, and certs only where `announce` says so.
   */
  async add(
    { certs = [], crls = [] }: Partial<VerifiedBundle>,
    {
      announce = false,
      extraWrites,
    }: {
      announce?: boolean | ((signed: SignedCert) => boolean);
      extraWrites?: (transaction: Kysely<Schema>) => Promise<unknown>;
    } = {},
  ): Promise<number> {
    const rows = [
      ...certs
        .filter(({ cert }) => !this.store.get(cert.hash))
        .map((signed) => ({
          id: signed.cert.hash,
          bytes: bundleToBytes({ certs: [signed] }),
          announced: Number(typeof announce === 'function' ? announce(signed) : announce),
        })),
      ...crls
        .filter((list) => !this.store.revocations.has(list))
        .map((list) => ({ id: crlId(list), bytes: bundleToBytes({ crls: [list] }), announced: 1 })),
    ];
    if (rows.length === 0 && !extraWrites) return 0;
    await this.db.transaction().execute(async (transaction) => {
      await extraWrites?.(transaction as unknown as Kysely<Schema>);
      for (const row of rows)
        await transaction
          .insertInto('signed_objects')
          .values(row)
          .onConflict((conflict) => conflict.doNothing())
          .execute();
    });
    await this.refresh();
    return rows.length;
  }

  async announcedCerts(): Promise<SignedCert[]> {
    const rows = await this.db.selectFrom('signed_objects').select('id').where('announced', '=', 1).execute();
    return rows.flatMap(({ id }) => this.store.get(id) ?? []);
  }

  /** A page of what has been announced after a position. */
  async announcedAfter(
    position: number,
    limit: number,
  ): Promise<{ bytes: Buffer; position: number; more: boolean }> {
    // A position from the future means that this database was restored: the follower starts over.
    const start = position > this.loadedUpTo ? 0 : position;
    const rows = await this.db
      .selectFrom('signed_objects')
      .select(['sequence', 'bytes'])
      .where('sequence', '>', start)
      .where('announced', '=', 1)
      .orderBy('sequence')
      .limit(limit)
      .execute();
    return {
      bytes: Buffer.concat(rows.map(({ bytes }) => bytes)),
      position: rows.at(-1)?.sequence ?? start,
      more: rows.length === limit,
    };
  }
}
