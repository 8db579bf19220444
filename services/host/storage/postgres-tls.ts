import { type ConnectionOptions, rootCertificates } from 'node:tls';
import { ProcuraError } from '../../../shared/base/errors.ts';
import type { HostConfig } from '../config.ts';
import { readConfigured } from '../keys.ts';

const MODES = ['disable', 'no-verify', 'prefer', 'require', 'verify-ca', 'verify-full'];
const OLDER_SPELLINGS: Record<string, string> = { true: 'verify-full', 1: 'verify-full', 0: 'disable' };

/** pg reads these in a way of its own, so they are kept from it. */
export const TLS_PARAMETERS = ['ssl', 'sslmode', 'sslrootcert', 'sslcert', 'sslkey', 'uselibpqcompat'];

/** What a URL's `sslmode` asks for. It checks at least as much as PostgreSQL's own clients do. */
export async function tlsFor(
  { searchParams }: URL,
  config: Pick<HostConfig, 'ca' | 'directory'>,
): Promise<ConnectionOptions | false> {
  const [root, cert, key] = await Promise.all(
    ['sslrootcert', 'sslcert', 'sslkey'].map(async (name) => {
      const file = searchParams.get(name);
      return file ? readConfigured({ directory: '.' }, 'database', file) : undefined;
    }),
  );
  const implied = root || cert || searchParams.get('sslnegotiation') === 'direct' ? 'verify-full' : undefined;
  const given = searchParams.get('sslmode') ?? searchParams.get('ssl') ?? implied ?? process.env.PGSSLMODE;
  const mode = given ? (OLDER_SPELLINGS[given] ?? given) : 'disable';
  if (!MODES.includes(mode))
    throw new ProcuraError(
      'bad-config',
      `"${mode}" is not an sslmode that Procura has. Use disable, require, verify-ca or verify-full.`,
    );
  if (mode === 'disable') return false;

  const ca = root ?? (config.ca && [...rootCertificates, await readConfigured(config, 'ca', config.ca)]);
  const isVerifying = mode.startsWith('verify');
  if (mode === 'no-verify' || (!isVerifying && !ca)) return { cert, key, rejectUnauthorized: false };
  // Public authorities sign for anyone, so verify-ca skips the name only under an authority of its own.
  const checksName = mode === 'verify-full' || (isVerifying && !root);
  return { cert, key, ca, ...(!checksName && { checkServerIdentity: () => undefined }) };
}
