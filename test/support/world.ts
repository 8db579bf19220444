import { randomUUID } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Stage } from '../../cli/demo/stage.ts';
import { SERVICE_NAMES } from '../../services/demo/plan.ts';
import { ProcuraError } from '../../shared/base/errors.ts';
import { DAY } from '../../shared/base/time.ts';
import { open } from '../../wallet/access/transfer.ts';
import { delegate } from '../../wallet/giving/delegate.ts';
import { sync, trySync } from '../../wallet/office/sync.ts';
import { freshSchema } from './postgres.ts';

export function scratch() {
  const directory = mkdtempSync(join(tmpdir(), 'procura-test-'));
  return {
    directory,
    path: (name) => join(directory, name),
    write(name, content) {
      writeFileSync(join(directory, name), content);
      return join(directory, name);
    },
    remove: () => rmSync(directory, { recursive: true, force: true, maxRetries: 5 }),
  };
}

const absent = () => Promise.reject(new ProcuraError('keychain-unavailable', 'No keychain.'));
export const NO_KEYCHAIN = { getPassword: absent, setPassword: absent, deletePassword: absent };

/** In the PostgreSQL project, each service gets a schema of its own there. */
function onChosenDatabase(overrides = {}) {
  const url = process.env.PROCURA_TEST_POSTGRES;
  if (!url) return overrides;
  return Object.fromEntries(
    SERVICE_NAMES.map((name) => [name, { database: freshSchema(url), ...overrides[name] }]),
  );
}

/** Leaves a stopped service with no data, whichever database it is on. */
export function emptyDatabase(file) {
  const config = JSON.parse(readFileSync(file, 'utf8'));
  const database = process.env.PROCURA_TEST_POSTGRES
    ? freshSchema(process.env.PROCURA_TEST_POSTGRES)
    : `${randomUUID()}.sqlite`;
  writeFileSync(file, JSON.stringify({ ...config, database }));
}

/** The demo organisation on real sockets and files, with a clock that can be moved and wires that can be tapped. */
export async function createWorld(overrides?, pastOf?) {
  const files = scratch();
  let offset = 0;
  const taps = new Map();
  const clock = () => Date.now() + offset;
  const fetchFor = (sender) => (url, init) => (taps.get(sender) ?? fetch)(url, init);
  const stage = new Stage({ directory: files.path('demo'), clock, keychain: NO_KEYCHAIN, fetchFor });
  const past = pastOf?.(stage, (ago) => (offset = -ago));
  const people = await stage.create('throwaway', onChosenDatabase(overrides), past);
  const { organisation } = stage;
  for (const wallet of Object.values(people)) await sync(wallet);
  return {
    ...people,
    ...organisation.places,
    survey: `${organisation.places.research}coral-survey.md`,
    samples: `${organisation.places.fieldwork}river-samples.csv`,
    stage,
    organisation,
    files,
    clock,
    /** Party name to a `fetch` that stands between it and the network. */
    taps,
    get office() {
      return organisation.get('gct3').admin;
    },
    advance: (duration) => (offset += duration),
    async close() {
      await stage.close();
      files.remove();
    },
  };
}

export const reading = (resource, more = {}) => ({
  resource,
  actions: ['read'],
  duration: DAY,
  reason: 'Testing',
  ...more,
});

export async function give(from, person, resource, more = {}) {
  await trySync(from);
  return delegate(from, { resource, actions: ['read'], to: [{ person }], duration: DAY, ...more });
}

/** How a request ended: who decided it, or the code of its refusal. */
export function outcome(attempt) {
  return attempt.then(
    (opened) => opened.decidedBy,
    (error) => (error instanceof ProcuraError ? error.code : Promise.reject(error)),
  );
}

export const read = (wallet, url) => outcome(open(wallet, url));
