import type { AuditEvent } from '../../shared/api/admin/audit.ts';
import type { ServiceMove } from '../../shared/api/admin/operations/services.ts';
import { ProcuraError } from '../../shared/base/errors.ts';
import type { VerifiedCert } from '../../shared/spki/verify.ts';
import type { Authority } from '../gct/authority.ts';

/** An address stays its service's after a move, since a wallet or a link may still use it. */
export function requireFreeAddress({ host }: Pick<Authority, 'host'>, address: string, own?: string): void {
  const listed = host.addressBook.locations.listed(address);
  const holder = host.directory().find(({ url }) => url === listed && url !== own);
  if (holder)
    throw new ProcuraError(
      'conflict',
      `${address} is or was the address of ${holder.name}. Choose another host or port; nothing was changed.`,
    );
}

function signLocation(authority: Authority, url: string, moves: readonly string[]): VerifiedCert {
  const { records, at } = authority.people();
  return authority.sign(records.statement('location', url, { moves: [...moves] }, at));
}

/** The records that let other services use the addresses of these. */
export function freedAddresses(authority: Authority, urls: readonly string[]): VerifiedCert[] {
  const { locations } = authority.host.addressBook;
  return urls
    .filter((url) => locations.movesOf(url).length > 0)
    .map((url) => signLocation(authority, url, []));
}

/** Says where services are from now on, all or none. */
export function relocate(authority: Authority, moves: readonly ServiceMove[], dryRun = false): Promise<void> {
  const { host, config } = authority;
  const { locations } = host.addressBook;
  return authority.mutex.runExclusive(async () => {
    const real = moves.filter(({ url, to }) => locations.current(url) !== to);
    const events = real.map(({ url, to }): AuditEvent => {
      const service = host.directory().find((listed) => listed.url === url);
      if (!service) throw new ProcuraError('not-found', `The organisation has no service at ${url}.`);
      requireFreeAddress(authority, to, url);
      if (moves.some((other) => other.url !== url && other.to === to))
        throw new ProcuraError(
          'conflict',
          `Two services cannot both move to ${to}. Give each a port of its own.`,
        );
      const reason = `from ${locations.current(url)} to ${to}`;
      return {
        kind: 'administration',
        outcome: 'moved',
        key: host.key,
        by: config.name,
        to: service.name,
        reason,
      };
    });
    if (dryRun || real.length === 0) return;
    const certs = real.map(({ url, to }) =>
      signLocation(authority, url, [...locations.movesOf(url).filter((earlier) => earlier !== to), to]),
    );
    await authority.keep({ certs }, { announce: true, isRoutine: true, events });
  });
}
