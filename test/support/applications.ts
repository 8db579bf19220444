import { once } from 'node:events';
import { request as httpRequest } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { addRule, appoint, publishRoute } from '../../shared/api/admin/actions.ts';
import { searchAudit } from '../../shared/api/admin/audit-review.ts';
import { putOneLinePolicy } from '../../shared/api/admin/policies.ts';
import { DAY } from '../../shared/base/time.ts';
import { Wording } from '../../shared/ui/wording.ts';
import { createNetwork } from '../../wallet/network.ts';
import { LocalAddresses } from '../../wallet/proxy/addresses.ts';
import { Wallet } from '../../wallet/wallet.ts';
import { localServer } from './processes.ts';
import { createWorld, give } from './world.ts';

/** Sends a request to a loopback address with its path as written, and returns the response before its body. */
export async function begin(url, { method = 'GET', headers = {}, body = undefined } = {}) {
  const { host, port, origin } = new URL(url);
  const outgoing = httpRequest({
    host: '127.0.0.1',
    port,
    method,
    path: url.slice(origin.length),
    headers: Array.isArray(headers) ? ['Host', host, ...headers] : { host, ...headers },
    agent: false,
  });
  return (await once(outgoing.on('error', () => undefined).end(body), 'response'))[0];
}

export async function get(url, options?) {
  const response = await begin(url, options);
  const bytes = await buffer(response);
  const { statusCode: status, headers, rawHeaders } = response;
  return { status, headers, rawHeaders, bytes, text: bytes.toString() };
}

export const statusOf = async (url, options?) => (await get(url, options)).status;

/** The demo's organisation, in which Carla is the head of whatever is published, and Bruno's wallet serves it. */
export async function createApplications(overrides?) {
  const world = await createWorld(overrides);
  const [closing, failures] = [[], []];
  const administer = (work) => world.organisation.administer(work);
  const walletOf = async (name, network = createNetwork()) =>
    world.stage.track(
      await Wallet.open(world.stage.homeOf(name), { ...world.stage.walletEnvironmentOf(name), ...network }),
    );
  const addressesOf = (owner, options = {}) => {
    const made = new LocalAddresses(owner, {
      words: () => new Wording('en'),
      onFailure: (error) => failures.push(error),
      ...options,
    });
    closing.push(made);
    return made;
  };
  const wallet = await walletOf('bruno');
  const addresses = addressesOf(wallet);

  const publish = (path, route) =>
    administer(async (client) => {
      const resource = new URL(`${path}/`, world.research).href;
      const whole = { kind: 'http', path, title: path.slice(1), ...route };
      const { changed } = await publishRoute(client, client.service('branch', resource), whole);
      const actions = whole.kind === 'tcp' ? ['connect'] : ['read', 'write', 'erase'];
      const appointment = { names: ['carla'], needed: 1, resource, actions, duration: 9 * DAY };
      if (!changed) await appoint(client, client.service('office'), appointment);
      return resource;
    });
  return {
    world,
    wallet,
    addresses,
    failures,
    walletOf,
    addressesOf,
    publish,
    administer,
    async server(handle?) {
      closing.push(await localServer(handle));
      return closing.at(-1);
    },
    /** Publishes, gives Bruno the actions, and returns his address for it too. */
    async offer(path, route, actions = ['read', 'write']) {
      const resource = await publish(path, route);
      const grant = actions.length > 0 ? await give(world.carla, 'bruno', resource, { actions }) : undefined;
      const { url: address, port } = await addresses.open(resource);
      return { resource, address, port, grant };
    },
    ban: (resource, { name = 'bruno', actions = undefined } = {}) =>
      administer((client) => putOneLinePolicy(client, { effect: 'Deny', who: { name }, resource, actions })),
    /** Lets any member ask Carla for the actions. */
    letAsk(resource, actions) {
      const rule = {
        resource,
        actions,
        group: 'members',
        longest: DAY,
        approvers: ['carla'],
        needed: 1,
        delegable: false,
      };
      return administer((client) => addRule(client, client.service('office'), rule));
    },
    audit: (...words) => administer(async (client) => (await searchAudit(client, words)).entries),
    async close() {
      for (const each of closing) await each.close();
      await world.close();
    },
  };
}
