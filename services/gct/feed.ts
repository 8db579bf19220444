import { uniqueBy } from '../../shared/base/collections.ts';
import type { Peer } from '../../shared/http/transport.ts';
import { NAMES } from '../../shared/organisation/name-space.ts';
import { FEED, type Follower, LONG_POLL } from '../host/feed.ts';
import type { Authority, AuthorityView } from './authority.ts';
import type { GctTables } from './database.ts';

const FEED_PAGE = 200;

export function serveFeed(authority: AuthorityView, follower: Follower<GctTables>): void {
  const { host } = authority;
  host.json(FEED, async ({ position, wait }, { principal }) => {
    const nameSpace = authority.nameSpace();
    const isListed = host.directory().some((listed) => listed.key === principal);
    if (!isListed && ![NAMES.gcts, NAMES.services].some((name) => nameSpace.includes(principal, name)))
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

/** Those that it trusts by IDTR, and every office that headquarters lists, so that revocations travel without headquarters. */
export async function sourcesOf({ host }: Pick<Authority, 'host'>): Promise<Peer[]> {
  const offices = host.directory().filter(({ kind, key }) => kind === 'office' && key !== host.key);
  return uniqueBy(
    [...(await host.db.selectFrom('peers').selectAll().execute()), ...offices],
    ({ key }) => key,
  );
}
