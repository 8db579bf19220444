// The branch's own server and upstream code, with one Ed25519 check for each request and nothing else.
import sodium from 'sodium-native';
import { Upstream } from '../../services/branch/upstream.ts';
import { listen } from '../../services/host/serving/server.ts';
import { valueIn } from '../../shared/api/branch/relay.ts';

const [origin, upstreamUrl, key, message, signature] = process.argv.slice(2);
const resource = `${origin}/app/`;
const upstream = new Upstream(resource, {
  kind: 'http',
  path: '/app',
  title: '',
  upstream: upstreamUrl,
  methods: {},
  headers: {},
});
const signed = [signature, message, key].map((text) => Buffer.from(text, 'base64url'));

await listen(origin, async ({ method, onClose }) => {
  if (!sodium.crypto_sign_verify_detached(...signed)) throw new Error('The signature is wrong.');
  const request = {
    method,
    resource: `${resource}page/`,
    endsInSlash: false,
    query: '',
    headers: [],
    body: Buffer.alloc(0),
    isSocket: false,
    key: '',
    onClose,
  };
  const { status, headers, body } = await upstream.serve(request);
  return { status, headers: { 'content-type': valueIn(headers, 'content-type') }, body };
});
console.log('Ready.');
