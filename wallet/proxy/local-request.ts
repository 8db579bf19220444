import { timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { z } from 'zod';
import { readValue } from '../../shared/storage/values.ts';
import type { WalletDatabase } from '../database.ts';

export const SECRET_ADDRESS = 'loopback-address ';

const secretAddressSchema = z.object({ port: z.number(), secret: z.string() });

/** An address that the first release gave out: `http://SECRET.localhost:PORT/`, or `http://127.0.0.1:PORT/SECRET/`. */
export type SecretAddress = z.infer<typeof secretAddressSchema>;

export function secretAddressOf(db: WalletDatabase, resource: string): Promise<SecretAddress | undefined> {
  return readValue(db, SECRET_ADDRESS + resource, secretAddressSchema);
}

/** How a request named the address. */
export interface LocalRequest {
  readonly origin: string;
  /** What stands for the application's root, with no closing slash. */
  readonly root: string;
  readonly target: string;
  /** Set where `root` holds a secret, which the application must not learn. */
  readonly isSecret: boolean;
}

function startsWithSecret(text: string, start: string): boolean {
  const [whole, wanted] = [Buffer.from(text), Buffer.from(start)];
  return whole.length >= wanted.length && timingSafeEqual(whole.subarray(0, wanted.length), wanted);
}

/** Nothing for a foreign Host, as a site has that points its own name at this computer. */
export function readLocalRequest(
  { headers: { host = '' }, url = '', socket: { localPort } }: IncomingMessage,
  earlier: SecretAddress | undefined,
): LocalRequest | undefined {
  if (!url.startsWith('/')) return undefined;
  const origin = `http://${host.toLowerCase()}`;
  const secret = earlier?.port === localPort ? earlier?.secret : undefined;
  if (origin === `http://127.0.0.1:${localPort}` || origin === `http://localhost:${localPort}`)
    return secret && startsWithSecret(url, `/${secret}/`)
      ? { origin, root: `${origin}/${secret}`, target: url.slice(secret.length + 1), isSecret: true }
      : { origin, root: origin, target: url, isSecret: false };
  return secret &&
    startsWithSecret(`${origin}/`, `http://${secret}.localhost:${localPort}/`) &&
    !host.includes('/')
    ? { origin, root: origin, target: url, isSecret: true }
    : undefined;
}
