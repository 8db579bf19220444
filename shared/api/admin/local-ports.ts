import { ProcuraError } from '../../base/errors.ts';
import { localPortOf, nextLocalPort } from '../branch/local-port.ts';
import type { AdminClient } from './client.ts';
import { ADMIN_ROUTES } from './operations/resources.ts';

/** The ports that browsers refuse to open, above the system's own (the Fetch standard's "bad ports"). */
const REFUSED_BY_BROWSERS = [
  1719, 1720, 1723, 2049, 3659, 4045, 4190, 5060, 5061, 6000, 6566, 6665, 6666, 6667, 6668, 6669, 6679, 6697,
  10_080,
];

/** The port at which wallets are to serve a resource: the one that is `wanted`, or that it has, or one that no other has. */
export async function chooseLocalPort(
  client: AdminClient,
  resource: string,
  { wanted, isWeb }: { wanted?: number; isWeb: boolean },
): Promise<number> {
  const answers = await client.callEach(client.services('branch'), ADMIN_ROUTES, {});
  const routes = answers.flatMap(({ output = [] }) => output);
  const holderOf = (port: number): string | undefined =>
    routes.find((route) => route.localPort === port && route.resource !== resource)?.resource;
  if (wanted !== undefined) {
    const problem = holderOf(wanted)
      ? `${holderOf(wanted)} has the local port ${wanted}.`
      : isWeb && REFUSED_BY_BROWSERS.includes(wanted) && `Browsers refuse to open port ${wanted}.`;
    if (problem) throw new ProcuraError('bad-input', `${problem} Choose another.`);
    return wanted;
  }
  const own = routes.find((route) => route.resource === resource)?.localPort;
  let port = own ?? localPortOf({ resource });
  while (own === undefined && holderOf(port)) port = nextLocalPort(port);
  return port;
}
