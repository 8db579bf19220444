import { randomUUID } from 'node:crypto';
import type { Kysely } from 'kysely';
import { z } from 'zod';
import type { AuditEvent } from '../../shared/admin/audit.ts';
import { storedRuleSchema } from '../../shared/admin/operations.ts';
import { hasCode, ProcuraError } from '../../shared/errors.ts';
import { endpointOf } from '../../shared/http/transport.ts';
import { type Binding, NAMES, Roster } from '../../shared/office/roster.ts';
import { atom } from '../../shared/sexp/sexp.ts';
import { readBundle, type SignedCert } from '../../shared/spki/bundle.ts';
import type { Grant, Naming } from '../../shared/spki/cert.ts';
import { hashOf } from '../../shared/spki/hash.ts';
import { issueCert, issueCrl } from '../../shared/spki/issue.ts';
import type { KeyId } from '../../shared/spki/key.ts';
import { type Period, periodFrom } from '../../shared/spki/period.ts';
import { findProof, type Proof } from '../../shared/spki/prove.ts';
import { type Right, rightTag } from '../../shared/spki/right.ts';
import type { CertStore } from '../../shared/spki/store.ts';
import { type Subject, term, termId } from '../../shared/spki/subject.ts';
import {
  type VerifiedBundle,
  type VerifiedCert,
  type VerifiedCrl,
  verifyBundle,
} from '../../shared/spki/verify.ts';
import { readValue, writeValue } from '../../shared/storage/values.ts';
import { DAY, LONGEST_DURATION, MINUTE, SECOND } from '../../shared/time.ts';
import { Turns } from '../../shared/turns.ts';
import { writeWish } from '../../shared/ws/claims.ts';
import { callSoap } from '../../shared/ws/client.ts';
import { readTokenResponse, TOKEN_TYPE, TRUST_PATH, writeTokenRequest } from '../../shared/ws/trust.ts';
import { readSpkiData } from '../../shared/xml/tokens.ts';
import type { Host } from '../host/host.ts';
import { Setting } from '../host/setting.ts';
import type { GctConfig, Rule } from './config.ts';
import type { GctTables } from './database.ts';
import { certEvent, revocationEvents } from './events.ts';

/** How long the name of a person, a group or a service lasts. */
export const NAME_LIFETIME = 5 * 365 * DAY;

const ROOT_TIMEOUT = 3 * SECOND;
/** After a time-out, a GCT that already holds a right makes do with it for this long. */
const ROOT_REST = 5 * MINUTE;
const REVISION = 'revision';

export type Alongside = (transaction: Kysely<GctTables>) => Promise<unknown>;

interface Keeping {
  readonly announce?: boolean;
  readonly alongside?: Alongside;
  /** Why the grants are made, and what else happened, for the audit log. */
  readonly reason?: string;
  readonly events?: readonly AuditEvent[];
}

/** A GCT as a principal: whom it knows, what it holds, and what it signs. */
export class Authority {
  readonly host: Host<GctTables>;
  readonly config: GctConfig;
  readonly store: CertStore;
  readonly turns: Turns;
  private storedRules?: Setting<Rule[]>;
  /** Changes with each write, so that every replica tells a wallet the same version. */
  private revision = '';
  private rootRestsUntil = 0;

  constructor(host: Host<GctTables>, config: GctConfig) {
    this.host = host;
    this.config = config;
    this.store = host.certs.store;
    this.turns = host.turns;
  }

  async load(): Promise<void> {
    this.storedRules = await Setting.open(this.host.base, 'rules', z.array(storedRuleSchema), []);
    if (this.host.replica.isShared) await this.host.replica.mirror(() => this.loadRevision());
  }

  private async loadRevision(): Promise<boolean> {
    const before = this.revision;
    this.revision = (await readValue(this.host.db, REVISION, z.string())) ?? '';
    return this.revision !== before;
  }

  /** The same on all replicas, and different after any change that a wallet could see. */
  sharedVersion(): string {
    return `${this.host.certs.position}/${this.revision}/${hashOf(Buffer.from(JSON.stringify(this.rules())))}`;
  }

  /** Those in the configuration, and those that administrators have added. */
  rules(): Rule[] {
    return [...this.config.rules, ...(this.storedRules?.current ?? [])];
  }

  async changeRules(revise: (rules: Rule[]) => Rule[]): Promise<void> {
    await this.storedRules?.change(revise);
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

  roster(): Roster {
    return new Roster(this.store, this.host.key, this.host.now());
  }

  stranger(): ProcuraError {
    return new ProcuraError(
      'stranger',
      `${this.config.name} does not know this key, or no longer does. Ask for an invitation, and join.`,
    );
  }

  requireMember(key: KeyId): Binding {
    const roster = this.roster();
    const binding = roster.ownerOf(key);
    if (!binding?.current || !roster.includes(key, NAMES.members)) throw this.stranger();
    return binding;
  }

  /** The PEP or PAP that this GCT serves, or the GCT itself. */
  requireService(key: KeyId): void {
    if (key !== this.host.key && !this.isOwnBranch(key) && !this.roster().includes(key, NAMES.services))
      throw this.stranger();
  }

  sign(statement: Grant | Naming): VerifiedCert {
    return issueCert(this.host.party.signer, statement, (hash) => this.store.get(hash) !== undefined);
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

  /** The current certs that put `subject` straight into one of this GCT's names. */
  namings(name: string, subject: ReturnType<typeof term>): SignedCert[] {
    const { holds } = this.roster();
    const certs = this.store.defining(termId(term(this.host.key, name)));
    return this.store.about(termId(subject)).filter((signed) => certs.includes(signed) && holds(signed));
  }

  signRevocation(certs: readonly string[], reason: string): VerifiedCrl[] {
    return certs.length > 0 ? [issueCrl(this.host.party.signer, certs, this.host.now(), reason)] : [];
  }

  /** Stores certs and revocations, and logs those that are new, all or nothing. */
  async keep(
    bundle: Partial<VerifiedBundle>,
    { announce, alongside, reason, events = [] }: Keeping = {},
  ): Promise<void> {
    const { host, store } = this;
    const { certs = [], crls = [] } = bundle;
    // What headquarters signed is in its own log.
    const isNews = ({ cert }: SignedCert): boolean =>
      !store.get(cert.hash) && (cert.issuer !== host.root || host.key === host.root);
    const logged = [
      ...events,
      ...certs.filter(isNews).map((signed) => certEvent(host, signed, reason)),
      ...crls
        .filter((list) => !store.revocations.has(list))
        .flatMap((list) => revocationEvents(host, store, list)),
    ];
    await host.certs.add(bundle, {
      announce,
      alongside: async (transaction) => {
        await alongside?.(transaction);
        await host.audit.append(transaction, logged);
        if (host.replica.isShared) await writeValue(transaction, REVISION, randomUUID());
      },
    });
    if (host.replica.isShared) await this.loadRevision();
    host.changes.notify();
  }

  private proofOf(right: Right): Proof | undefined {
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
    const { db, root, party, tasks } = this.host;
    const peer = await db.selectFrom('peers').selectAll().where('key', '=', root).executeTakeFirst();
    if (!peer)
      throw new ProcuraError(
        'no-rule',
        `${this.config.name} has no trust relation with headquarters. Tell your administrator.`,
      );
    // It asks for as long as the root will give, so that it can go on granting while the root is down.
    const claims = writeWish({
      resource: right.resource,
      actions: [...right.actions],
      duration: LONGEST_DURATION,
      delegable: true,
      reason: '',
    });
    const request = writeTokenRequest({ tokenType: TOKEN_TYPE.chain, appliesTo: right.resource, claims });
    const token = readTokenResponse(
      await callSoap(
        party,
        endpointOf(peer, TRUST_PATH, { timeout: ROOT_TIMEOUT, signal: tasks.signal }),
        request,
      ),
    );
    if (token) await this.keep(verifyBundle(readBundle(readSpkiData(token))));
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

  /** Takes back what rules gave to people who have since left the rule's group. */
  async endLeaversGrants(): Promise<void> {
    const roster = this.roster();
    const rows = await this.host.db.selectFrom('rule_grants').selectAll().execute();
    const ended = rows
      .filter(({ handle, group_name: group }) => {
        const keys = roster.keysOf(handle);
        // Someone with no device is between devices, and keeps their access for the next one.
        return keys.length > 0 && !keys.some((key) => roster.includes(key, group));
      })
      .map(({ cert }) => cert);
    if (ended.length === 0) return;
    await this.keep(
      { crls: this.signRevocation(ended, 'no longer in the group') },
      {
        alongside: (transaction) =>
          transaction.deleteFrom('rule_grants').where('cert', 'in', ended).execute(),
      },
    );
  }
}
