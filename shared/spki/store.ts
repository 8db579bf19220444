import { append, unique } from '../base/collections.ts';
import type { Bundle, SignedCert } from './bundle.ts';
import { GrantIndex } from './grant-index.ts';
import type { HashId } from './hash.ts';
import type { KeyId } from './key.ts';
import { Revocations } from './revocations.ts';
import { nameId, termId, termsOf } from './subject.ts';
import { verifyCrl } from './verify.ts';

/** So few certs are looked through sooner than indexed. */
const FEW = 8;

/** Certs, indexed so that a search touches only those near its subject. Signatures are checked on first use. */
export class CertStore {
  readonly revocations: Revocations;
  /** The certs about a keyholder, in the order they came. They say something, and grant nothing. */
  readonly statements: SignedCert[] = [];
  private readonly byHash = new Map<HashId, SignedCert>();
  private readonly bySubject = new Map<string, SignedCert[]>();
  private readonly byIssuer = new Map<KeyId, SignedCert[]>();
  private readonly byName = new Map<string, SignedCert[]>();
  /** For linked names `K a b c`: the ids of `K a b` and `K a b c`, and the later names `b` and `c`. */
  private readonly linkedTerms = new Set<string>();
  private readonly laterNames = new Set<string>();

  private readonly grantIndexes = new Map<string, GrantIndex>();

  constructor(contents: Partial<Bundle> = {}, revocations = new Revocations()) {
    this.revocations = revocations;
    this.add(contents);
  }

  add({ certs = [], crls = [] }: Partial<Bundle>): void {
    for (const signed of certs) this.index(signed);
    for (const list of crls.flatMap((signed) => verifyCrl(signed) ?? [])) this.revocations.add(list);
  }

  private index(signed: SignedCert): void {
    const { hash, issuer, subject } = signed.cert;
    if (this.byHash.has(hash)) return;
    this.byHash.set(hash, signed);
    if (subject.kind === 'keyholder') this.statements.push(signed);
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
