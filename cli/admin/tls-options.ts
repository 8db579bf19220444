import type { Command } from 'commander';
import { ProcuraError } from '../../shared/base/errors.ts';

export interface TlsOptions {
  tlsCert?: string;
  tlsKey?: string;
  ca?: string;
}

export function withTlsOptions(command: Command): Command {
  return command
    .option('--tls-cert <file>', 'a PEM certificate for that name; needed off loopback')
    .option('--tls-key <file>', 'its PEM key')
    .option('--ca <file>', "your company's certificate authority, if the system does not know it");
}

export function tlsOf({ tlsCert, tlsKey }: TlsOptions): { cert: string; key: string } | undefined {
  if (!tlsCert !== !tlsKey) throw new ProcuraError('bad-input', 'Give both --tls-cert and --tls-key.');
  return tlsCert && tlsKey ? { cert: tlsCert, key: tlsKey } : undefined;
}
