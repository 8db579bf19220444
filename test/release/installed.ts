import { fork, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { chromium } from 'playwright-core';
import { COMMAND } from '../../scripts/project.ts';
import { freePorts } from '../../services/demo/scaffold.ts';
import { detail, dialog, go, openResource, press, sees } from '../support/window.ts';

export async function startDemo(directory) {
  const demo = fork(COMMAND, ['demo', '--dir', directory, '--size', '4'], {
    execArgv: [],
    stdio: ['pipe', 'ignore', 'inherit', 'ipc'],
  });
  const [{ invitation }] = await once(demo, 'message');
  return {
    invitation: readFileSync(invitation, 'utf8'),
    stop: () => (demo.disconnect(), once(demo, 'exit')),
  };
}

/** Uses an installed wallet. Its fuses shut out Node's inspector, so only its page is reached, through Chromium's. */
export async function withInstalledWallet(executable, args, options, work) {
  const port = await freePorts(1);
  const app = spawn(executable, [`--remote-debugging-port=${port}`, ...args], {
    stdio: ['ignore', 'ignore', 'pipe'],
    ...options,
  });
  const exited = once(app, 'exit');
  let errors = '';
  app.stderr.on('data', (chunk) => (errors += chunk));
  try {
    let page;
    for (let attempt = 0; !page; attempt++) {
      if (attempt > 120 || app.exitCode !== null) throw new Error(`The wallet showed no window. ${errors}`);
      await sleep(500);
      const browser = await chromium.connectOverCDP(`http://127.0.0.1:${port}`).catch(() => undefined);
      page = browser?.contexts().flatMap((context) => context.pages())[0];
    }
    return await work(page, app);
  } finally {
    app.kill();
    await exited;
  }
}

export async function joinDemo(page, invitation) {
  await page.getByLabel('Paste your invitation').fill(invitation);
  await page.keyboard.press('Enter');
  await press(dialog(page), 'Join');
  await go(page, 'Settings');
  await sees(page, "Your key is in this computer's keychain.");
}

export async function openHandbook(page) {
  await openResource(page, 'welcome.md');
  return sees(detail(page), '# Welcome');
}
