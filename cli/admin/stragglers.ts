import type { Stragglers } from '../../shared/api/admin/change-over.ts';
import type { ListedService } from '../../shared/api/admin/directory.ts';
import { listInWords } from '../../shared/base/text.ts';

export function namesOf(services: readonly ListedService[]): string {
  return listInWords(services.map(({ name }) => name));
}

export function outdatedLines({ outdated, outdatedWallets }: Stragglers, change: string): string[] {
  const devices = `${outdatedWallets} ${outdatedWallets === 1 ? 'device' : 'devices'}`;
  const who = [...outdated.map(({ name }) => name), ...(outdatedWallets > 0 ? [devices] : [])];
  return who.length > 0
    ? [`Still on a release that cannot follow ${change}, and cut off until updated: ${listInWords(who)}.`]
    : [];
}
