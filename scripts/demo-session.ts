import { type ChildProcess, fork, spawn } from 'node:child_process';
import { join } from 'node:path';
import { ensureRuntime, launchArguments } from './electron-runtime.ts';
import { COMMAND, PROJECT } from './project.ts';
import { ensureSystemPackages, WINDOW_PACKAGES } from './system-packages.ts';

export interface DemoSession {
  /** Opens the wallet as Bruno, with his colleagues one click away. */
  openWindow(extraArguments?: string[]): ChildProcess;
  stop(): void;
}

/** Starts the demo organisation in `.demo`, where it is kept from one run to the next. */
export async function startDemoSession(): Promise<DemoSession> {
  ensureSystemPackages(WINDOW_PACKAGES);
  const runtime = await ensureRuntime();
  const directory = join(PROJECT, '.demo');
  const services = fork(COMMAND, ['demo', '--dir', directory, ...(runtime.isStandIn ? [] : ['--keychain'])], {
    execArgv: [],
  });
  await new Promise((resolve) => {
    services.once('message', resolve).once('exit', (code) => {
      if (code) console.error(`The demo stopped. To start it afresh, delete ${directory}.`);
      process.exit(code ?? 1);
    });
  });
  const people = [
    '--home',
    join(directory, 'bruno'),
    ...['carla', 'diego', 'elisa'].flatMap((name) => ['--companion', join(directory, name)]),
  ];
  return {
    openWindow: (extra = []) =>
      spawn(runtime.executable, [...launchArguments(), ...people, ...extra], {
        stdio: ['ignore', 'inherit', 'inherit'],
      }),
    stop: () => services.connected && services.disconnect(),
  };
}
