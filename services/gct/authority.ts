import type { Kysely } from 'kysely';
import { z } from 'zod';
import type { AuditEvent } from '../../shared/api/admin/audit.ts';
import { storedRuleSchema } from '../../shared/api/admin/operations/rules.ts';
import { writeRequestedAccess } from '../../shared/api/office/claims.ts';
import { chunked } from '../../shared/base/collections.ts';
import { hasCode, ProcuraError } from '../../shared/base/errors.ts';
import type { Mutex } from '../../shared/base/mutex.ts';
import { LONGEST_DURATION, MINUTE, SECOND } from '../../shared/base/time.ts';
import { endpointOf } from '../../shared/http/transport.ts';
import { type KeyBinding, NAMES, NameSpace } from '../../shared/organisation/name-space.ts';
import { People } from '../../shared/organisation/people.ts';
import { recordFields } from '../../shared/organisation/records.ts';
import { NAME_LIFETIME } from '../../shared/organisation/renewal.ts';
import { idOfRule, type Rule } from '../../shared/organisation/rules.ts';
import type { AccessState } from '../../shared/organisation/state.ts';
import { suspensionAt } from '../../shared/organisation/suspension.ts';
import { atom } from '../../shared/sexp/sexp.ts';
import { readBundle, type SignedCert } from '../../shared/spki/bundle.ts';
import type { Grant, Naming } from '../../shared/spki/cert.ts';
import { MOST_CANCELED } from '../../shared/spki/crl.ts';
import { issueCert, issueCrl } from '../../shared/spki/issue.ts';
import type { KeyId } from '../../shared/spki/key.ts';
import { OverlayStore } from '../../shared/spki/overlay-store.ts';
import { type Period, periodFrom } from '../../shared/spki/period.ts';
import { findProof, type Proof } from '../../shared/spki/prove.ts';
import { type Right, rightTag } from '../../shared/spki/right.ts';
import type { CertStore } from '../../shared/spki/store.ts';
import type { Subject } from '../../shared/spki/subject.ts';
import type { VerifiedBundle, VerifiedCert, VerifiedCrl } from '../../shared/spki/verify.ts';
import { readValue } from '../../shared/storage/values.ts';
import { callSoap } from '../../shared/ws/client.ts';
import { readTokenResponse, TOKEN_TYPE, TRUST_PATH, writeTokenRequest } from '../../shared/ws/trust.ts';
import { readSpkiData } from '../../shared/xml/tokens.ts';
import type { Host } from '../host/host.ts';
import { certEvent, revocationEvents } from './audit-events.ts';
import { Concerns } from './concerns.ts';
import type { GctConfig } from './config.ts';
import type { GctTables } from './database.ts';
import { PolicyCopy } from './policy-copy.ts';

const ROOT_TIMEOUT = 3 * SECOND;
/** After a time-out, a GCT that already holds a right makes do with it for this long. */
const ROOT_REST = 5 * MINUTE;

export type ExtraWrites = (transaction: Kysely<GctTables>) => Promise<unknown>;

interface Keeping {
  readonly announce?: boolean | ((signed: SignedCert) => boolean);
  readonly extraWrites?: ExtraWrites;
  /** Why the grants are made, and what else happened, for the audit log. */
  readonly reason?: string | ((signed: SignedCert) => string | undefined);
  readonly privateReasons?: ReadonlyMap<VerifiedCrl, string>;
  /** Set where `events` say all that there is to log. */
  readonly isRoutine?: boolean;
  /** Whose wallets it concerns, beyond those that its certs name. */
  readonly topics?: readonly string[];
  readonly events?: readonly AuditEvent[];
}

/** A GCT as a principal: whom it knows, what it holds, and what it signs. */
export class Authority {
  readonly host: Host<GctTables>;
  readonly config: GctConfig;
  readonly store: CertStore;
  readonly mutex: Mutex;
  /** The administrators' policies, as corporate last told them. */
  readonly policies: PolicyCopy;
  readonly concerns: Concerns;
  /** Runs after each write. */
  afterKeeping?: () => Promise<void>;
  /** The rules of a database from before they were records. A record with the same id overrides one. */
  private earlierRules: readonly Rule[] = [];
  private knownRules?: { stamp: string; rules: Rule[] };
  private rootRestsUntil = 0;

  constructor(host: Host<GctTables>, config: GctConfig) {
    this.host = host;
    this.config = config;
    this.store = host.certs.store;
    this.mutex = host.mutex;
    this.concerns = new Concerns(host.base);
    this.policies = new PolicyCopy(host.base);
  }

  async load(): Promise<void> {
    this.earlierRules =
      (await readValue(this.host.db, 'rules', z.object({ value: z.array(storedRuleSchema) })))?.value ?? [];
    await this.policies.load();
    await this.concerns.follow();
  }

  get isOffice(): boolean {
    return this.host.key !== this.host.root && !this.config.branch;
  }

  people(store: CertStore = this.store): People {
    return new People(store, this.host.key, this.host.now());
  }

  /** A rule in the file may use a handle that its owner has taken since. */
  fileRules(people = this.people()): Rule[] {
    const idOf = (name: string): string => (people.named(name) ? name : (people.find(name)?.id ?? name));
    return this.config.rules.map((rule) => ({
      ...rule,
      group: idOf(rule.group),
      approvers: rule.approvers.map(idOf),
    }));
  }

  rulesIn(people: People): Rule[] {
    // Rules change far less often than certs, and only those in the file go by handles.
    const stamp = [
      people.records.latest('rule'),
      this.config.rules.length > 0 && JSON.stringify(this.fileRules(people)),
    ].join();
    if (this.knownRules?.stamp !== stamp) this.knownRules = { stamp, rules: this.readRules(people) };
    return this.knownRules.rules;
  }

  private readRules(people: People): Rule[] {
    const recorded = people.records.all('rule');
    const earlier = this.earlierRules.filter(
      (rule) => !people.records.get('rule', idOfRule(people.office, rule)),
    );
    return [...this.fileRules(people), ...earlier, ...recorded.flatMap(({ content }) => content.rule ?? [])];
  }

  /** Those in the configuration, and those that administrators have added. */
  rules(): Rule[] {
    return this.rulesIn(this.people());
  }

  accessState(): AccessState {
    const { host, config, policies } = this;
    return {
      people: this.people(),
      root: host.root,
      allowLegacy: config.allowLegacy,
      rules: this.rules(),
      policies: policies.store,
    };
  }

  /** What people call a key, or the person with an id. */
  nameOf(giver: string, people = this.people()): string {
    if (people.named(giver)) return people.handleOf(giver);
    return people.ownerOf(giver)?.handle ?? this.host.nameOf(giver);
  }

  /** The PEP that headquarters lists for this GCT's branch. */
  isOwnBranch(key: KeyId): boolean {
    return this.host
      .directory()
      .some(
        (listed) =>
          listed.kind === 'branch' && listed.key === key && `${listed.url}/` === this.config.branch?.address,
      );
  }

  nameSpace(): NameSpace {
    return new NameSpace(this.store, this.host.key, this.host.now());
  }

  stranger(): ProcuraError {
    return new ProcuraError(
      'stranger',
      `${this.config.name} does not know this key, or no longer does. Ask for an invitation, and join.`,
    );
  }

  requireMember(key: KeyId): KeyBinding {
    const nameSpace = this.nameSpace();
    const binding = nameSpace.ownerOf(key);
    if (!binding?.current && this.people().ownerOf(key)?.status === 'suspended')
      throw suspensionAt(this.config.name);
    if (!binding?.current || !nameSpace.includes(key, NAMES.members)) throw this.stranger();
    return binding;
  }

  /** The PEP or PAP that this GCT serves, or the GCT itself. */
  requireService(key: KeyId): void {
    if (key !== this.host.key && !this.isOwnBranch(key) && !this.nameSpace().includes(key, NAMES.services))
      throw this.stranger();
  }

  sign(statement: Grant | Naming): VerifiedCert {
    return issueCert(this.host.sender.signer, statement, (hash) => this.store.get(hash) !== undefined);
  }

  signName(name: string, subject: Subject, display?: string): VerifiedCert {
    return this.sign({
      kind: 'name',
      name: atom(name),
      subject,
      display,
      period: periodFrom(this.host.now(), NAME_LIFETIME),
    });
  }

  signRevocation(certs: readonly string[], reason: string, store = this.store): VerifiedCrl[] {
    return chunked(certs, MOST_CANCELED).map((some) =>
      issueCrl(this.host.sender.signer, some, this.host.now(), reason, store),
    );
  }

  /** Stores certs and revocations, and logs those that are new, all or nothing. */
  async keep(
    bundle: Partial<VerifiedBundle>,
    { announce, extraWrites, reason, privateReasons, isRoutine, events = [], topics = [] }: Keeping = {},
  ): Promise<void> {
    const { host, store } = this;
    const { certs = [], crls = [] } = bundle;
    const problem = host.keyProblem();
    if (problem) throw new ProcuraError('unreachable', problem);
    // What headquarters signed is in its own log.
    const isNews = ({ cert }: SignedCert): boolean =>
      !store.get(cert.hash) && (cert.issuer !== host.root || host.key === host.root) && !recordFields(cert);
    const after = this.people(new OverlayStore(store, { certs }));
    const namer = {
      key: host.key,
      nameOf: (key: KeyId) => this.nameOf(key, after),
      handleOf: (id: string) => after.handleOf(id),
    };
    const logged = isRoutine
      ? events
      : [
          ...events,
          ...certs
            .filter(isNews)
            .map((signed) =>
              certEvent(namer, signed, typeof reason === 'function' ? reason(signed) : reason),
            ),
          ...crls
            .filter((list) => !store.revocations.has(list))
            .flatMap((list) => revocationEvents(namer, after.store, list, privateReasons?.get(list))),
        ];
    await host.certs.add(bundle, {
      announce,
      extraWrites: async (transaction) => {
        await extraWrites?.(transaction);
        await host.audit.append(transaction, logged);
        await this.concerns.write(transaction, topics);
      },
    });
    this.concerns.listener?.(topics);
    host.changes.notify();
    if (certs.length + crls.length > 0) await this.afterKeeping?.();
  }

  proofOf(right: Right): Proof | undefined {
    const { root, key } = this.host;
    return findProof(this.store, {
      root,
      subject: key,
      tag: rightTag(right),
      delegable: true,
      at: this.host.now(),
      allowLegacy: this.config.allowLegacy,
    });
  }

  private async askRoot(right: Right): Promise<void> {
    const { db, root, sender, tasks } = this.host;
    const peer = await db.selectFrom('peers').selectAll().where('key', '=', root).executeTakeFirst();
    if (!peer)
      throw new ProcuraError(
        'no-rule',
        `${this.config.name} has no trust relation with headquarters. Tell your administrator.`,
      );
    // It asks for as long as the root will give, so that it can go on granting while the root is down.
    const claims = writeRequestedAccess({
      resource: right.resource,
      actions: [...right.actions],
      duration: LONGEST_DURATION,
      delegable: true,
      reason: '',
    });
    const request = writeTokenRequest({ tokenType: TOKEN_TYPE.chain, appliesTo: right.resource, claims });
    const token = readTokenResponse(
      await callSoap(
        sender,
        endpointOf(peer, TRUST_PATH, { timeout: ROOT_TIMEOUT, signal: tasks.signal }),
        request,
      ),
    );
    if (token) await this.keep(this.store.succession.accept(readBundle(readSpkiData(token))));
  }

  /** Makes sure that this GCT may pass a right on, getting it from the root if need be. Returns when that ends. */
  async secure(right: Right, until: number): Promise<number> {
    if (this.host.key === this.host.root) return Infinity;
    const held = this.proofOf(right);
    const started = performance.now();
    if (held && (held.period.notAfter >= until || started < this.rootRestsUntil)) return held.period.notAfter;
    await this.askRoot(right).catch((error: unknown) => {
      if (performance.now() - started > ROOT_TIMEOUT / 2) this.rootRestsUntil = performance.now() + ROOT_REST;
      if (held && error instanceof ProcuraError) return;
      if (!hasCode(error, 'unreachable')) throw error;
      throw new ProcuraError(
        'headquarters-unreachable',
        `${this.config.name} must first get this from headquarters, which can't be reached. Try again later.`,
      );
    });
    const proof = this.proofOf(right);
    if (!proof)
      throw new ProcuraError(
        'no-rule',
        `Headquarters has not given ${this.config.name} this right. Tell your administrator.`,
      );
    return proof.period.notAfter;
  }

  /** Signs a grant that ends no later than this GCT's own right. The caller keeps it. */
  async signGrant(subject: Subject, right: Right, period: Period, propagate: boolean): Promise<VerifiedCert> {
    const notAfter = Math.min(period.notAfter, await this.secure(right, period.notAfter));
    if (notAfter <= Math.max(period.notBefore, this.host.now())) {
      throw new ProcuraError(
        'bad-input',
        `Those dates are past, or later than ${this.config.name} can grant. Choose others.`,
      );
    }
    return this.sign({
      kind: 'auth',
      subject,
      tag: rightTag(right),
      propagate,
      period: { ...period, notAfter },
    });
  }
}

/** What a GCT knows, without the methods that sign and store certs. */
export type AuthorityView = Pick<
  Authority,
  | 'host'
  | 'config'
  | 'store'
  | 'policies'
  | 'isOffice'
  | 'people'
  | 'nameSpace'
  | 'rules'
  | 'fileRules'
  | 'accessState'
  | 'nameOf'
  | 'proofOf'
  | 'requireMember'
  | 'requireService'
  | 'stranger'
>;
