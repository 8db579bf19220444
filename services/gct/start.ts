import { ProcuraError } from '../../shared/errors.ts';
import { NAMES } from '../../shared/office/roster.ts';
import { ISSUE_ACTION, readTokenRequest, TOKEN_TYPE, TRUST_PATH } from '../../shared/ws/trust.ts';
import { REGISTER_ACTION, VALIDATE_ACTION, XKMS_PATH } from '../../shared/ws/xkms.ts';
import { byAction } from '../host/endpoints.ts';
import { FEED, Follower, LONG_POLL } from '../host/feed.ts';
import { type Environment, Host, type Service } from '../host/host.ts';
import { Administration } from './administration.ts';
import { sweepRequests } from './approval.ts';
import { Authority } from './authority.ts';
import type { GctConfig } from './config.ts';
import { GCT_MIGRATIONS, type GctTables } from './database.ts';
import { register } from './enrolment.ts';
import { issueChain } from './issuance.ts';
import { serveOffice } from './office.ts';
import { assertionService, validate } from './tokens.ts';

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
    const issueAssertion = assertionService(authority);
    host.soap(
      XKMS_PATH,
      byAction({ [REGISTER_ACTION]: register(authority), [VALIDATE_ACTION]: validate(authority) }),
    );
    host.soap(
      TRUST_PATH,
      byAction({
        [ISSUE_ACTION]: ({ body, key }) => {
          const request = readTokenRequest(body);
          if (request.tokenType === TOKEN_TYPE.saml) return issueAssertion(key.id, request);
          if (request.tokenType === TOKEN_TYPE.chain) return issueChain(authority, key.id, request);
          throw new ProcuraError(
            'bad-input',
            `The token type must be ${TOKEN_TYPE.saml} or ${TOKEN_TYPE.chain}.`,
          );
        },
      }),
    );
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
