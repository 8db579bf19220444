import { BoundedCache } from '../shared/base/bounded-cache.ts';
import { append } from '../shared/base/collections.ts';
import { ProcuraError } from '../shared/base/errors.ts';
import { foldName, givenNameFirst, listInWords, plainText } from '../shared/base/text.ts';
import { isDeputyName, isRequestName, teamHeldIn } from '../shared/organisation/grants.ts';
import { NAMES } from '../shared/organisation/name-space.ts';
import type { People, Person } from '../shared/organisation/people.ts';
import type { SignedCert } from '../shared/spki/bundle.ts';
import { describeSubject } from '../shared/spki/describe.ts';
import { type KeyId, shortId } from '../shared/spki/key.ts';
import { findMembership } from '../shared/spki/prove.ts';
import { keysOf } from '../shared/spki/resolve.ts';
import { type Subject, term } from '../shared/spki/subject.ts';
import type { Who } from '../shared/ui/views.ts';
import type { Profile } from './identity/profile.ts';
import type { WalletCerts } from './wallet.ts';

function domainOf(address: string): string {
  return foldName(address).replace(/^.*@/, '');
}

export function personShown(
  { id, handle, name }: Pick<Person, 'id' | 'handle' | 'name'>,
  hasNamesake: boolean,
  profile: Profile,
): Who {
  return {
    kind: 'person',
    name: plainText(hasNamesake ? `${name} (${handle})` : name),
    handle,
    verified: true,
    isMe: id === profile.person.handle,
  };
}

/** Turns keys and SDSI names into names for the screen. Only a name that leads to the organisation's key is verified. */
export class Names {
  private readonly wallet: WalletCerts;
  private readonly people: People;
  private readonly isOffline: boolean;
  private readonly keys = new BoundedCache<KeyId, Who>(1000);
  private known?: {
    all: Person[];
    byName: Map<string, Person[]>;
    byAddress: Map<string, Person[]>;
    domains: Set<string>;
  };

  /** `isOffline` says that the office could not be asked about names that the wallet does not know. */
  constructor(wallet: WalletCerts, { isOffline = false } = {}) {
    this.isOffline = isOffline;
    this.wallet = wallet;
    this.people = wallet.people();
  }

  private get index(): NonNullable<Names['known']> {
    if (this.known) return this.known;
    const index = {
      all: this.people.everyone().filter(({ hasLapsed }) => !hasLapsed),
      byName: new Map<string, Person[]>(),
      byAddress: new Map<string, Person[]>(),
      domains: new Set<string>(),
    };
    for (const person of index.all) {
      append(index.byName, foldName(person.name), person);
      if (!person.email) continue;
      append(index.byAddress, foldName(person.email), person);
      index.domains.add(domainOf(person.email));
    }
    return (this.known = index);
  }

  /** Those who have joined, and those whose invitation is open. */
  everyone(): Who[] {
    return this.index.all.map(({ id }) => this.person(id)).sort((a, b) => a.name.localeCompare(b.name));
  }

  /** An id in the office's name space: a person, or else one of its groups. */
  person(id: string): Who {
    const person = this.people.person(id);
    const handle = this.people.handleOf(id);
    if (!person) return { kind: 'group', name: plainText(handle), handle, verified: true };
    const hasNamesake = this.index.byName
      .get(foldName(person.name))
      ?.some((other) => other.handle !== handle);
    return personShown(person, Boolean(hasNamesake), this.wallet.profile);
  }

  /** The name of someone whom the office calls by their handle. */
  called(handle: string): string {
    const found = this.people.find(handle);
    return found?.kind === 'person' ? this.person(found.id).name : plainText(handle);
  }

  /** Who answers for a cert: its signer, those who approved it together, or the heir that the office holds it for. */
  giver(signed: SignedCert): Who {
    const { store, records } = this.people;
    const { approvals = [], handOver } = records.get('terms', signed.cert.hash) ?? {};
    if (handOver) return this.person(handOver.heir);
    const others = approvals.includes(signed.cert.hash)
      ? []
      : approvals.flatMap((hash) => store.get(hash) ?? []);
    if (others.length === 0 || this.people.nameSpace.ownerOf(signed.cert.issuer))
      return this.key(signed.cert.issuer);
    const among = others.map(({ cert }) => this.key(cert.issuer));
    return { kind: 'several', name: listInWords(among.map(({ name }) => name)), among, verified: true };
  }

  key(key: KeyId): Who {
    return this.keys.obtain(key, () => this.ownerOf(key));
  }

  private ownerOf(key: KeyId): Who {
    const owner = this.people.nameSpace.ownerOf(key);
    if (owner) return this.person(owner.person);
    const { store, root, profile } = this.wallet;
    if (key === root) return { kind: 'office', name: plainText(profile.organisation.name), verified: true };
    const office = findMembership(store, term(root, NAMES.gcts), key, { at: this.people.at })?.certs.at(-1)
      ?.cert.display;
    return office
      ? { kind: 'office', name: plainText(office), verified: true }
      : { kind: 'key', name: shortId(key), verified: false };
  }

  subject(subject: Subject): Who {
    if (subject.kind === 'threshold') {
      const among = subject.subjects.map((inner) => this.subject(inner));
      const name = `${subject.k} of ${listInWords(among.map((who) => who.name))}`;
      return {
        kind: 'several',
        name,
        needed: subject.k,
        among,
        verified: among.every(({ verified }) => verified),
      };
    }
    if (subject.kind === 'term') {
      const [first, second, third] = subject.names.map(({ bytes }) => bytes.toString());
      if (first === undefined) return this.key(subject.key);
      if (subject.key === this.people.office && third === undefined) {
        const [joint] = isRequestName(first)
          ? keysOf(this.people.store, subject, () => true).flatMap((key) => this.people.store.issuedBy(key))
          : [];
        if (joint) return this.subject(joint.cert.subject);
        const held = teamHeldIn(first);
        if (held !== undefined) return { kind: 'team', name: plainText(held), verified: true };
        if (second === undefined) return this.person(first);
        if (isDeputyName(second)) return { ...this.person(first), kind: 'deputy', isMe: false };
        return { kind: 'team', name: plainText(second), verified: true };
      }
    }
    return { kind: 'key', name: plainText(describeSubject(subject)), verified: false };
  }

  /** Whether an address could be a person's: it is the one on record, or none is and its domain is not a stranger's. */
  fitsAddress(id: string, address: string): boolean {
    const email = this.people.person(id)?.email;
    const { domains } = this.index;
    return email
      ? foldName(email) === foldName(address)
      : domains.size === 0 || domains.has(domainOf(address));
  }

  /** Whether a name could be a person's: one spelling may leave out names that the other has, or give initials. */
  fitsName(id: string, name: string): boolean {
    const words = (text: string): string[] =>
      foldName(text)
        .split(/[^\p{L}\p{N}]+/u)
        .filter(Boolean);
    const [fewer = [], more = []] = [words(name), words(this.people.person(id)?.name ?? '')].sort(
      (a, b) => a.length - b.length,
    );
    return fewer.every((word) =>
      more.some(
        (other) => word === other || (Math.min(word.length, other.length) === 1 && word[0] === other[0]),
      ),
    );
  }

  /** The ids of the people whom a handle, a full name or an e-mail address seems to mean. */
  lookalikes(text: string): string[] {
    const folded = foldName(text);
    const { byName, byAddress } = this.index;
    const found = this.people.find(folded.replace(/@.*$/, ''));
    const turned = givenNameFirst(folded);
    const byHandle = found?.kind === 'person' && !found.hasLapsed ? [found] : undefined;
    return (byAddress.get(folded) ?? byHandle ?? byName.get(folded) ?? byName.get(turned) ?? []).map(
      ({ id }) => id,
    );
  }

  /** The same, less those whose address it cannot be. */
  candidates(text: string): string[] {
    return this.lookalikes(text).filter((id) => !text.includes('@') || this.fitsAddress(id, text));
  }

  /** Handles alone seldom tell namesakes apart. */
  private handleAndAddress(id: string): string {
    const [handle, email] = [this.people.handleOf(id), this.people.person(id)?.email];
    return email ? `${handle} (${plainText(email)})` : handle;
  }

  requirePerson(text: string): string {
    const ids = this.candidates(text);
    if (ids[0] && ids.length === 1) return ids[0];
    if (ids.length > 1)
      throw new ProcuraError(
        'bad-input',
        `Several people are called ${text}. Say which: ${listInWords(
          ids.map((id) => this.handleAndAddress(id)),
          'disjunction',
        )}.`,
      );
    const found = this.people.find(text);
    const why =
      found?.kind === 'person'
        ? `The invitation of ${found.name} has lapsed. Ask your administrator to send another.`
        : this.people.historyOf(text);
    if (!why && this.isOffline)
      throw new ProcuraError(
        'not-found',
        `This wallet knows nobody called "${text}", and your office can't be reached to ask. Check the spelling, or try again later.`,
      );
    throw new ProcuraError(
      'not-found',
      why ?? `Nobody called "${text}" has joined your office, or is invited. Check the spelling.`,
    );
  }

  /** The id of the office's group with this handle. */
  groupCalled(text: string): string | undefined {
    const found = this.people.find(text);
    return found?.kind === 'group' ? found.id : undefined;
  }
}
