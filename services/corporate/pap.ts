import { ProcuraError } from '../../shared/errors.ts';
import type { Sexp } from '../../shared/sexp/sexp.ts';
import { presentedStore, requireProof } from '../../shared/spki/presented.ts';
import { dependenciesOf } from '../../shared/spki/reduce.ts';
import { ancestorsOrSelf, isNormalResource } from '../../shared/spki/resource.ts';
import type { PolicyChange, Updates } from '../../shared/spml/provisioning.ts';
import { Turns } from '../../shared/turns.ts';
import { type Entitlement, isDerivedId, tagOf, writeDerivedPolicy } from '../../shared/xacml/derived.ts';
import { compilePolicy, type Policy, RESOURCE_IDS } from '../../shared/xacml/policy.ts';
import { PolicyIndex } from '../../shared/xacml/policy-index.ts';
import type { XacmlRequest } from '../../shared/xacml/request.ts';
import { pinnedValues } from '../../shared/xacml/target.ts';
import { descendantsOrSelf, is, type XmlElement } from '../../shared/xml/element.ts';
import { parseXml } from '../../shared/xml/parse.ts';
import { writeXml } from '../../shared/xml/write.ts';
import type { Host } from '../host/host.ts';
import { type StoredPolicy, storedPolicy } from '../host/policies.ts';
import type { CorporateTables } from './database.ts';

/** Small enough that a page of changes always fits in one SOAP message. */
export const POLICY_LIMITS = { bytes: 256 * 1024, pageBytes: 1024 * 1024, pageRows: 200 } as const;

/** A misspelt resource would never match, and a ban with one would silently ban nothing. */
function requireNormalResources(element: XmlElement): void {
  const targets = [...descendantsOrSelf(element)].filter((inner) => is(inner, 'xacml:Target'));
  const wrong = targets
    .flatMap((target) => pinnedValues(target, 'Resource', RESOURCE_IDS) ?? [])
    .find((resource) => !isNormalResource(resource));
  if (wrong !== undefined) {
    throw new ProcuraError(
      'bad-policy',
      `No request can match the resource "${wrong}". Write it as a full, normalised address that ends in "/".`,
    );
  }
}

/** The one store that holds every policy. */
export class Pap {
  private readonly host: Host<CorporateTables>;
  private readonly index = new PolicyIndex<StoredPolicy>();
  private readonly turns = new Turns();

  constructor(host: Host<CorporateTables>) {
    this.host = host;
  }

  async load(): Promise<void> {
    for (const { xml } of await this.host.db.selectFrom('policies').select('xml').execute()) {
      if (xml) this.index.set(storedPolicy(parseXml(xml)));
    }
  }

  all(): StoredPolicy[] {
    return this.index.all();
  }

  /**
   * The administrators' policies that could apply. Derived ones are left to the branch, which may know of
   * a revocation that has not reached corporate.
   */
  administrative(request: XacmlRequest): Policy[] {
    return this.index
      .candidates(request)
      .filter(({ entitlement }) => !entitlement)
      .map(({ policy }) => policy);
  }

  private write(id: string, entry: StoredPolicy | undefined, keptAtCorporate = false): Promise<void> {
    const xml = entry ? writeXml(entry.policy.element) : null;
    if (xml && Buffer.byteLength(xml) > POLICY_LIMITS.bytes) {
      throw new ProcuraError(
        'too-large',
        `A policy can be at most ${POLICY_LIMITS.bytes >> 10} KiB. Split it.`,
      );
    }
    return this.turns.take(async () => {
      const { db } = this.host;
      const resource = (entry ?? this.index.get(id))?.entitlement?.resource;
      const { last } = await db
        .selectFrom('policies')
        .select(({ fn }) => fn.max('sequence').as('last'))
        .executeTakeFirstOrThrow();
      const row = {
        sequence: Number(last) + 1,
        changed_at: this.host.now(),
        xml,
        branch: (resource && ancestorsOrSelf(resource)[0]) ?? null,
        kept_at_corporate: Number(keptAtCorporate),
      };
      await db
        .insertInto('policies')
        .values({ id, ...row })
        .onConflict((conflict) => conflict.column('id').doUpdateSet(row))
        .execute();
      if (entry) this.index.set(entry);
      else this.index.delete(id);
    });
  }

  /** Adds or replaces an administrator's policy. */
  async put(element: XmlElement, keptAtCorporate: boolean): Promise<string> {
    const policy = compilePolicy(element);
    requireNormalResources(element);
    if (isDerivedId(policy.id))
      throw new ProcuraError('bad-policy', 'That id is reserved for derived policies. Choose another.');
    if (keptAtCorporate && policy.canDeny) {
      throw new ProcuraError(
        'bad-policy',
        'A policy that can deny must be provisioned, so that an outage never lifts a ban. Do not keep it at corporate.',
      );
    }
    await this.write(policy.id, { policy }, keptAtCorporate);
    return policy.id;
  }

  async remove(id: string): Promise<void> {
    if (!this.index.get(id)) throw new ProcuraError('not-found', `There is no policy ${id}.`);
    await this.write(id, undefined);
  }

  /** Stores a derived policy, after checking for itself that the chain gives all that the policy does. */
  async accept(claimed: Entitlement, chain: readonly Sexp[]): Promise<void> {
    const { root, certs, config } = this.host;
    const query = {
      root,
      subject: claimed.subject,
      tag: tagOf(claimed),
      at: this.host.now(),
      allowLegacy: config.allowLegacy,
    };
    const proof = requireProof(presentedStore(chain, certs.store.revocations), query);
    if (
      claimed.period.notBefore < proof.period.notBefore ||
      claimed.period.notAfter > proof.period.notAfter
    ) {
      throw new ProcuraError('bad-policy', 'The derived policy lasts longer than its chain.');
    }
    // What it rests on is worked out here, so that no branch can make a policy that revocation misses.
    const entry = storedPolicy(writeDerivedPolicy({ ...claimed, dependencies: dependenciesOf(proof) }));
    const known = this.index.get(entry.policy.id)?.entitlement;
    if (!known || known.period.notAfter < claimed.period.notAfter) await this.write(entry.policy.id, entry);
  }

  /** Removes derived policies that have expired or rest on something revoked. Returns whether there were any. */
  async sweep(): Promise<boolean> {
    const { revocations } = this.host.certs.store;
    const now = this.host.now();
    const ended = this.all().filter(
      ({ entitlement }) =>
        entitlement && (entitlement.period.notAfter < now || revocations.ending(entitlement.dependencies)),
    );
    for (const { policy } of ended) await this.write(policy.id, undefined);
    return ended.length > 0;
  }

  /** The next changes to one branch's share. A policy outside that share reads as a removal. */
  async changesFor(address: string, after: number): Promise<Updates> {
    const rows = await this.host.db
      .selectFrom('policies')
      .selectAll()
      .where('sequence', '>', after)
      .where((eb) => eb.or([eb('branch', 'is', null), eb('branch', '=', address)]))
      .orderBy('sequence')
      .limit(POLICY_LIMITS.pageRows)
      .execute();
    const changes: PolicyChange[] = [];
    let size = 0;
    for (const { id, sequence, changed_at: time, xml, kept_at_corporate: kept } of rows) {
      size += Buffer.byteLength(xml ?? '');
      if (size > POLICY_LIMITS.pageBytes) break;
      const policy = xml && !kept ? compilePolicy(parseXml(xml)) : undefined;
      const isShared = policy && (policy.resources?.some((resource) => resource.startsWith(address)) ?? true);
      changes.push({ id, sequence, time, policy: isShared ? policy.element : undefined });
    }
    return { changes, position: changes.at(-1)?.sequence ?? after };
  }
}
