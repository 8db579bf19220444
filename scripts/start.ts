import { spawnSync } from 'node:child_process';
import { buildAll } from './bundles.ts';
import { startDemoSession } from './demo-session.ts';
import { COMMAND } from './project.ts';

await buildAll();

if (process.platform === 'linux' && !process.env.DISPLAY && !process.env.WAYLAND_DISPLAY) {
  console.error('There is no display, so the story runs here in the terminal.');
  process.exitCode =
    spawnSync(process.execPath, [COMMAND, 'demo', '--walkthrough'], { stdio: 'inherit' }).status ?? 1;
} else {
  const session = await startDemoSession();
  const window = session.openWindow().once('exit', () => session.stop());
  process.once('exit', () => window.kill()).once('SIGTERM', () => window.kill());
}
