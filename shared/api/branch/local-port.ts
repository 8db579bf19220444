import { hashOf } from '../../spki/hash.ts';
import type { CatalogueEntry } from './operations.ts';

/** Clear of the ports that browsers refuse, and below those that systems hand out by themselves. */
export const LOCAL_PORTS = { first: 11_000, count: 9000 } as const;

/** The port at which every wallet tries to serve a resource. Released addresses rest on it, so it never changes. */
export function localPortOf({ resource, localPort }: Pick<CatalogueEntry, 'resource' | 'localPort'>): number {
  const drawn = parseInt(hashOf(Buffer.from(resource)).slice(0, 8), 16);
  return localPort ?? LOCAL_PORTS.first + (drawn % LOCAL_PORTS.count);
}

export function nextLocalPort(port: number): number {
  const { first, count } = LOCAL_PORTS;
  return first + ((((port + 1 - first) % count) + count) % count);
}
