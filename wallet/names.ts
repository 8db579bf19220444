import { append } from '../shared/collections.ts';
import { ProcuraError } from '../shared/errors.ts';
import type { Who } from '../shared/ipc/views.ts';
import { type Binding, NAMES, type Roster } from '../shared/office/roster.ts';
import { foldName } from '../shared/search.ts';
import { describeSubject } from '../shared/spki/describe.ts';
import { type KeyId, shortId } from '../shared/spki/key.ts';
import { findMembership } from '../shared/spki/prove.ts';
import { type Subject, term, termId } from '../shared/spki/subject.ts';
import { listInWords, plainText } from '../shared/text.ts';
import type { Wallet } from './wallet.ts';

/** Turns keys and SDSI names into names for the screen. Only a name that leads to the organisation's key is verified. */
export class Names {
  private readonly wallet: Wallet;
  private readonly roster: Roster;
  private index?: Map<string, Binding[]>;

  constructor(wallet: Wallet) {
    this.wallet = wallet;
    this.roster = wallet.roster();
  }

  private get byFoldedName(): Map<string, Binding[]> {
    if (!this.index) {
      this.index = new Map();
      for (const binding of this.roster.people()) append(this.index, foldName(binding.name), binding);
    }
    return this.index;
  }

  everyone(): Who[] {
    return [...this.byFoldedName.values()]
      .flat()
      .map(({ handle }) => this.person(handle))
      .sort((a, b) => a.name.localeCompare(b.name));
  }

  /** A name in the office's name space: a person, or else one of its groups. */
  person(handle: string): Who {
    const binding = this.roster.bindingsOf(handle).at(-1);
    if (!binding) return { kind: 'group', name: plainText(handle), handle, verified: true };
    const hasNamesake = this.byFoldedName
      .get(foldName(binding.name))
      ?.some((other) => other.handle !== handle);
    const name = plainText(hasNamesake ? `${binding.name} (${handle})` : binding.name);
    return {
      kind: 'person',
      name,
      handle,
      verified: true,
      isMe: handle === this.wallet.profile.person.handle,
    };
  }

  key(key: KeyId): Who {
    const owner = this.roster.ownerOf(key);
    if (owner) return this.person(owner.handle);
    const { store, root, profile } = this.wallet;
    if (key === root) return { kind: 'office', name: plainText(profile.organisation.name), verified: true };
    const office = findMembership(store, term(root, NAMES.gcts), key, { at: this.roster.at })?.certs.at(-1)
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
      if (subject.key === this.roster.office && third === undefined) {
        if (second === undefined) return this.person(first);
        if (second === NAMES.deputy) return { ...this.person(first), kind: 'deputy', isMe: false };
        return { kind: 'team', name: plainText(second), verified: true };
      }
    }
    return { kind: 'key', name: plainText(describeSubject(subject)), verified: false };
  }

  /** The people whom a handle, a full name or an e-mail address could mean. */
  candidates(text: string): string[] {
    const folded = foldName(text);
    const handle = folded.replace(/@.*$/, '');
    if (this.roster.keysOf(handle).length > 0) return [handle];
    // Lists often give "Surname, Given".
    const turned = folded
      .split(/\s*,\s*/)
      .reverse()
      .join(' ');
    return (this.byFoldedName.get(folded) ?? this.byFoldedName.get(turned) ?? []).map(
      (binding) => binding.handle,
    );
  }

  requirePerson(text: string): string {
    const [handle, ...others] = this.candidates(text);
    if (handle && others.length === 0) return handle;
    if (handle)
      throw new ProcuraError(
        'bad-input',
        `Several people are called ${text}. Say which: ${listInWords([handle, ...others], 'disjunction')}.`,
      );
    throw new ProcuraError(
      'not-found',
      `Nobody called "${text}" has joined your office. Check the spelling.`,
    );
  }

  /** Whether the office has a group by this name. */
  isGroup(name: string): boolean {
    return (
      this.roster.bindingsOf(name).length === 0 &&
      this.wallet.store.defining(termId(term(this.roster.office, name))).some(this.roster.holds)
    );
  }
}
