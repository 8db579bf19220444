import { z } from 'zod';
import { orFault, ProcuraError } from '../base/errors.ts';
import { parseJson } from '../base/json.ts';
import { END_OF_TIME } from '../base/time.ts';
import type { SignedCert } from '../spki/bundle.ts';
import type { Cert, Grant } from '../spki/cert.ts';
import type { KeyId } from '../spki/key.ts';
import { OverlayStore } from '../spki/overlay-store.ts';
import { periodFrom } from '../spki/period.ts';
import type { CertStore } from '../spki/store.ts';
import { term } from '../spki/subject.ts';
import { listTag, stringTag } from '../spki/tag.ts';
import { verifyCert } from '../spki/verify.ts';
import { handleSchema, hashSchema } from './fields.ts';
import { offerSchema } from './request.ts';

const handles = { handle: handleSchema, formerHandles: z.array(handleSchema).default([]) };

const SCHEMAS = {
  /** By the person's id: the SDSI name that grants to them use, which never changes and is never used again. */
  person: z.object({
    ...handles,
    name: z.string(),
    email: z.string().optional(),
    status: z.enum(['present', 'suspended', 'gone']),
    /** When their latest invitation lapses. */
    invitedUntil: z.number().optional(),
    /** While suspended: the keys that are bound again afterwards. */
    devices: z.array(hashSchema).optional(),
    /** Who they were before a move or a rehiring, each as `ID@OFFICE-KEY`. Only bans go by these. */
    formerly: z.array(z.string()).default([]),
    /** The groups that they were in before a move, by every name that a ban could use. */
    formerGroups: z.array(z.string()).optional(),
    movedTo: z.object({ office: hashSchema, id: handleSchema }).optional(),
  }),
  /** By the group's id. Only a group that was renamed has one. */
  group: z.object(handles),
  /** By the rule's id. One that was removed has no `rule`. */
  rule: z.object({ rule: offerSchema.extend({ group: handleSchema }).optional() }),
  /** By a cert's hash: what the office knows about it that the cert does not say. */
  terms: z.object({
    /** Who got it under which rule, as a member of which group. */
    under: z.object({ person: handleSchema, rule: z.string(), group: handleSchema }).optional(),
    /** The id of the request that it answers. */
    request: z.string().optional(),
    /** The certs of those who approved it together. */
    approvals: z.array(hashSchema).optional(),
    /** The cert that it extends, or was signed in place of. */
    continues: hashSchema.optional(),
    /** It stands in for what `from` had signed, until `heir` adopts it, into `team` where it concerns one. */
    handOver: z.object({ from: handleSchema, heir: handleSchema, team: z.string().optional() }).optional(),
  }),
  /** By an heir's id: the certs that the office signed for them at hand-overs. */
  inheritance: z.object({ certs: z.array(hashSchema) }),
} as const;

export type RecordKind = keyof typeof SCHEMAS;
export type RecordOf<Kind extends RecordKind> = z.infer<(typeof SCHEMAS)[Kind]>;

export interface StoredRecord<Kind extends RecordKind = RecordKind> {
  readonly id: string;
  readonly revision: number;
  readonly content: RecordOf<Kind>;
  readonly signed: SignedCert;
}

/** `(record KIND ID REVISION JSON)`, where a cert says that. */
export function recordFields(cert: Cert): string[] | undefined {
  if (cert.kind !== 'auth' || cert.subject.kind !== 'keyholder' || cert.tag.kind !== 'list') return undefined;
  const [head, ...fields] = cert.tag.items.map((item) =>
    item.kind === 'string' ? item.value.bytes.toString() : '',
  );
  return head === 'record' ? fields : undefined;
}

/** The records that one store holds itself, read as they arrive. */
class Layer {
  readonly byKind = new Map<string, Map<string, StoredRecord>>();
  /** From every handle that a person or a group has had to their ids. */
  readonly byHandle = new Map<string, Set<string>>();
  private count = 0;

  catchUp(statements: readonly SignedCert[], office: KeyId): void {
    for (; this.count < statements.length; this.count++) {
      const signed = statements[this.count];
      if (signed?.cert.issuer === office) this.read(signed);
    }
  }

  private read(signed: SignedCert): void {
    const [kind = '', id = '', revision, json = ''] = recordFields(signed.cert) ?? [];
    // A later release may add kinds.
    if (!Object.hasOwn(SCHEMAS, kind) || !verifyCert(signed)) return;
    const schema: z.ZodType<RecordOf<RecordKind>> = SCHEMAS[kind as RecordKind];
    const content = orFault(() => parseJson(schema, json, 'A record'));
    const entries = this.byKind.get(kind) ?? new Map<string, StoredRecord>();
    if (content instanceof ProcuraError || !(Number(revision) > (entries.get(id)?.revision ?? 0))) return;
    this.byKind.set(kind, entries.set(id, { id, revision: Number(revision), content, signed }));
    if (!('handle' in content)) return;
    for (const handle of [content.handle, ...content.formerHandles])
      this.byHandle.set(handle, (this.byHandle.get(handle) ?? new Set<string>()).add(id));
  }
}

const LAYERS = new WeakMap<CertStore, Map<KeyId, Layer>>();

/**
 * What an office has stated about its people, groups, rules and grants. Each statement is a cert with a `keyholder`
 * subject, so it grants nothing, and travels and survives a restore as other certs do. The highest revision stands.
 */
export class Records {
  private readonly store: CertStore;
  private readonly office: KeyId;

  constructor(store: CertStore, office: KeyId) {
    this.store = store;
    this.office = office;
  }

  /** The lowest first. */
  private layers(store = this.store): Layer[] {
    const byOffice = LAYERS.get(store) ?? new Map<KeyId, Layer>();
    const layer = byOffice.get(this.office) ?? new Layer();
    LAYERS.set(store, byOffice.set(this.office, layer));
    layer.catchUp(store.statements, this.office);
    return store instanceof OverlayStore ? [...this.layers(store.base), layer] : [layer];
  }

  entry<Kind extends RecordKind>(kind: Kind, id: string): StoredRecord<Kind> | undefined {
    const found = this.layers().map((layer) => layer.byKind.get(kind)?.get(id));
    return found.findLast(Boolean);
  }

  get<Kind extends RecordKind>(kind: Kind, id: string): RecordOf<Kind> | undefined {
    return this.entry(kind, id)?.content;
  }

  all<Kind extends RecordKind>(kind: Kind): StoredRecord<Kind>[] {
    const entries = new Map(this.layers().flatMap((layer) => [...(layer.byKind.get(kind) ?? [])]));
    return [...entries.values()] as StoredRecord<Kind>[];
  }

  /** The ids of the people and groups whose records name a handle, as theirs now or before. */
  idsWith(handle: string): string[] {
    return [...new Set(this.layers().flatMap((layer) => [...(layer.byHandle.get(handle) ?? [])]))];
  }

  /** The statement that would replace a record. Revisions follow the clock, so that they still rise after a restore. */
  statement<Kind extends RecordKind>(kind: Kind, id: string, content: RecordOf<Kind>, now: number): Grant {
    const revision = Math.max(now, (this.entry(kind, id)?.revision ?? 0) + 1);
    return {
      kind: 'auth',
      subject: { kind: 'keyholder', of: term(this.office) },
      tag: listTag(['record', kind, id, String(revision), JSON.stringify(content)].map(stringTag)),
      propagate: false,
      period: { ...periodFrom(now, 0), notAfter: END_OF_TIME },
    };
  }
}
