import type { SignedCert } from '../spki/bundle.ts';
import type { KeyId } from '../spki/key.ts';
import type { CertStore } from '../spki/store.ts';
import { recordFields, Records } from './records.ts';

const ORIGIN = /^https?:\/\/[^/?#]*/i;

export function isLocation(root: KeyId, { cert }: SignedCert): boolean {
  return cert.issuer === root && recordFields(cert)?.[0] === 'location';
}

/**
 * Where services have moved to. A service keeps the address that it was first listed under as its name, since rights, policies
 * and logs refer to that.
 */
export class Locations {
  private readonly records: Records;

  constructor(store: CertStore, root: KeyId) {
    this.records = new Records(store, root);
  }

  get certs(): SignedCert[] {
    return this.records.all('location').map(({ signed }) => signed);
  }

  /** Changes with every move, and is empty before the first. */
  get version(): string {
    return this.records.latest('location');
  }

  /** The addresses that a service has moved to, the present one last. */
  movesOf(listed: string): readonly string[] {
    return this.records.get('location', listed)?.moves ?? [];
  }

  private withOrigin(url: string, choose: (listed: string, moves: readonly string[]) => string): string {
    if (this.records.count('location') === 0) return url;
    const written = ORIGIN.exec(url)?.[0];
    if (!written || !URL.canParse(written)) return url;
    const { origin } = new URL(written);
    const found = this.records
      .all('location')
      .find(({ id, content }) => id === origin || content.moves.includes(origin));
    return found ? choose(found.id, found.content.moves) + url.slice(written.length) : url;
  }

  /** A URL at any address that a service has had, as it is reached now. Other text is left as it is. */
  current(url: string): string {
    return this.withOrigin(url, (listed, moves) => moves.at(-1) ?? listed);
  }

  /** The same URL as rights name it. */
  listed(url: string): string {
    return this.withOrigin(url, (listed) => listed);
  }

  /** A text for people, with each listed address replaced by the present one. */
  inText(text: string): string {
    if (this.records.count('location') === 0) return text;
    return text.replace(
      /https?:\/\/(\[[\da-f:]+\]|[\w-]+(\.[\w-]+)*)(:\d+)?/g,
      (origin) => this.movesOf(origin).at(-1) ?? origin,
    );
  }
}
