import { X509Certificate } from 'node:crypto';
import { isIP } from 'node:net';
import { createSecureContext } from 'node:tls';
import { type Attention, WARNING_PERIOD } from '../../../shared/api/admin/operations/services.ts';
import { messageOf, ProcuraError } from '../../../shared/base/errors.ts';
import { addressOf, type HostConfig } from '../config.ts';
import { readConfigured } from '../keys.ts';
import { type ListenOptions, placeOf } from './server.ts';

/** Reads a service's certificate and key, and refuses a pair that no client would accept for its URL. */
export async function readTls(config: HostConfig): Promise<ListenOptions['tls']> {
  if (!config.tls) return undefined;
  const cert = await readConfigured(config, 'tls.cert', config.tls.cert);
  const key = await readConfigured(config, 'tls.key', config.tls.key, { isSecret: true });
  try {
    createSecureContext({ cert, key });
  } catch (error) {
    throw new ProcuraError(
      'bad-config',
      `"tls" needs a PEM certificate and its unencrypted PEM key (${messageOf(error)}).`,
    );
  }
  const [certificate, { host }] = [new X509Certificate(cert), placeOf(addressOf(config))];
  if (!(isIP(host) ? certificate.checkIP(host) : certificate.checkHost(host)))
    throw new ProcuraError(
      'bad-config',
      `The certificate in "tls.cert" is not for ${host}. Get one that names it.`,
    );
  return { cert, key };
}

/** A service's certificate, where it ends soon or can no longer be read. */
export async function endingCertificate(config: HostConfig, now: number): Promise<Attention[]> {
  const kind = 'tls_certificates_ending';
  try {
    const tls = await readTls(config);
    const until = tls ? Date.parse(new X509Certificate(tls.cert).validTo) : Infinity;
    const message = `Its TLS certificate ends. Put a new one in ${config.tls?.cert}: it is taken up within a minute.`;
    return until - now <= WARNING_PERIOD ? [{ kind, until, message }] : [];
  } catch (error) {
    return [
      { kind, message: `It would not start again, and takes up no new TLS certificate: ${messageOf(error)}` },
    ];
  }
}
