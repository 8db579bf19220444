import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { build, type InlineConfig, type Rolldown } from 'vite';
import { buildAll, BUNDLES } from './bundles.ts';
import { startDemoSession } from './demo-session.ts';

await buildAll();
const session = await startDemoSession();
let window: ChildProcess | undefined;

async function relaunch(): Promise<void> {
  const previous = window?.removeAllListeners('exit');
  if (previous?.kill()) await once(previous, 'exit');
  window = session.openWindow(['--reload-on-build']).once('exit', () => session.stop());
}

async function watch(config: InlineConfig, onRebuilt?: () => Promise<void>): Promise<void> {
  const watcher = (await build({
    ...config,
    build: { ...config.build, emptyOutDir: false, watch: {} },
  })) as Rolldown.RolldownWatcher;
  await new Promise<void>((resolve) => watcher.on('event', ({ code }) => void (code === 'END' && resolve())));
  watcher.on('event', ({ code }) => (code === 'END' ? onRebuilt?.() : undefined));
}

// The interface is served from its build, under the same content security policy as a release, and reloads itself.
await watch(BUNDLES.renderer);
await watch(BUNDLES.preload, relaunch);
await watch(BUNDLES.main, relaunch);
await relaunch();
process.once('exit', () => window?.kill());
console.error('Watching for changes. Restart this command after changing a service.');
