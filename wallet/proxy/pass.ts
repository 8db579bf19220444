import { createHmac, randomBytes } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { RESERVED_PATH } from '../../shared/api/branch/operations.ts';
import { isSameSecret } from '../../shared/base/secrets.ts';
import { MINUTE } from '../../shared/base/time.ts';
import { keepFirstValue } from '../../shared/storage/values.ts';
import type { StoredWallet } from '../wallet.ts';

export const ENTER_PATH = `${RESERVED_PATH}enter`;
export const PASS_HEADER = 'procura-pass';
export const PASS_USER = 'procura';

const TICKET_LIFETIME = 10 * MINUTE;
const COOKIE_LIFETIME = 400 * 24 * 60 * 60;

/** Tells a wallet's owner from other users of the computer, where the system does not say who owns a connection. */
export class Pass {
  readonly secret: string;
  private readonly cookieName: string;
  private readonly spent = new Set<string>();

  private constructor(secret: string, cookieName: string) {
    this.secret = secret;
    this.cookieName = cookieName;
  }

  static async of({ db, key }: Pick<StoredWallet, 'db' | 'key'>): Promise<Pass> {
    const secret = await keepFirstValue(db, 'local-pass', randomBytes(16).toString('hex'));
    return new Pass(secret, `${PASS_HEADER}-${key.slice(0, 8)}`);
  }

  /** As a program sends it that takes a user name and a password. */
  isAuthorization(value = ''): boolean {
    return isSameSecret(value, `Basic ${Buffer.from(`${PASS_USER}:${this.secret}`).toString('base64')}`);
  }

  isShown({ cookie = '', authorization, [PASS_HEADER]: header = '' }: IncomingHttpHeaders): boolean {
    return (
      cookie.split(/;\s*/).some((pair) => isSameSecret(pair, `${this.cookieName}=${this.secret}`)) ||
      isSameSecret(String(header), this.secret) ||
      this.isAuthorization(authorization)
    );
  }

  private ticketAt(time: number): string {
    return `${time}.${createHmac('sha256', this.secret).update(String(time)).digest('base64url')}`;
  }

  /** A link that gives a browser its cookie, once, and goes on to `target`. It may stand on a command line, so it does not hold the pass. */
  entrance(origin: string, target: string): string {
    return `${origin}${ENTER_PATH}?${new URLSearchParams({ ticket: this.ticketAt(Date.now()), to: target })}`;
  }

  /** The `Set-Cookie` that a ticket earns, if it is good. */
  redeem(ticket: string): string | undefined {
    const time = parseInt(ticket);
    if (!isSameSecret(ticket, this.ticketAt(time)) || Math.abs(Date.now() - time) > TICKET_LIFETIME)
      return undefined;
    if (this.spent.has(ticket)) return undefined;
    this.spent.add(ticket);
    return `${this.cookieName}=${this.secret}; Path=/; Max-Age=${COOKIE_LIFETIME}; HttpOnly; SameSite=Lax`;
  }
}
