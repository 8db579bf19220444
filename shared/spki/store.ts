import { append, keepOnly, unique } from '../base/collections.ts';
import type { Bundle, SignedCert } from './bundle.ts';
import { GrantIndex } from './grant-index.ts';
import type { HashId } from './hash.ts';
import type { KeyId } from './key.ts';
import { Revocations } from './revocations.ts';
import { nameId, termId, termsOf } from './subject.ts';
import { Succession } from './succession.ts';
import { type VerifiedCrl, verifyCertBy, verifyCrl } from './verify.ts';

/** Some of what a store holds. */
export interface Contents {
  readonly certs: readonly SignedCert[];
  readonly crls: readonly VerifiedCrl[];
}

/** So few certs are looked through sooner than indexed. */
const FEW = 8;

const NO_SUCCESSORS = new Succession();

/** Certs, indexed so that a search touches only those near its subject. Signatures are checked on first use. */
export class CertStore {
  readonly revocations: Revocations;
  readonly succession: Succession;
  /** The certs about a keyholder, in the order they came, until a removal makes a new list. They say something, and grant nothing. */
  statements: SignedCert[] = [];
  /** Those that do grant, in the same way. */
  grants: SignedCert[] = [];
  private readonly byHash = new Map<HashId, SignedCert>();
  private readonly bySubject = new Map<string, SignedCert[]>();
  private readonly byIssuer = new Map<KeyId, SignedCert[]>();
  private readonly byName = new Map<string, SignedCert[]>();
  /** For linked names `K a b c`: the ids of `K a b` and `K a b c`, and the later names `b` and `c`. */
  private readonly linkedTerms = new Set<string>();
  private readonly laterNames = new Set<string>();

  private readonly grantIndexes = new Map<string, GrantIndex>();

  constructor(contents: Partial<Bundle> = {}, revocations = new Revocations(), succession = NO_SUCCESSORS) {
    this.revocations = revocations;
    this.succession = succession;
    this.add(contents);
  }

  add({ certs = [], crls = [] }: Partial<Bundle>): void {
    for (const signed of certs) this.index(signed);
    for (const list of crls.flatMap(
      (signed) => verifyCrl(signed, (key) => this.succession.holderOf(key).principal) ?? [],
    ))
      this.revocations.add(list);
  }

  remove({ certs, crls }: Contents): void {
    this.revocations.remove(crls);
    if (certs.length === 0) return;
    for (const { cert } of certs) this.byHash.delete(cert.hash);
    const isKept = ({ cert }: SignedCert): boolean => this.byHash.has(cert.hash);
    for (const index of [this.bySubject, this.byIssuer, this.byName]) keepOnly(index, isKept);
    this.statements = this.statements.filter(isKept);
    this.grants = this.grants.filter(isKept);
    this.grantIndexes.clear();
  }

  private index(signed: SignedCert): void {
    const { hash, issuer, subject } = signed.cert;
    if (this.byHash.has(hash)) return;
    this.byHash.set(hash, signed);
    if (subject.kind === 'keyholder') this.statements.push(signed);
    else if (signed.cert.kind === 'auth') this.grants.push(signed);
    append(this.byIssuer, issuer, signed);
    if (signed.cert.kind === 'name') append(this.byName, issuer + nameId(signed.cert.name), signed);
    if (subject.kind === 'term' && subject.names.length < 2)
      return append(this.bySubject, termId(subject), signed);
    const terms = termsOf(subject);
    for (const id of unique(terms.map(termId))) append(this.bySubject, id, signed);
    for (const term of terms) {
      term.names.slice(1).forEach((name, index) => {
        this.laterNames.add(nameId(name));
        this.linkedTerms.add(termId({ ...term, names: term.names.slice(0, index + 2) }));
      });
    }
  }

  get(hash: HashId): SignedCert | undefined {
    return this.byHash.get(hash);
  }

  all(): SignedCert[] {
    return [...this.byHash.values()];
  }

  /** Certs whose subject is, or has in a threshold, the term with this id. */
  about(id: string): readonly SignedCert[] {
    return this.bySubject.get(id) ?? [];
  }

  /** The same, less any that are for another resource. */
  aboutPlace(id: string, resource: string | undefined): readonly SignedCert[] {
    const certs = this.about(id);
    if (resource === undefined || certs.length <= FEW) return certs;
    const index = this.grantIndexes.get(id) ?? new GrantIndex();
    this.grantIndexes.set(id, index);
    return index.covering(certs, resource);
  }

  /** The name certs for the local name with this id. */
  defining(id: string): readonly SignedCert[] {
    return this.byName.get(id) ?? [];
  }

  issuedBy(key: KeyId): readonly SignedCert[] {
    return this.byIssuer.get(key) ?? [];
  }

  hasLinkedTerm(id: string): boolean {
    return this.linkedTerms.has(id);
  }

  hasLaterName(id: string): boolean {
    return this.laterNames.has(id);
  }
}

/** A store in which the statements about keys among the certs count, as far as they lead from `root`. */
export function storeUnder(root: KeyId, { certs, crls }: Bundle): CertStore {
  const succession = new Succession(root);
  succession.add(certs);
  const judged = (signed: SignedCert): SignedCert => {
    const { issuer } = signed.cert;
    if (succession.keysOf(issuer).length === 1) return signed;
    return (
      verifyCertBy(signed, (key) => succession.principalOf(key) === issuer) ?? { ...signed, signatures: [] }
    );
  };
  return new CertStore({ certs: certs.map(judged), crls }, new Revocations(), succession);
}
