import type { Generated, Kysely } from 'kysely';
import { chunked } from '../base/collections.ts';
import { eventLoopYielder } from '../base/event-loop.ts';
import { type Bundle, bundleFromBytes, bundleToBytes, type SignedCert } from '../spki/bundle.ts';
import type { KeyId } from '../spki/key.ts';
import { crlId, Revocations } from '../spki/revocations.ts';
import { CertStore, type Contents } from '../spki/store.ts';
import { type EarliestKeys, Succession } from '../spki/succession.ts';
import { signerOf, type VerifiedBundle, type VerifiedCrl } from '../spki/verify.ts';
import { counter, required, tablesOf } from './sqlite.ts';
import { sequenceOf, storedCert, takeSignature } from './stored-cert.ts';

export interface CertTables {
  /** One cert or revocation list with its signature, as canonical bytes. */
  signed_objects: { sequence: Generated<number>; id: string; bytes: Uint8Array; announced: number };
}

/** How many rows are read or written at once. */
const PAGE = 2000;

export async function createCertTable(db: Kysely<unknown>): Promise<void> {
  await db.schema
    .createTable('signed_objects')
    .addColumn('sequence', 'integer', counter)
    .addColumn('id', 'text', (column) => column.notNull().unique())
    .addColumn('bytes', 'blob', required)
    .addColumn('announced', 'integer', required)
    .execute();
}

/** A cert with a fresh signature gets a new row, so that followers and replicas see it. Returns the ids that were announced. */
async function deleteRows(db: Kysely<CertTables>, ids: readonly string[]): Promise<Set<string>> {
  const announced = new Set<string>();
  for (const some of chunked(ids, PAGE)) {
    const rows = await db
      .deleteFrom('signed_objects')
      .where('id', 'in', some)
      .returning(['id', 'announced'])
      .execute();
    for (const row of rows) if (row.announced === 1) announced.add(row.id);
  }
  return announced;
}

interface Trust {
  readonly root?: KeyId;
  readonly earliestKeys?: EarliestKeys;
  /** Set at a service, which drops others' certs once the key that signed them is replaced. It signs its own again. */
  readonly owner?: KeyId;
}

/** A `CertStore` that outlives its process, and sees what other processes add to the same database. */
export class CertRepository<Schema extends CertTables = CertTables> {
  readonly store: CertStore;
  protected readonly db: Kysely<CertTables>;
  private readonly owner?: KeyId;
  private loadedUpTo = 0;
  private mayHoldOutdated = false;
  /** Hears of each cert and revocation as it comes into memory, whoever wrote it. */
  onNews?: (news: Bundle) => void;
  onDropped?: (certs: readonly SignedCert[]) => void;

  constructor(db: Kysely<Schema>, { root, earliestKeys, owner }: Trust = {}) {
    this.db = tablesOf<CertTables, Schema>(db);
    this.store = new CertStore({}, new Revocations(), new Succession(root, earliestKeys));
    this.owner = owner;
  }

  /** Grows whenever something has been added. */
  get position(): number {
    return this.loadedUpTo;
  }

  /** Takes rows into memory: those after a position, or all that `part` picks by their `announced`. */
  protected async load(after: number, part?: readonly ['=' | '!=', number]): Promise<void> {
    const pause = part && eventLoopYielder();
    const all = this.db
      .selectFrom('signed_objects')
      .select(['sequence', 'id', 'bytes'])
      .orderBy('sequence')
      .limit(PAGE);
    const query = part ? all.where('announced', ...part) : all;
    for (let isMore = true, position = after; isMore;) {
      const rows = await query.where('sequence', '>', position).execute();
      for (const row of rows) {
        position = row.sequence;
        if (!part && position <= this.loadedUpTo) continue;
        this.loadedUpTo = Math.max(this.loadedUpTo, position);
        this.remember(row.id, Buffer.from(row.bytes), position);
        if (pause) await pause();
      }
      isMore = rows.length === PAGE;
    }
    if (this.mayHoldOutdated) await this.dropOutdated();
  }

  private remember(id: string, bytes: Buffer, sequence: number): void {
    const { store } = this;
    const { succession, revocations } = store;
    const { certs, crls } = bundleFromBytes(bytes);
    for (const signed of certs) {
      if (succession.add([signed]) || !succession.principalOf(signerOf(signed))) this.mayHoldOutdated = true;
      const held = store.get(signed.cert.hash);
      if (held) takeSignature(held, signed, bytes, sequence);
      else {
        const news = { certs: [storedCert(signed, bytes, sequence)], crls: [] };
        store.add(news);
        this.onNews?.(news);
      }
    }
    for (const signed of crls) {
      const list = { ...signed, revoker: id.slice(id.indexOf('/') + 1) } as VerifiedCrl;
      const held = revocations.held(list);
      if (held) Object.assign(held, list);
      else {
        revocations.add(list);
        this.onNews?.({ certs: [], crls: [list] });
      }
    }
  }

  /** A change-over comes after the fresh signatures, so what still has an old one was not signed again. A revocation always stays. */
  private async dropOutdated(): Promise<void> {
    const { store, owner } = this;
    this.mayHoldOutdated = false;
    if (!owner || !store.succession.hasReplacedKeys) return;
    const certs = store
      .all()
      .filter((signed) => signed.cert.issuer !== owner && store.succession.isOutdated(signed));
    store.remove({ certs, crls: [] });
    for (const some of chunked(certs.map(sequenceOf), PAGE))
      await this.db.deleteFrom('signed_objects').where('sequence', 'in', some).execute();
    this.onDropped?.(certs);
  }

  /** Checks what another party has sent, in base64. */
  accept(base64: string): VerifiedBundle {
    return this.store.succession.accept(bundleFromBytes(Buffer.from(base64, 'base64')));
  }

  /** Loads what has been added since. */
  refresh(): Promise<void> {
    return this.load(this.loadedUpTo);
  }

  /**
   * Stores what is new or signed with a later key, together with whatever `extraWrites` writes, or none of it. Returns how much was new.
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
    const { store } = this;
    const succession = store.succession.with(certs);
    const offered = [
      ...certs.map((signed) => ({ id: signed.cert.hash, copy: signed, held: store.get(signed.cert.hash) })),
      ...crls.map((list) => ({ id: crlId(list), copy: list, held: store.revocations.held(list) })),
    ].filter(({ copy, held }) => !held || succession.isNewer(copy, held));
    const replaced = offered.flatMap(({ id, held }) => (held ? [id] : []));
    const rows = offered.map(({ id, copy }) => ({
      id,
      bytes: bundleToBytes('crl' in copy ? { crls: [copy] } : { certs: [copy] }),
      announced: Number('crl' in copy || (typeof announce === 'function' ? announce(copy) : announce)),
    }));
    if (rows.length === 0 && !extraWrites) return 0;
    await this.db.transaction().execute(async (transaction) => {
      await extraWrites?.(transaction as unknown as Kysely<Schema>);
      const wereAnnounced = await deleteRows(transaction, replaced);
      for (const some of chunked(rows, PAGE))
        await transaction
          .insertInto('signed_objects')
          .values(some.map((row) => (wereAnnounced.has(row.id) ? { ...row, announced: 1 } : row)))
          .onConflict((conflict) => conflict.doNothing())
          .execute();
    });
    await this.refresh();
    return rows.length;
  }

  /** Removes what is spent. `beforeDeleting` gets each batch of ids, in the transaction that deletes their rows. */
  async remove(
    spent: Contents,
    beforeDeleting?: (transaction: Kysely<Schema>, ids: string[]) => Promise<unknown>,
  ): Promise<void> {
    // Certs go first, so that none is ever left without its revocation.
    const ids = [...spent.certs.map(({ cert }) => cert.hash), ...spent.crls.map(crlId)];
    for (const some of chunked(ids, PAGE))
      await this.db.transaction().execute(async (transaction) => {
        await beforeDeleting?.(transaction as unknown as Kysely<Schema>, some);
        await transaction.deleteFrom('signed_objects').where('id', 'in', some).execute();
      });
    this.store.remove(spent);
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
    const successors = this.store.succession.statements('successor');
    // A statement that is signed again moves behind the certs that need it.
    const keys = rows.length > 0 && successors.length > 0 ? [bundleToBytes({ certs: successors })] : [];
    return {
      bytes: Buffer.concat([...keys, ...rows.map(({ bytes }) => bytes)]),
      position: rows.at(-1)?.sequence ?? start,
      more: rows.length === limit,
    };
  }
}
