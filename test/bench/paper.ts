import { readFileSync, writeFileSync } from 'node:fs';
import { BOOKINGS_NAMESPACE } from '../../services/bookings/start.ts';
import { SERVICE_NAMES } from '../../services/demo/plan.ts';
import { configFile } from '../../services/demo/scaffold.ts';
import { DAY } from '../../shared/base/time.ts';
import { bundleToBytes } from '../../shared/spki/bundle.ts';
import { rightTag } from '../../shared/spki/right.ts';
import { verifyChallenge, writeAnswer } from '../../shared/ws/challenge.ts';
import { sendSoap } from '../../shared/ws/client.ts';
import { headerIn } from '../../shared/ws/envelope.ts';
import { faultDetail, throwIfFault } from '../../shared/ws/fault.ts';
import { SECURITY_MODES } from '../../shared/ws/modes.ts';
import { writeSimplePolicy } from '../../shared/xacml/simple.ts';
import { child, el, textOf } from '../../shared/xml/element.ts';
import { sync } from '../../wallet/office/sync.ts';
import { grant, principal } from '../support/certs.ts';
import { createWorld } from '../support/world.ts';
import { check, interleaved, percentile, timed } from './measure.ts';

const MODELS = { provisioning: 'local-policy', outsourcing: 'corporate', 'first access by chain': 'chain' };
const ENTITIES = { gct2: 'GCT2', corporate: 'PDP and PAP', recife: 'PEP and LPDP', bookings: 'application' };
const CROWDS = [1, 10, 50, 100, 200];

/** The demo with every SOAP link in one mode, and callers of its booking service for each model. */
async function laboratory(mode) {
  const world = await createWorld();
  const { organisation, carla, bookings } = world;
  await world.office.appoint(['carla'], { resource: bookings, actions: ['read'] }, 30 * DAY);
  await sync(carla);
  const upstream = carla.prove({ resource: bookings, actions: ['read'] }, { delegable: true }).certs;
  await organisation.stop();
  for (const name of SERVICE_NAMES) {
    const file = configFile(organisation.directory, name);
    const config = JSON.parse(readFileSync(file, 'utf8'));
    writeFileSync(
      file,
      JSON.stringify({
        ...config,
        security: [mode],
        organisation: { ...config.organisation, minimumSecurity: mode },
      }),
    );
  }
  await organisation.start();

  const entityAt = new Map(
    SERVICE_NAMES.map((name) => [organisation.get(name).url, ENTITIES[name.replace(/-.*/, '')]]),
  );
  const spans = [];
  const tap = async (url, init) => {
    const span = {
      entity: entityAt.get(new URL(url).origin),
      start: performance.now(),
      bytes: init.body?.length,
    };
    const response = await fetch(url, init);
    if (/xml/.test(init.headers['content-type'])) spans.push({ ...span, end: performance.now() });
    return response;
  };
  for (const name of SERVICE_NAMES) world.taps.set(name, tap);

  const to = { url: bookings, isTrusted: ({ id }) => id === organisation.get('recife').key };
  const message = {
    action: `${BOOKINGS_NAMESPACE}:ListBookings`,
    body: el({ namespace: BOOKINGS_NAMESPACE, prefix: 'lab', name: 'ListBookings' }),
  };
  const right = rightTag({ resource: bookings, actions: ['read'] });

  /** A principal that has learnt the service's policy. `further` lengthens its chain. */
  async function callerFor(model, further = 0) {
    const keys = [carla.sender.signer, ...Array.from({ length: further + 1 }, () => principal())];
    const sender = { signer: keys.at(-1), clock: Date.now, fetch: tap, minimumSecurity: mode };
    const certs = [
      ...upstream,
      ...keys
        .slice(1)
        .map((key, index) => grant(keys[index], key, right, { propagate: true, now: Date.now() })),
    ];
    const access = async () => {
      let reply = await sendSoap(sender, to, message);
      const detail = faultDetail(reply.body);
      if (detail) {
        const { nonce } = verifyChallenge(child(detail, 'wsp:Policy'), mode);
        reply = await sendSoap(sender, to, {
          ...message,
          headers: [writeAnswer({ nonce, chain: bundleToBytes({ certs }) })],
        });
      }
      throwIfFault(reply.body);
      return textOf(headerIn(reply, 'pc:DecidedBy'));
    };
    await sendSoap(sender, to, { ...message, action: 'urn:none' });
    if (model === 'provisioning') await access();
    if (model === 'outsourcing') {
      const policy = {
        id: `urn:bench:${sender.signer.id}`,
        description: '',
        effect: 'Permit',
        subjects: [sender.signer.id],
        resource: bookings,
      };
      await organisation.get('corporate').putPolicy(writeSimplePolicy(policy), 'corporate');
    }
    return {
      certs: certs.length,
      access: async () => check((await access()) === MODELS[model], `${model}, ${mode}`),
    };
  }
  return { callerFor, spans, close: world.close };
}

/** Each moment of a lone request belongs to the entity that was called last and has not yet answered. */
function sharesOf(spans, start, end) {
  const edges = [
    start,
    ...spans.flatMap((span) => [span.start, span.end]).filter((time) => time > start && time < end),
    end,
  ].sort((a, b) => a - b);
  return edges.slice(1).map((edge, index) => {
    const open = spans
      .filter((span) => span.start <= edges[index] && span.end >= edge)
      .sort((a, b) => b.start - a.start);
    return { entity: open[0]?.entity ?? 'client', time: edge - edges[index] };
  });
}

/** The paper's Figures 7 to 10, as data. */
export async function paperEvaluation() {
  const data = { times: [], shares: [], crowds: [], sizes: [] };
  const labs = {};
  for (const mode of SECURITY_MODES) labs[mode] = await laboratory(mode);
  const cases = SECURITY_MODES.flatMap((mode) =>
    Object.keys(MODELS).map((model) => ({ mode, model, name: `${model}, ${mode}`, parts: [] })),
  );
  const sampler =
    ({ mode, model, parts }) =>
    async () => {
      const [{ access }, { spans }] = [await labs[mode].callerFor(model), labs[mode]];
      spans.length = 0;
      const start = performance.now();
      await access();
      const end = performance.now();
      parts.push(...sharesOf(spans, start, end));
      return end - start;
    };
  const samplers = Object.fromEntries(cases.map((each) => [each.name, sampler(each)]));
  await interleaved(samplers, 10);
  for (const { parts } of cases) parts.length = 0;
  const times = await interleaved(samplers, 31);
  const total = (parts) => parts.reduce((sum, { time }) => sum + time, 0);
  for (const { mode, model, name, parts } of cases) {
    data.times.push({ model, mode, ...times[name] });
    for (const entity of ['client', ...Object.values(ENTITIES)])
      data.shares.push({
        model,
        mode,
        entity,
        share: (100 * total(parts.filter((part) => part.entity === entity))) / total(parts),
      });
  }

  for (const [mode, lab] of Object.entries(labs)) {
    for (const further of [0, 2, 4, 8, 16]) {
      const { certs, access } = await lab.callerFor('first access by chain', further);
      lab.spans.length = 0;
      await access();
      data.sizes.push({
        mode,
        certs,
        bytes: lab.spans.findLast(({ entity }) => entity === ENTITIES.recife).bytes,
      });
    }
    const { access } = await lab.callerFor('provisioning');
    await access();
    data.sizes.unshift({
      mode,
      certs: 0,
      bytes: lab.spans.findLast(({ entity }) => entity === ENTITIES.recife).bytes,
    });
  }

  for (const model of Object.keys(MODELS)) {
    for (const principals of CROWDS) {
      const samples = [];
      while (samples.length < 100) {
        const callers = [];
        while (callers.length < principals) callers.push(await labs.sign.callerFor(model));
        samples.push(...(await Promise.all(callers.map(({ access }) => timed(access)))));
      }
      for (const [measure, share] of [
        ['p50', 0.5],
        ['p99', 0.99],
      ])
        data.crowds.push({ model, principals, measure, time: percentile(samples, share) });
    }
  }
  for (const { close } of Object.values(labs)) await close();
  return data;
}
