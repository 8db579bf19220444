// With two ports, a proxy that does nothing else. With one, the application at the end of the way.
import { once } from 'node:events';
import { Agent, createServer, request } from 'node:http';

const [port, next] = process.argv.slice(2).map(Number);
const [agent, page, megabyte] = [new Agent({ keepAlive: true }), Buffer.alloc(2048), Buffer.alloc(2 ** 20)];

function passOn(incoming, outgoing) {
  const options = { host: '127.0.0.1', port: next, agent, path: incoming.url, headers: incoming.headers };
  incoming.pipe(request(options, (reply) => reply.pipe(outgoing.writeHead(reply.statusCode, reply.headers))));
}

async function answer({ url }, outgoing) {
  const count = Number(/^\/megabytes\/(\d+)/.exec(url)?.[1] ?? 0);
  outgoing.writeHead(200, { 'content-length': count * megabyte.length || page.length });
  for (let left = count; left > 0; left--) if (!outgoing.write(megabyte)) await once(outgoing, 'drain');
  outgoing.end(count ? undefined : page);
}

createServer({ keepAliveTimeout: 600_000 }, next ? passOn : answer).listen(port, '127.0.0.1', () =>
  console.log('Ready.'),
);
