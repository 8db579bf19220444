import { append } from '../base/collections.ts';
import { ProcuraError } from '../base/errors.ts';
import type { SignedCert } from './bundle.ts';
import type { AuthCert } from './cert.ts';
import type { KeyId } from './key.ts';
import type { RevocationView } from './revocations.ts';
import type { CertStore } from './store.ts';
import { nameId } from './subject.ts';
import { quorums, type Signatory } from './threshold.ts';
import { EMPTY_TRAIL, follow, isAsGood, sideBySide, type Trail, trailOf } from './trail.ts';

/** A search that takes more steps than this is given up, and proves nothing. */
export const MOST_SEARCH_STEPS = 2_000_000;

/** `key` is one of the keys that `term` stands for. */
export interface Membership extends Signatory {
  readonly trail: Trail;
}

/** `issuer` gives the search's subject the right. */
export interface Authorisation {
  readonly issuer: KeyId;
  readonly trail: Trail;
  /** Whether the subject may pass the right on. */
  readonly delegable: boolean;
}

export interface SearchRules {
  /** Which certs may be used. Asked at most once for each. */
  readonly admits: (signed: SignedCert) => boolean;
  /** Set where `admits` takes only grants that cover this resource, so that others need not be looked at. */
  readonly resource?: string;
  readonly mustBeDelegable?: boolean;
  /** Checks to leave out, so that a failure can be explained. Such a search proves nothing. */
  readonly overlook?: { revocation?: boolean; propagate?: boolean; threshold?: boolean };
  /** Stands in for the store's own revocations. */
  readonly revocations?: RevocationView;
  /** Shared by the searches of one query. */
  readonly budget?: { steps: number };
}

/**
 * Works backwards from one key to everything that it is a member of and everyone who authorises it.
 *
 * This is the name-reduction closure of Clarke et al., computed on demand: facts only pair a key with a
 * prefix of some cert's subject, so names that loop or grow still give finitely many.
 */
export class Search {
  private readonly store: CertStore;
  private readonly subject: KeyId;
  private readonly rules: SearchRules;
  private readonly budget: { steps: number };

  private readonly work: (() => void)[] = [];
  private done = 0;
  private readonly certTrails = new Map<SignedCert, Trail | undefined>();
  private readonly explored = new Set<KeyId>();
  private readonly known = new Map<string, Trail[]>();
  private readonly byKey = new Map<KeyId, Membership[]>();
  private readonly byTerm = new Map<string, Membership[]>();
  /** Memberships in a local name that some linked name ends with, by the name's owner. */
  private readonly byOwner = new Map<KeyId, Membership[]>();
  private readonly authorities = new Map<KeyId, Authorisation[]>();

  constructor(store: CertStore, subject: KeyId, rules: SearchRules) {
    this.store = store;
    this.subject = subject;
    this.rules = rules;
    this.budget = rules.budget ?? { steps: MOST_SEARCH_STEPS };
    this.explore(subject);
  }

  authorityFrom(issuer: KeyId): Authorisation | undefined {
    return this.runUntil(() => this.authorities.get(issuer)?.[0]);
  }

  membershipIn(term: string): Membership | undefined {
    return this.runUntil(() => this.byTerm.get(term)?.find(({ key }) => key === this.subject));
  }

  /** Every key that authorises the subject. */
  issuers(): KeyId[] {
    this.runUntil(() => undefined);
    return [...this.authorities.keys()];
  }

  /** The id of every term that the subject is in, its own included. */
  terms(): string[] {
    this.runUntil(() => undefined);
    return (this.byKey.get(this.subject) ?? []).map(({ term }) => term);
  }

  /** Every admitted cert that could be part of a proof for the subject. */
  certsReached(): SignedCert[] {
    this.runUntil(() => undefined);
    return [...this.certTrails.keys()].filter((signed) => this.certTrails.get(signed));
  }

  private runUntil<T>(answer: () => T | undefined): T | undefined {
    for (;;) {
      const found = answer();
      if (found !== undefined || this.done === this.work.length) return found;
      this.work[this.done++]?.();
    }
  }

  private readonly step = (): void => {
    if (--this.budget.steps >= 0) return;
    throw new ProcuraError(
      'too-complex',
      'There are too many ways to combine these certs. Leave out those that are not needed.',
    );
  };

  private trailFor(signed: SignedCert): Trail | undefined {
    this.step();
    if (!this.certTrails.has(signed)) {
      const revocations = this.rules.overlook?.revocation
        ? undefined
        : (this.rules.revocations ?? this.store.revocations);
      this.certTrails.set(signed, this.rules.admits(signed) ? trailOf(signed, revocations) : undefined);
    }
    return this.certTrails.get(signed);
  }

  /** Records a fact, unless it is already known by a trail that revocations hinder no more than this one. */
  private isNews(fact: string, trail: Trail): boolean {
    const trails = this.known.get(fact) ?? [];
    this.budget.steps -= trails.length;
    this.step();
    if (trails.some((other) => isAsGood(other, trail))) return false;
    append(this.known, fact, trail);
    return true;
  }

  private explore(key: KeyId): void {
    if (this.explored.has(key)) return;
    this.explored.add(key);
    this.step();
    this.work.push(() => this.useMembership({ term: key, key, person: undefined, trail: EMPTY_TRAIL }));
  }

  private addMembership({ term, key, person }: Signatory, trail: Trail | undefined): void {
    if (!trail || !this.isNews(`${term} ${key} ${person ?? ''}`, trail)) return;
    this.work.push(() => this.useMembership({ term, key, person, trail }));
  }

  private useMembership(member: Membership): void {
    append(this.byKey, member.key, member);
    append(this.byTerm, member.term, member);
    for (const signed of this.store.aboutPlace(member.term, this.rules.resource)) {
      const { cert } = signed;
      if (cert.kind === 'auth') this.useGrant(signed, cert, member);
      else if (cert.subject.kind === 'term') {
        const trail = this.trailFor(signed);
        const term = cert.issuer + nameId(cert.name);
        this.addMembership(
          { term, key: member.key, person: member.person ?? term },
          trail && follow(trail, member.trail),
        );
      }
    }

    if (member.term === member.key) return;
    const [owner = '', name, ...more] = member.term.split('/');
    if (name === undefined) return;
    for (const tail of this.byOwner.get(member.key) ?? []) this.link(member, tail);
    if (more.length === 0 && this.store.hasLaterName(`/${name}`)) {
      append(this.byOwner, owner, member);
      this.explore(owner);
      for (const head of this.byKey.get(owner) ?? []) this.link(head, member);
    }
  }

  /** From "X is in `K a`" and "Y is in `X b`" follows "Y is in `K a b`". */
  private link(head: Membership, tail: Membership): void {
    this.step();
    const term = head.term + tail.term.slice(head.key.length);
    if (this.store.hasLinkedTerm(term)) this.addMembership({ ...tail, term }, follow(head.trail, tail.trail));
  }

  /** The ways in which a right that `cert` gives to `holder` reaches the subject. */
  private onward(cert: AuthCert, holder: KeyId): Omit<Authorisation, 'issuer'>[] {
    const passes = cert.propagate || this.rules.overlook?.propagate;
    const delegated = passes ? (this.authorities.get(holder) ?? []) : [];
    const arrives = holder === this.subject && (passes || !this.rules.mustBeDelegable);
    return arrives ? [{ trail: EMPTY_TRAIL, delegable: cert.propagate }, ...delegated] : delegated;
  }

  private signatories(cert: AuthCert, member: Membership): (Membership & { delegable: boolean })[] {
    const { term, key, person } = member;
    const signatories = [];
    for (const { trail: rest, delegable } of this.onward(cert, key)) {
      const trail = follow(member.trail, rest);
      if (trail) signatories.push({ term, key, person, trail, delegable });
    }
    return signatories;
  }

  private useGrant(signed: SignedCert, cert: AuthCert, member: Membership): void {
    this.step();
    const own = this.signatories(cert, member);
    const trail = own.length > 0 ? this.trailFor(signed) : undefined;
    if (!trail) return;
    if (cert.subject.kind !== 'threshold' || this.rules.overlook?.threshold) {
      for (const signatory of own)
        this.addAuthority(cert.issuer, follow(trail, signatory.trail), signatory.delegable);
      return;
    }
    const signatoriesOf = (term: string): typeof own =>
      (this.byTerm.get(term) ?? []).flatMap((other) => this.signatories(cert, other));
    for (const quorum of quorums(cert.subject, signatoriesOf, this.step)) {
      const joined = follow(trail, sideBySide(quorum.map((signatory) => signatory.trail)));
      this.addAuthority(
        cert.issuer,
        joined,
        quorum.every((signatory) => signatory.delegable),
      );
      // No other quorum can do better than one that no revocation touches.
      if (joined && isAsGood(joined, trail)) return;
    }
  }

  private addAuthority(issuer: KeyId, trail: Trail | undefined, delegable: boolean): void {
    if (!trail || !this.isNews(issuer, trail)) return;
    append(this.authorities, issuer, { issuer, trail, delegable });
    this.work.push(() => {
      for (const member of this.byKey.get(issuer) ?? []) {
        for (const signed of this.store.aboutPlace(member.term, this.rules.resource)) {
          if (signed.cert.kind === 'auth') this.useGrant(signed, signed.cert, member);
        }
      }
      this.explore(issuer);
    });
  }
}
