import { uniqueBy } from '../../shared/base/collections.ts';
import { MINUTE } from '../../shared/base/time.ts';
import type { Peer } from '../../shared/http/transport.ts';
import { NAMES } from '../../shared/organisation/roster.ts';
import { FEED, Follower, LONG_POLL } from '../host/feed.ts';
import { type Environment, Host, type Service } from '../host/host.ts';
import { serveOversight } from '../host/oversight.ts';
import { Administration } from './administration.ts';
import { sweepRequests } from './approval.ts';
import { Authority } from './authority.ts';
import { reconsider } from './change.ts';
import type { GctConfig } from './config.ts';
import { GCT_MIGRATIONS, type GctTables } from './database.ts';
import { Deposits, keepDeposits } from './deposits.ts';
import { serveGrants } from './grants.ts';
import { serveXkms } from './key-service.ts';
import { serveOffice } from './office.ts';
import { servePeople } from './people.ts';
import { serveRegistry } from './registry.ts';
import { serveRules } from './rules.ts';
import { routedRequests, serveSurvey } from './survey.ts';
import { serveTrust } from './token-service.ts';
import { recordEarlierData } from './upgrade.ts';

export interface Gct extends Service {
  readonly admin: Administration;
}

const FEED_PAGE = 200;

function serveFeed(authority: Authority, follower: Follower<GctTables>): void {
  const { host } = authority;
  host.json(FEED, async ({ position, wait }, { key }) => {
    const roster = authority.roster();
    const isListed = host.directory().some((listed) => listed.key === key.id);
    if (!isListed && ![NAMES.gcts, NAMES.services].some((name) => roster.includes(key.id, name)))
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
async function sourcesOf({ host }: Authority): Promise<Peer[]> {
  const offices = host.directory().filter(({ kind, key }) => kind === 'office' && key !== host.key);
  return uniqueBy(
    [...(await host.db.selectFrom('peers').selectAll().execute()), ...offices],
    ({ key }) => key,
  );
}

async function figuresOf(authority: Authority): Promise<Record<string, number>> {
  const { db } = authority.host;
  if (authority.config.branch)
    return {
      policies_unsent: (
        await db.selectFrom('outbox').select(db.fn.countAll<number>().as('count')).executeTakeFirstOrThrow()
      ).count,
    };
  const waiting = await routedRequests(authority);
  return {
    requests_waiting: waiting.length,
    requests_with_no_approver: waiting.filter(({ request }) => request.stuck).length,
  };
}

/** Starts a GCT. Its key and configuration make it the root, a branch's or an office's. */
export function startGct(config: GctConfig, environment: Environment): Promise<Gct> {
  return Host.run(config, environment, GCT_MIGRATIONS, async (host: Host<GctTables>) => {
    const authority = new Authority(host, config);
    const follower = new Follower(host, (news) =>
      authority.isOffice ? reconsider(authority, news) : Promise.resolve(),
    );
    const deposits = new Deposits(authority);
    const admin = new Administration(authority, follower);
    await authority.load();
    serveXkms(authority);
    serveTrust(authority);
    serveFeed(authority, follower);
    serveOffice(authority);
    servePeople(authority);
    serveRules(authority);
    serveGrants(authority);
    serveSurvey(authority, () => deposits.awaited());
    if (!authority.isOffice) keepDeposits(authority);
    if (host.key === host.root) serveRegistry(authority);
    await serveOversight(host.base, {
      figures: () => figuresOf(authority),
      heardAt: () => follower.heardFromRootAt(),
    });

    const { headquarters: url, organisation } = config;
    if (url && !(await sourcesOf(authority)).some((peer) => peer.url === url))
      await admin.trust({ url, key: host.root }, organisation.name);
    // What was revoked while it was down comes first, before it judges any chain.
    await follower.follow(...(await sourcesOf(authority)));
    const updateSources = async (): Promise<void> => follower.followOnly(await sourcesOf(authority));
    host.tasks.whenever('Choosing whom to follow', host.changes, MINUTE, updateSources);
    if (authority.isOffice) {
      await deposits.start();
      await recordEarlierData(authority);
      await reconsider(authority);
      authority.policies.follow();
    }
    await sweepRequests(authority);
    await host.listen();
    const catchUp = async (): Promise<void> => {
      await updateSources();
      await follower.catchUp();
      if (authority.isOffice) await Promise.all([deposits.catchUp(), authority.policies.refresh()]);
    };
    return { ...host.asService(catchUp), admin };
  });
}
