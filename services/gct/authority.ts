import type { Kysely } from 'kysely';
import { hasCode, ProcuraError } from '../../shared/errors.ts';
import { endpointOf } from '../../shared/http/transport.ts';
import { type Binding, NAMES, Roster } from '../../shared/office/roster.ts';
import { atom } from '../../shared/sexp/sexp.ts';
import { readBundle, type SignedCert } from '../../shared/spki/bundle.ts';
import type { Grant, Naming } from '../../shared/spki/cert.ts';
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
import { DAY, LONGEST_DURATION, SECOND } from '../../shared/time.ts';
import { Turns } from '../../shared/turns.ts';
import { writeWish } from '../../shared/ws/claims.ts';
import { callSoap } from '../../shared/ws/client.ts';
import { readTokenResponse, TOKEN_TYPE, TRUST_PATH, writeTokenRequest } from '../../shared/ws/trust.ts';
import { readSpkiData } from '../../shared/xml/tokens.ts';
import type { Host } from '../host/host.ts';
import type { GctConfig } from './config.ts';
import type { GctTables } from './database.ts';

/** How long the name of a person, a group or a service lasts. */
export const NAME_LIFETIME = 5 * 365 * DAY;

const ROOT_TIMEOUT = 3 * SECOND;

export type Alongside = (transaction: Kysely<GctTables>) => Promise<unknown>;

/** A GCT as a principal: whom it knows, what it holds, and what it signs. */
export class Authority {
  readonly host: Host<GctTables>;
  readonly config: GctConfig;
  readonly store: CertStore;
  readonly turns = new Turns();

  constructor(host: Host<GctTables>, config: GctConfig) {
    this.host = host;
    this.config = config;
    this.store = host.certs.store;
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
    if (key !== this.host.key && !this.roster().includes(key, NAMES.services)) throw this.stranger();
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

  async keep(
    bundle: Partial<VerifiedBundle>,
    options: { announce?: boolean; alongside?: Alongside } = {},
  ): Promise<void> {
    await this.host.certs.add(bundle, options);
    this.host.changes.notify();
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
    if (held && held.period.notAfter >= until) return held.period.notAfter;
    await this.askRoot(right).catch((error: unknown) => {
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
