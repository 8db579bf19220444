import { MINUTE, SECOND } from '../../shared/base/time.ts';
import type { KeyId, KeyType } from '../../shared/spki/key.ts';
import type { Signer } from '../../shared/spki/signer.ts';
import type { Host } from '../host/host.ts';
import type { KeyOwner } from '../host/known-names.ts';

const LIFETIME = 5 * MINUTE;
const ALGORITHMS: Record<KeyType, string> = { ed25519: 'EdDSA', p256: 'ES256', rsa: 'RS256' };

function encode(part: object): string {
  return Buffer.from(JSON.stringify(part)).toString('base64url');
}

/** The branch's own key, as an RFC 7517 key set. */
export function keySetOf({ publicKey, type }: Signer): object {
  return { keys: [{ ...publicKey.material?.jwk, kid: publicKey.id, alg: ALGORITHMS[type], use: 'sig' }] };
}

/** JWTs that tell one application who calls. One that leaks is good for that person, there, for minutes. */
export class IdentityTokens {
  private readonly host: Pick<Host, 'now' | 'origin' | 'sender'>;
  /** A `KeyOwner` is made anew after a minute, or after any news, and its tokens with it. */
  private readonly issued = new WeakMap<KeyOwner, Map<string, string>>();

  constructor(host: Pick<Host, 'now' | 'origin' | 'sender'>) {
    this.host = host;
  }

  private sign(key: KeyId, person: KeyOwner, audience: string): string {
    const { signer } = this.host.sender;
    const now = Math.floor(this.host.now() / SECOND);
    const claims = {
      iss: this.host.origin,
      aud: audience,
      sub: `${person.id}@${person.office}`,
      preferred_username: person.handle,
      name: person.name,
      email: person.email,
      groups: person.groups,
      device: key,
      // An application whose clock is a little behind must not take it for one from the future.
      iat: now - MINUTE / SECOND,
      exp: now + LIFETIME / SECOND,
    };
    const signed = `${encode({ alg: ALGORITHMS[signer.type], typ: 'JWT', kid: signer.publicKey.id })}.${encode(claims)}`;
    return `${signed}.${signer.sign(Buffer.from(signed)).toString('base64url')}`;
  }

  tokenFor(key: KeyId, person: KeyOwner, audience: string): string {
    const own = this.issued.get(person) ?? new Map<string, string>();
    const token = own.get(audience) ?? this.sign(key, person, audience);
    this.issued.set(person, own.set(audience, token));
    return token;
  }
}
