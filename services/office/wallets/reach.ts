import { unique } from '../../../shared/base/collections.ts';
import { DAY } from '../../../shared/base/time.ts';
import { guardedAddress } from '../../../shared/organisation/branches.ts';
import { rightsOf } from '../../../shared/organisation/downstream.ts';
import { givenBy, isOwnName, namesIn } from '../../../shared/organisation/grants.ts';
import { Locations } from '../../../shared/organisation/locations.ts';
import type { People } from '../../../shared/organisation/people.ts';
import { overlap } from '../../../shared/organisation/rules.ts';
import type { CertState } from '../../../shared/organisation/state.ts';
import { sameAtom } from '../../../shared/sexp/sexp.ts';
import type { SignedCert } from '../../../shared/spki/bundle.ts';
import type { AuthCert, Cert } from '../../../shared/spki/cert.ts';
import { intersect } from '../../../shared/spki/intersect.ts';
import type { KeyId } from '../../../shared/spki/key.ts';
import { keysOf } from '../../../shared/spki/resolve.ts';
import { ancestorsOrSelf } from '../../../shared/spki/resource.ts';
import { Search } from '../../../shared/spki/search.ts';
import type { CertStore } from '../../../shared/spki/store.ts';
import { nameId, type Subject, type Term, term, termId, termsOf } from '../../../shared/spki/subject.ts';
import { isNothing } from '../../../shared/spki/tag.ts';
import { TOPIC } from './topics.ts';

/** For so long after a membership ends, a wallet still hears what came through it, and can say why that has ended. */
const AFTERMATH = 30 * DAY;

function overlaps(a: Cert, b: Cert): boolean {
  return rightsOf(a).some((right) => rightsOf(b).some((other) => overlap(right, other)));
}

/** The terms that a key is in, and the name certs that put it there. */
interface Standing {
  readonly terms: readonly string[];
  readonly names: ReadonlySet<SignedCert>;
}

/** The certs that are one person's business, the people whom they name, and the topics on which that could change. */
export class Reach {
  /** What names the owner or is given to them, what that rests on, and what flows from them. */
  readonly own = new Set<SignedCert>();
  readonly above = new Set<SignedCert>();
  readonly below = new Set<SignedCert>();
  /** The ids of people and groups. */
  readonly named = new Set<string>();
  readonly topics = new Set<string>([TOPIC.everyone]);
  private readonly people: People;
  private readonly store: CertStore;
  private readonly root: KeyId;
  private readonly defined = new Set<string>();
  private readonly standings = new Map<KeyId, Standing>();

  constructor({ people, root }: CertState) {
    this.people = people;
    this.store = people.store;
    this.root = root;
  }

  private standingOf(key: KeyId): Standing {
    const known = this.standings.get(key);
    if (known) return known;
    const { store } = this;
    const since = this.people.at - AFTERMATH;
    const admits = ({ cert }: SignedCert): boolean =>
      cert.kind === 'name' &&
      cert.period.notAfter >= since &&
      !store.revocations
        .naming(cert)
        .some(({ revoker, crl }) => revoker === cert.issuer && (crl.date ?? 0) < since);
    const terms = unique(
      new Search(store, key, { admits, resource: '', overlook: { revocation: true } }).terms(),
    );
    const names = terms.flatMap((id) => store.aboutPlace(id, '')).filter(({ cert }) => cert.kind === 'name');
    const standing = { terms, names: new Set(names) };
    this.standings.set(key, standing);
    return standing;
  }

  /** The name certs by which a key is in a subject, and none that put it into anything else. */
  private namesInto(subject: Subject, key: KeyId): SignedCert[] {
    const { names } = this.standingOf(key);
    const path = new Set<SignedCert>();
    const visit = (inner: Term): void => {
      const [first, ...rest] = inner.names;
      const owners =
        rest.length > 0 ? this.ownersOf({ ...inner, names: inner.names.slice(0, -1) }, path) : [inner.key];
      const last = rest.at(-1) ?? first;
      for (const signed of names) {
        const { cert } = signed;
        if (
          !last ||
          path.has(signed) ||
          cert.kind !== 'name' ||
          !sameAtom(cert.name, last) ||
          !owners.includes(cert.issuer)
        )
          continue;
        path.add(signed);
        termsOf(cert.subject).forEach(visit);
      }
    };
    termsOf(subject).forEach(visit);
    return [...path];
  }

  private ownersOf(name: Term, path: Set<SignedCert>): KeyId[] {
    this.topics.add(TOPIC.name(termId(name)));
    return keysOf(this.store, name, (signed) => Boolean(path.add(signed)));
  }

  /** Headquarters' list of services, their keys and locations, and who guards which address. */
  addServices(): this {
    for (const signed of [
      ...this.store.succession.statements(),
      ...new Locations(this.store, this.root).certs,
    ])
      this.above.add(signed);
    const guards = new Set([this.root]);
    for (const key of guards)
      for (const signed of this.store.issuedBy(key)) {
        const { cert } = signed;
        const isGuard = guardedAddress(cert) !== undefined;
        if (isGuard || (cert.kind === 'name' && key === this.root)) this.above.add(signed);
        if (isGuard && cert.kind === 'auth' && cert.propagate)
          for (const each of termsOf(cert.subject)) guards.add(each.key);
      }
    return this;
  }

  /** The name certs that say who a key is. */
  namesOf(key: KeyId): SignedCert[] {
    return [...this.standingOf(key).names];
  }

  addHeld(key: KeyId): this {
    const { store, people, topics } = this;
    for (const id of this.standingOf(key).terms) {
      topics.add(TOPIC.about(id));
      for (const signed of store.about(id)) this.own.add(signed);
    }
    const grants = new Set([...this.own].filter(({ cert }) => cert.kind === 'auth'));
    for (const { cert } of grants)
      for (const signed of this.namesInto(cert.subject, key)) this.above.add(signed);
    for (const { cert } of grants) {
      if (cert.issuer === this.root) continue;
      const isOffice = cert.issuer === people.office;
      const resources = rightsOf(cert).map(({ resource }) => resource);
      const { terms } = this.standingOf(cert.issuer);
      // An office holds every resource, and never gives more than it holds.
      for (const topic of isOffice
        ? resources.flatMap(ancestorsOrSelf).map(TOPIC.lease)
        : terms.map(TOPIC.power))
        topics.add(topic);
      const sources = terms
        .flatMap((id) =>
          isOffice ? resources.flatMap((resource) => store.aboutPlace(id, resource)) : store.about(id),
        )
        .filter(
          (source) =>
            source.cert.kind === 'auth' &&
            source.cert.propagate &&
            !isNothing(intersect(source.cert.tag, (cert as AuthCert).tag)),
        );
      for (const source of sources) {
        grants.add(source);
        for (const signed of [source, ...this.namesInto(source.cert.subject, cert.issuer)])
          this.above.add(signed);
      }
    }
    return this;
  }

  /** The name certs that say who a subject is. They stop at the office's groups, whose members are nobody else's business. */
  private addNamesBehind(subject: Subject): void {
    const { people, store } = this;
    const define = (id: string): void => {
      if (this.defined.has(id)) return;
      this.defined.add(id);
      this.topics.add(TOPIC.name(id));
      for (const signed of store.defining(id)) {
        this.below.add(signed);
        this.addNamesBehind(signed.cert.subject);
      }
    };
    for (const each of termsOf(subject)) {
      const [first, team] = namesIn(each);
      if (first === undefined || each.key !== people.office) continue;
      if (isOwnName(first)) define(termId(each));
      else if (team !== undefined)
        for (const key of people.nameSpace.keysEverOf(first)) define(termId(term(key, team)));
    }
  }

  /** Call it after `addHeld`: a grant that the owner had no power to make shows nothing of what its holders do. */
  addGiven(person: string): this {
    const { people, store, topics } = this;
    const powers = [...this.own].filter(({ cert }) => cert.kind === 'auth' && cert.propagate);
    for (const key of people.nameSpace.keysEverOf(person)) topics.add(TOPIC.signedBy(key));
    const given = new Set(givenBy(people, person));
    for (const signed of given) {
      const { cert } = signed;
      this.below.add(signed);
      this.addNamesBehind(cert.subject);
      if (cert.issuer === people.office)
        for (const each of termsOf(cert.subject)) topics.add(TOPIC.about(termId(each)));
      if (cert.kind !== 'auth' || !cert.propagate || !powers.some((power) => overlaps(power.cert, cert)))
        continue;
      const holders = keysOf(
        store,
        cert.subject,
        ({ cert: naming }) =>
          naming.kind === 'name' && Boolean(topics.add(TOPIC.name(naming.issuer + nameId(naming.name)))),
      );
      for (const each of termsOf(cert.subject)) topics.add(TOPIC.name(termId(each)));
      for (const key of holders.filter((holder) => holder !== people.office)) {
        topics.add(TOPIC.signedBy(key));
        const next = store
          .issuedBy(key)
          .filter(
            (other) => overlaps(other.cert, cert) && powers.some((power) => overlaps(power.cert, other.cert)),
          );
        for (const other of next) given.add(other);
        if (next.length > 0) for (const naming of this.namesInto(cert.subject, key)) this.below.add(naming);
      }
    }
    return this;
  }

  /** Every cert so far. Whoever they name is added to `named`. */
  certs(): SignedCert[] {
    const { people, named } = this;
    const certs = unique([...this.own, ...this.above, ...this.below]);
    for (const key of new Set(certs.map(({ cert }) => cert.issuer))) {
      const owner = key === people.office ? undefined : people.nameSpace.ownerOf(key);
      if (owner) named.add(owner.person);
    }
    for (const { cert } of certs) {
      if (cert.kind === 'name' && cert.issuer === people.office) named.add(cert.name.bytes.toString());
      for (const each of termsOf(cert.subject)) {
        const id =
          each.names.length === 0 && each.key !== people.office
            ? people.nameSpace.ownerOf(each.key)?.person
            : each.key === people.office
              ? namesIn(each)[0]
              : undefined;
        if (id !== undefined) named.add(id);
      }
    }
    return certs;
  }
}
