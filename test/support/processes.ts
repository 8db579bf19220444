import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { COMMAND } from '../../scripts/project.ts';

/** `procura serve` as a process of its own. It resolves once the services are ready. */
export async function serveProcess(paths, env = {}) {
  const child = spawn(process.execPath, [COMMAND, 'serve', ...[paths].flat()], {
    env: { PATH: process.env.PATH, ...env },
  });
  let output = '';
  const exited = once(child, 'close');
  await new Promise((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr])
      stream.on('data', (chunk) => (output += chunk).includes('"Ready."') && resolve());
    exited.then(() => reject(new Error(output)));
  });
  return { child, exited, output: () => output, stop: (signal = 'SIGKILL') => (child.kill(signal), exited) };
}

/** The most memory that a process has ever held, in MiB. */
export function peakMemory(pid) {
  return Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024;
}

/** Runs a program without holding up the services in this process. */
export async function run(program, args, options = {}) {
  const child = spawn(program, args, { stdio: ['ignore', 'pipe', 'pipe'], ...options });
  const [stdout, stderr, [status]] = await Promise.all([
    text(child.stdout),
    text(child.stderr),
    once(child, 'close'),
  ]);
  return { status, stdout, stderr };
}

/** A server of the test's own, on loopback. */
export async function localServer(handle?, port = 0) {
  const server = createServer(handle);
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket));
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const close = () => {
    for (const socket of sockets) socket.destroy();
    server.close();
  };
  return { server, close, port: server.address().port, url: `http://127.0.0.1:${server.address().port}` };
}

/** A CONNECT proxy that leads every name to loopback, and only to ports that `allows` accepts. */
export async function tunnelProxy(allows) {
  const proxy = await localServer();
  const tunnels = new Set();
  const seen = [];
  const settings = { wantsPassword: false };
  proxy.server.on('connect', ({ url }, client) => {
    const port = Number(url.split(':').at(-1));
    seen.push(url);
    client.on('error', () => undefined);
    if (settings.wantsPassword)
      return client.end(
        'HTTP/1.1 407 Proxy Authentication Required\r\nProxy-Authenticate: Basic realm="x"\r\nContent-Length: 0\r\n\r\n',
      );
    if (!allows(port)) return client.destroy();
    const far = connect(port, '127.0.0.1', () => {
      client.write('HTTP/1.1 200 OK\r\n\r\n');
      client.pipe(far).pipe(client);
    });
    const tunnel = { port, end: () => (tunnels.delete(tunnel), client.destroy(), far.destroy()) };
    tunnels.add(tunnel);
    for (const side of [client.setNoDelay(), far.setNoDelay()])
      side.on('error', tunnel.end).on('close', () => side === client && tunnel.end());
  });
  return {
    ...proxy,
    seen,
    demandPassword(wantsPassword) {
      settings.wantsPassword = wantsPassword;
      for (const { end } of tunnels) end();
    },
    dropForbidden: () => [...tunnels].filter(({ port }) => !allows(port)).forEach(({ end }) => end()),
  };
}
