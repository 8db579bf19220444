import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/** A TCP relay to a port on loopback. Once silenced it passes nothing on, not even a close, as a dead router would. */
async function createRelay(target) {
  const links = new Set();
  let isSilent = false;
  const server = createServer({ allowHalfOpen: true, noDelay: true }, (near) => {
    const far = connect({ port: target, host: '127.0.0.1', allowHalfOpen: true, noDelay: true });
    const link = { near, far, isDead: isSilent };
    links.add(link);
    for (const [from, to] of [
      [near, far],
      [far, near],
    ])
      from
        .on('data', (chunk) => link.isDead || to.write(chunk))
        .on('end', () => link.isDead || to.end())
        .on('close', () => link.isDead || to.end())
        .on('error', () => undefined);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    port: server.address().port,
    silence() {
      isSilent = true;
      for (const link of links) link.isDead = true;
    },
    /** New connections work again. Those that were silenced stay so. */
    heal: () => void (isSilent = false),
    close() {
      for (const { near, far } of links) for (const side of [near, far]) side.destroy();
      server.close();
    },
  };
}

/** A relay in front of a PostgreSQL server, with the URL that leads through it. */
export async function relayTo(url) {
  const { port } = new URL(url);
  const relay = await createRelay(Number(port));
  return { ...relay, url: url.replace(`:${port}/`, `:${relay.port}/`) };
}
