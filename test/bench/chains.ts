import { createPublicKey, randomBytes, verify } from 'node:crypto';
import * as biscuit from '@biscuit-auth/biscuit-wasm';
import { delegate as delegateUcan, Delegation, invoke } from '@ucanto/core';
import { ed25519, Verifier } from '@ucanto/principal';
import { access, capability, URI } from '@ucanto/validator';
import sodium from 'sodium-native';
import { bytesHeader } from '../../shared/http/signature.ts';
import { parseSexps } from '../../shared/sexp/parse.ts';
import { bundleToBytes } from '../../shared/spki/bundle.ts';
import { presentedStore } from '../../shared/spki/presented.ts';
import { findProof } from '../../shared/spki/prove.ts';
import { requestTag, rightTag } from '../../shared/spki/right.ts';
import { CertStore } from '../../shared/spki/store.ts';
import { term } from '../../shared/spki/subject.ts';
import { grant, naming, NOW, principal } from '../support/certs.ts';
import { against, atLeast, atMost, check, describeTime, race, scattered } from './measure.ts';

const PLACE = 'https://files.example/research/';
/** Every other attempt is outside the right, and must be refused. */
const askedAt = (turn) => (turn % 2 === 0 ? `${PLACE}survey.md/` : 'https://files.example/payroll/');

function chainOf(links) {
  const people = Array.from({ length: links + 1 }, () => principal());
  const right = rightTag({ resource: PLACE, actions: ['read', 'write'] });
  const certs = people
    .slice(1)
    .map((person, index) => grant(people[index], person, right, { propagate: true, until: 100 - index }));
  return { people, certs, bytes: bundleToBytes({ certs }) };
}

function ours({ people, bytes }) {
  const known = new CertStore();
  return (resource) =>
    findProof(presentedStore(parseSexps(bytes), known), {
      root: people[0].id,
      subject: people.at(-1).id,
      tag: requestTag(resource, 'read'),
      at: NOW,
    }) !== undefined;
}

function bareChecks({ people, certs }) {
  const parts = certs.map(({ cert, signatures }, index) => [
    signatures[0].value,
    cert.canonical,
    Buffer.from(people[index].publicKey.material.jwk.x, 'base64url'),
    createPublicKey(people[index].privateKey),
  ]);
  return {
    sodium: () =>
      parts.every(([signature, bytes, key]) => sodium.crypto_sign_verify_detached(signature, bytes, key)),
    openssl: () => parts.every(([signature, bytes, , key]) => verify(null, bytes, key, signature)),
  };
}

function withBiscuit(links) {
  const root = new biscuit.KeyPair(biscuit.SignatureAlgorithm.Ed25519);
  const limits = `check if resource($r), $r.starts_with("${PLACE}"), operation($o), {"read", "write"}.contains($o), time($t), $t < 2027-06-01T00:00:00Z;`;
  const builder = biscuit.Biscuit.builder();
  builder.addCode(`user("bruno"); ${limits}`);
  let token = builder.build(root.getPrivateKey());
  for (let link = 1; link < links; link++) {
    const block = new biscuit.BlockBuilder();
    block.addCode(limits);
    token = token.appendBlock(block);
  }
  const [bytes, key] = [token.toBytes(), root.getPublicKey()];
  return (resource) => {
    const [read, rules] = [biscuit.Biscuit.fromBytes(bytes, key), new biscuit.AuthorizerBuilder()];
    rules.addCode(
      `resource("${resource}"); operation("read"); time(2027-03-01T00:00:00Z); allow if user($u);`,
    );
    const authorizer = rules.buildAuthenticated(read);
    try {
      return (
        authorizer.authorizeWithLimits({ max_facts: 1000, max_iterations: 100, max_time_micro: 1e6 }) === 0
      );
    } catch {
      return false;
    } finally {
      authorizer.free();
      read.free();
    }
  };
}

/** In UCAN the invocation is the last link. */
async function withUcan(links) {
  const people = await Promise.all(Array.from({ length: links + 1 }, () => ed25519.generate()));
  const reading = capability({ can: 'file/read', with: URI.match({ protocol: 'did:' }) });
  const granted = { can: 'file/read', with: people[0].did() };
  let proofs = [];
  for (let link = 0; link < links - 1; link++)
    proofs = [
      await delegateUcan({
        issuer: people[link],
        audience: people[link + 1],
        capabilities: [granted],
        proofs,
        lifetimeInSeconds: 9999,
      }),
    ];
  const invocation = await invoke({
    issuer: people[links - 1],
    audience: people[links],
    capability: granted,
    proofs,
    lifetimeInSeconds: 9999,
  }).delegate();
  const { ok: bytes } = await invocation.archive();
  const options = {
    authority: people[links],
    capability: reading,
    principal: Verifier,
    validateAuthorization: () => ({ ok: {} }),
  };
  return async () => 'ok' in (await access((await Delegation.extract(bytes)).ok, options));
}

export async function chains() {
  const targets = [];
  for (const links of [2, 10]) {
    const chain = chainOf(links);
    const deciders = { ours: ours(chain), biscuit: withBiscuit(links) };
    for (const [name, decide] of Object.entries(deciders))
      check(decide(askedAt(0)) && !decide(askedAt(1)), name);
    const times = await race(
      {
        ours: () => deciders.ours(askedAt(0)),
        biscuit: () => deciders.biscuit(askedAt(0)),
        ucan: await withUcan(links),
        ...bareChecks(chain),
      },
      { rounds: 21 },
    );
    const bare = times.sodium.median < times.openssl.median ? times.sodium : times.openssl;
    targets.push(
      atLeast(
        `Chain of ${links} links: speed over biscuit-wasm`,
        times.biscuit.median / times.ours.median,
        3,
        '×',
        `${against(times.ours, times.biscuit)}; ucanto ${describeTime(times.ucan)}`,
      ),
      atMost(
        `Chain of ${links} links: time over its bare signature checks`,
        times.ours.median / bare.median,
        1.5,
        '×',
        against(times.ours, bare),
      ),
    );
  }
  const [short, long] = [2, 12].map((links) => chainOf(links).bytes);
  const each = (bytesHeader(long).length - bytesHeader(short).length) / 10;
  return [
    ...targets,
    atMost(
      'Bytes on the wire for each further cert',
      each,
      700,
      ' B',
      `in base64; ${(long.length - short.length) / 10} B before that`,
    ),
  ];
}

/** A company: an office holds one right for each department, whose head passes it on to 48 people. */
function company(size) {
  const [root, office, store, people] = [principal(), principal(), new CertStore(), []];
  for (let department = 0; department < size / 100; department++) {
    const [head, name, resource] = [
      principal(),
      `head-${department}`,
      `https://files.example/${department}/`,
    ];
    const right = rightTag({ resource, actions: ['read'] });
    const certs = [
      grant(root, office, right, { propagate: true }),
      grant(office, office.name(name), right, { propagate: true }),
      naming(office, name, head),
      naming(office, 'heads', office.name(name)),
    ];
    for (let member = 0; member < 48; member++) {
      const [key, handle] = [randomBytes(32).toString('hex'), `person-${department}-${member}`];
      certs.push(naming(office, handle, term(key)), grant(head, office.name(handle), right));
      people.push({ key, resource });
    }
    store.add({ certs });
  }
  return (turn) => {
    const { key, resource } = people[scattered(turn, people.length)];
    const isWithin = turn % 2 === 0;
    return (
      (findProof(store, {
        root: root.id,
        subject: key,
        tag: requestTag(isWithin ? resource : PLACE, 'read'),
        at: NOW,
      }) !==
        undefined) ===
      isWithin
    );
  };
}

export async function discovery() {
  const { small, large } = await race({ small: company(1000), large: company(100_000) });
  return [
    atMost(
      'Finding a chain: time among 100,000 certs over 1,000',
      large.median / small.median,
      3,
      '×',
      against(large, small),
    ),
  ];
}
