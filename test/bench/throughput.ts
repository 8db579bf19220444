import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer as createTcpServer } from 'node:net';
import { fileURLToPath } from 'node:url';
import { configFile, freePorts } from '../../services/demo/scaffold.ts';
import { METRICS_PATH } from '../../services/host/serving/monitoring.ts';
import { appoint, publishRoute } from '../../shared/api/admin/actions.ts';
import { DAY, SECOND } from '../../shared/base/time.ts';
import { serveProcess } from '../support/processes.ts';
import { signed } from '../support/raw.ts';
import { createWorld, read } from '../support/world.ts';
import { atLeast, check, interleaved, timed } from './measure.ts';

const CONNECTIONS = 64;
const REQUESTS = 10_000;
const PAGE = `${'x'.repeat(1000)}the end.`;

/** Requests a second. They are signed beforehand and sent as raw bytes, so that the proxy is what is measured. */
async function load(url, signer) {
  const { host, port, pathname } = new URL(url);
  const requests = Array.from({ length: REQUESTS }, () => {
    const fields = Object.entries({ host, ...signed(signer, url).headers }).map(
      ([name, value]) => `${name}: ${value}\r\n`,
    );
    return Buffer.from(`GET ${pathname} HTTP/1.1\r\n${fields.join('')}\r\n`);
  });
  const connection = () =>
    new Promise((resolve, reject) => {
      const socket = connect(Number(port), '127.0.0.1').setEncoding('latin1').on('error', reject);
      const next = () => (requests.length > 0 ? socket.write(requests.pop()) : socket.end(resolve));
      let reply = '';
      socket.on('data', (chunk) => {
        if (!(reply += chunk).startsWith('HTTP/1.1 200')) reject(new Error(`Wrong answer: ${reply}`));
        if (!reply.endsWith(PAGE)) return;
        reply = '';
        next();
      });
      next();
    });
  return (
    (REQUESTS * SECOND) / (await timed(() => Promise.all(Array.from({ length: CONNECTIONS }, connection))))
  );
}

export async function throughput() {
  const world = await createWorld({ manaus: { rateLimit: { perKey: 1e6, perAddress: 1e6 } } });
  const reply = `HTTP/1.1 200 OK\r\ncontent-type: text/plain\r\ncontent-length: ${PAGE.length}\r\n\r\n${PAGE}`;
  const application = createTcpServer((socket) =>
    socket.on('error', () => undefined).on('data', () => socket.write(reply)),
  );
  await once(application.listen(0, '127.0.0.1'), 'listening');
  const upstream = `http://127.0.0.1:${application.address().port}`;
  const resource = new URL('/app/', world.fieldwork).href;
  await world.organisation.administer(async (client) => {
    await publishRoute(client, client.service('branch', resource), {
      kind: 'http',
      path: '/app',
      title: 'App',
      upstream,
    });
    await appoint(client, client.service('office'), {
      names: ['carla'],
      needed: 1,
      resource,
      actions: ['read'],
      duration: DAY,
    });
  });
  check((await read(world.carla, `${resource}page`)) === 'chain', 'the first access');
  // Only the branch runs, so that the two proxies have the same cores to themselves.
  await world.organisation.stop();
  const pep = await serveProcess(configFile(world.organisation.directory, 'manaus'));

  const { signer } = world.carla.sender;
  const [origin, message] = [`http://127.0.0.1:${await freePorts(1)}`, randomBytes(500)];
  const args = [
    origin,
    upstream,
    signer.publicKey.material.jwk.x,
    ...[message, signer.sign(message)].map((bytes) => bytes.toString('base64url')),
  ];
  const bare = spawn(
    process.execPath,
    [fileURLToPath(new URL('dist/bare-proxy.js', import.meta.url)), ...args],
    { stdio: ['ignore', 'pipe', 'inherit'] },
  );
  await once(bare.stdout, 'data');
  try {
    const samplers = {
      pep: () => load(`${resource}page`, signer),
      bare: () => load(`${origin}/app/page`, signer),
    };
    await interleaved(samplers, 1);
    const rates = await interleaved(samplers, 5);
    const metrics = await (await fetch(new URL(METRICS_PATH, resource))).text();
    check(Number(/^procura_audit_entries (\d+)/m.exec(metrics)[1]) > 6 * REQUESTS, 'the audit log');
    const shown = ({ median, low, high }) => `${Math.round(median)} (${Math.round(low)}–${Math.round(high)})`;
    return [
      atLeast(
        'PEP with audit on: throughput over a proxy with one bare check',
        (100 * rates.pep.median) / rates.bare.median,
        70,
        '%',
        `${shown(rates.pep)} against ${shown(rates.bare)} requests a second`,
      ),
    ];
  } finally {
    bare.kill();
    application.close();
    await pep.stop('SIGTERM');
    await world.close();
  }
}
