import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { HEADQUARTERS } from '../../services/demo/organisation.ts';
import { PEOPLE, SERVICE_NAMES, TITLES } from '../../services/demo/plan.ts';
import { Trace } from '../../services/demo/trace.ts';
import { ProcuraError } from '../../shared/base/errors.ts';
import { Mutex } from '../../shared/base/mutex.ts';
import { SECOND } from '../../shared/base/time.ts';
import { deleteKey } from '../../wallet/identity/custody.ts';
import { systemKeychain } from '../../wallet/identity/keychain.ts';
import { createNetwork } from '../../wallet/network.ts';
import type { Wallet } from '../../wallet/wallet.ts';
import type { Output } from '../output.ts';
import { COMPANY_SIZE, pastOf } from './history.ts';
import { keychainWorks, SPARE_INVITATION, Stage } from './stage.ts';
import { playWalkthrough } from './walkthrough.ts';

export interface DemoOptions {
  walkthrough?: boolean;
  dir?: string;
  trace?: string;
  keychain?: boolean;
  size?: number;
}

const SIZE = { least: Object.keys(PEOPLE).length, most: 1000 };

const KEYCHAIN_PATIENCE = 15 * SECOND;

async function walkThrough(
  out: Output,
  stage: Stage,
  trace: Trace,
  people: Record<'bruno' | 'carla', Wallet>,
): Promise<void> {
  const steps: { title: string; checks: string[] }[] = [];
  const say = (line: string): void => (out.json ? undefined : out.show(undefined, [line]));
  await playWalkthrough(
    stage,
    trace,
    {
      step(title) {
        say('');
        say(`${steps.push({ title, checks: [] })}. ${title}`);
      },
      confirm(outcome) {
        steps.at(-1)?.checks.push(outcome);
        say(`   ok  ${outcome}`);
      },
    },
    people,
  );
  out.show({ passed: true, steps }, [
    '',
    `All ${steps.flatMap(({ checks }) => checks).length} checks passed.`,
  ]);
}

/** Runs until it is interrupted, or its parent lets go of it. A line with "h" stops or starts headquarters. */
async function serve(out: Output, stage: Stage, directory: string): Promise<void> {
  const { organisation } = stage;
  const services = Object.fromEntries(SERVICE_NAMES.map((name) => [name, organisation.get(name).url]));
  const homes = Object.fromEntries(Object.keys(PEOPLE).map((person) => [person, stage.homeOf(person)]));
  const ready = {
    directory,
    services,
    homes,
    places: organisation.places,
    invitation: join(directory, SPARE_INVITATION),
  };
  const lines = [
    ...SERVICE_NAMES.map((name) => `${TITLES[name].padEnd(24)}${services[name]}`),
    '',
    `Try:  procura get ${organisation.places.research}coral-survey.md --home "${homes.bruno}"`,
    `      procura inbox --home "${homes.carla}"`,
    `A newcomer's invitation is in ${ready.invitation}`,
    'The demo is ready. Type h and Enter to stop or start headquarters, and Ctrl+C to end.',
  ];
  if (out.json) out.emit(ready, '');
  else out.show(ready, lines);

  const input = createInterface({ input: process.stdin });
  const mutex = new Mutex();
  const toggle = async (): Promise<void> => {
    const wasRunning = organisation.isRunning('corporate');
    await (wasRunning ? organisation.stop(HEADQUARTERS) : organisation.start(HEADQUARTERS));
    out.remark(`Headquarters is ${wasRunning ? 'stopped' : 'running'}.`);
  };
  input.on('line', (line) => {
    if (line.trim() === 'h') mutex.runExclusive(toggle).catch((error: unknown) => out.fail(error));
  });
  process.send?.(ready);
  await new Promise((stop) =>
    process
      .once('SIGINT', stop)
      .once('SIGTERM', stop)
      .once('disconnect', () => stop(undefined)),
  );
  input.close();
  process.stdin.destroy();
  if (process.connected) process.disconnect();
}

export async function runDemo(out: Output, options: DemoOptions): Promise<void> {
  if (options.trace && !options.walkthrough)
    throw new ProcuraError('bad-input', '--trace goes with --walkthrough.');
  if (options.size !== undefined && options.walkthrough)
    throw new ProcuraError('bad-input', 'The walkthrough has its own four people. Leave out --size.');
  const { size = options.walkthrough ? SIZE.least : COMPANY_SIZE } = options;
  if (size < SIZE.least || size > SIZE.most)
    throw new ProcuraError('bad-input', `--size is a number of people, from ${SIZE.least} to ${SIZE.most}.`);
  let ago = 0;
  const directory =
    options.dir === undefined ? await mkdtemp(join(tmpdir(), 'procura-demo-')) : resolve(options.dir);
  const trace = options.walkthrough ? new Trace(options.trace) : undefined;
  const keychain = systemKeychain(KEYCHAIN_PATIENCE);
  const network = createNetwork();
  const stage = new Stage({
    directory,
    clock: () => Date.now() - ago,
    keychain,
    fetchFor: (sender) => trace?.fetchFor(sender, fetch) ?? network.fetch,
    // Waiting for the disk would be a good part of the start, and all of this can be made again.
    skipsSyncs: !trace,
  });
  let wallets: Wallet[] = [];
  try {
    if (stage.exists && !trace) {
      if (options.size !== undefined)
        out.remark(`${directory} holds a demo already, which keeps its size. Delete it to start over.`);
      await stage.organisation.start();
    } else {
      const custody = options.keychain && (await keychainWorks(keychain)) ? 'keychain' : 'throwaway';
      if (options.keychain && custody === 'throwaway') out.remark('No system keychain answered.');
      const whose =
        custody === 'keychain' ? "Its people's keys go into your keychain; its services use" : 'It uses';
      out.remark(
        `Setting up a fictional organisation in ${directory}. ${whose} throwaway keys, which protect nothing.`,
      );
      const past = size > SIZE.least ? pastOf(stage, size, (time) => (ago = time)) : undefined;
      const people = await stage.create(custody, undefined, past);
      wallets = Object.values(people);
      if (trace) return await walkThrough(out, stage, trace, people);
      await stage.closeWallets();
    }
    await serve(out, stage, directory);
  } finally {
    await stage.close();
    if (options.dir === undefined) {
      for (const { vault, key } of wallets) await deleteKey(vault, key);
      await rm(directory, { recursive: true, force: true });
    }
  }
}
