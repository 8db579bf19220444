import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync } from 'node:fs';
import { Agent, get } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { findRuntime, launchArguments } from '../../scripts/electron-runtime.ts';
import { COMMAND } from '../../scripts/project.ts';
import { freePorts } from '../../services/demo/scaffold.ts';
import { METRICS_PATH } from '../../services/host/serving/monitoring.ts';
import { procura } from '../support/command.ts';
import { createDesktop } from '../support/desktop.ts';
import { serveProcess } from '../support/processes.ts';
import { scratch } from '../support/world.ts';
import { against, atMost, check, describeTime, interleaved, timed } from './measure.ts';

const [REQUESTS, CONNECTIONS, MEGABYTES, ROUNDS] = [3000, 6, 200, 9];
const agent = new Agent({ keepAlive: true });

async function download(port, path, length) {
  const [reply] = await once(get({ host: '127.0.0.1', port, path, agent }), 'response');
  let count = 0;
  for await (const chunk of reply) count += chunk.length;
  check(reply.statusCode === 200 && count === length, `${path} at port ${port}`);
}

async function manySmall(port) {
  let left = REQUESTS;
  const connection = async () => {
    while (left-- > 0) await download(port, `/asset-${left}`, 2048);
  };
  await Promise.all(Array.from({ length: CONNECTIONS }, connection));
}

const LOADS = [
  ['3,000 small requests', 2, manySmall],
  [`${MEGABYTES} MB`, 1.3, (port) => download(port, `/megabytes/${MEGABYTES}`, MEGABYTES * 2 ** 20)],
];

async function untilServing(port) {
  for (
    let tries = 0;
    await download(port, '/', 2048).then(
      () => false,
      () => true,
    );
    tries++
  ) {
    check(tries < 300, `nothing serves at port ${port}`);
    await sleep(100);
  }
}

function nginxHop(files, port, next) {
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (kind) => `${kind}_temp_path tmp;`,
  );
  const config = files.write(
    `${port}.conf`,
    `daemon off; master_process off; pid ${port}.pid; events {}
    http { access_log off; keepalive_requests 1000000; keepalive_timeout 600; ${temporary.join(' ')}
      upstream next { server 127.0.0.1:${next}; keepalive 16; keepalive_requests 1000000; }
      server { listen 127.0.0.1:${port}; location / { proxy_pass http://next; proxy_http_version 1.1;
        proxy_set_header Connection ""; proxy_buffering off; proxy_buffer_size 64k; proxy_buffers 8 64k; } } }`,
  );
  return ['/usr/sbin/nginx', ['-p', files.directory, '-c', config, '-e', 'stderr']];
}

/** The whole way from a client to an application, through the command and through the window. */
export async function throughput() {
  const [files, desktop, first] = [scratch(), await createDesktop(), await freePorts(12)];
  const [application, inner, node, nginxInner, nginx, command, window] = [5, 6, 7, 8, 9, 10, 11].map(
    (each) => first + each,
  );
  const { env } = desktop;
  const run = async (...args) => {
    const { status, stdout, stderr } = await procura(args, { env });
    check(status === 0, stderr);
    return stdout.trim();
  };
  const admin = (...args) => run('admin', ...args, '--dir', files.path('company'));
  const bare = (...ports) => [
    process.execPath,
    [fileURLToPath(new URL('dist/bare-proxy.js', import.meta.url)), ...ports],
  ];
  const children = [];
  let services;
  try {
    await admin('init', 'Example Ltd', '--port', String(first));
    appendFileSync(files.path('company/branch.yaml'), 'rateLimit: { perKey: 100000, perAddress: 100000 }\n');
    services = await serveProcess(files.path('company'), env);
    await admin(
      'publish',
      '/app',
      '--upstream',
      `http://127.0.0.1:${application}`,
      '--local-port',
      String(window),
    );
    await admin('rule', 'add', '/app');
    for (const name of ['ana', 'gil'])
      await run('join', await admin('invite', name), '--home', files.path(name));
    const programs = [
      ...[bare(application), bare(inner, application), bare(node, inner)],
      ...[nginxHop(files, nginxInner, application), nginxHop(files, nginx, nginxInner)],
      [
        process.execPath,
        [COMMAND, 'proxy', `http://127.0.0.1:${first}/app`, '--port', command, '--home', files.path('ana')],
      ],
      // Not under Playwright, whose debugger slows the main process down.
      [findRuntime().executable, [...launchArguments(), '--home', files.path('gil')]],
    ];
    for (const [program, args] of programs)
      children.push(spawn(program, args.map(String), { env, stdio: 'ignore' }));
    const ports = { command, window, node, nginx };
    for (const port of Object.values(ports)) await untilServing(port);

    const rows = [];
    for (const [load, target, work] of LOADS) {
      const samplers = Object.fromEntries(
        Object.entries(ports).map(([name, port]) => [name, () => timed(() => work(port))]),
      );
      await interleaved(samplers, 1);
      const times = await interleaved(samplers, ROUNDS);
      for (const way of ['command', 'window'])
        rows.push(
          atMost(
            `${load} through the ${way}: time over two bare Node proxies`,
            times[way].median / times.node.median,
            target,
            '×',
            `${against(times[way], times.node)}; two nginx ${describeTime(times.nginx)}`,
          ),
        );
    }
    const metrics = await (await fetch(`http://127.0.0.1:${first}${METRICS_PATH}`)).text();
    check(
      Number(/^procura_audit_entries (\d+)/m.exec(metrics)[1]) > 2 * (ROUNDS + 1) * REQUESTS,
      'the audit log',
    );
    return rows;
  } finally {
    agent.destroy();
    await Promise.all(children.map((child) => child.kill('SIGKILL') && once(child, 'exit')));
    await services?.stop();
    await desktop.close();
    files.remove();
  }
}
