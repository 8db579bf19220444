import { connect, createServer } from 'node:net';

/** Carries each connection to `from` on to `to`. Either is a port on loopback or the path of a socket. */
export function bridge(from, to) {
  const place = (end) => (typeof end === 'number' ? { host: '127.0.0.1', port: end } : { path: end });
  const options = { allowHalfOpen: true, noDelay: true };
  const server = createServer(options, (near) => {
    const far = connect({ ...place(to), ...options });
    near.on('error', () => far.destroy()).pipe(far);
    far.on('error', () => near.destroy()).pipe(near);
  });
  return new Promise((resolve, reject) =>
    server.on('error', reject).listen(place(from), () => resolve(server)),
  );
}
