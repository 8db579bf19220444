import { NAMES } from '../../shared/office/roster.ts';
import { FEED, Follower, LONG_POLL } from '../host/feed.ts';
import { type Environment, Host, type Service } from '../host/host.ts';
import { Administration } from './administration.ts';
import { sweepRequests } from './approval.ts';
import { Authority } from './authority.ts';
import type { GctConfig } from './config.ts';
import { GCT_MIGRATIONS, type GctTables } from './database.ts';
import { serveXkms } from './key-service.ts';
import { serveOffice } from './office.ts';
import { serveTrust } from './token-service.ts';

export interface Gct extends Service {
  readonly admin: Administration;
}

const FEED_PAGE = 200;

function serveFeed(authority: Authority, follower: Follower<GctTables>): void {
  const { host } = authority;
  host.json(FEED, async ({ position, wait }, { key }) => {
    const roster = authority.roster();
    if (![NAMES.gcts, NAMES.services].some((name) => roster.includes(key.id, name)))
      throw authority.stranger();
    const deadline = performance.now() + (wait ? LONG_POLL : 0);
    for (;;) {
      // Both are taken before the page is read, so that neither claims more than it holds.
      const [count, heardFromRootAt] = [host.changes.count, follower.heardFromRootAt()];
      const { bytes, ...page } = await host.certs.announcedAfter(position, FEED_PAGE);
      const remaining = deadline - performance.now();
      if (bytes.length > 0 || remaining <= 0 || host.tasks.signal.aborted)
        return { ...page, bundle: bytes.toString('base64'), heardFromRootAt };
      await host.changes.since(count, host.tasks.signal, remaining);
    }
  });
}

/** Starts a GCT. Its key and configuration make it the root, a branch's or an office's. */
export function startGct(config: GctConfig, environment: Environment): Promise<Gct> {
  return Host.run(config, environment, GCT_MIGRATIONS, async (host: Host<GctTables>) => {
    const authority = new Authority(host, config);
    const follower = new Follower(host, () => authority.endLeaversGrants());
    serveXkms(authority);
    serveTrust(authority);
    serveFeed(authority, follower);
    serveOffice(authority);

    // What was revoked while it was down comes first, before it judges any chain.
    await follower.follow(...(await host.db.selectFrom('peers').selectAll().execute()));
    await authority.endLeaversGrants();
    await sweepRequests(authority);
    await host.listen();
    return { ...host.asService(() => follower.catchUp()), admin: new Administration(authority, follower) };
  });
}
