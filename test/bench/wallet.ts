import { randomBytes } from 'node:crypto';
import { mkdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { _electron } from 'playwright-core';
import { findRuntime, launchArguments } from '../../scripts/electron-runtime.ts';
import { NAMES } from '../../shared/organisation/name-space.ts';
import { rightTag } from '../../shared/spki/right.ts';
import { term } from '../../shared/spki/subject.ts';
import { grant, naming } from '../support/certs.ts';
import { createDesktop } from '../support/desktop.ts';
import { createWorld } from '../support/world.ts';
import { against, atMost, check, interleaved } from './measure.ts';

const [COLLEAGUES, OWN_RIGHTS, GIVEN] = [2000, 1000, 5000];

/** A busy head: the names of 2,000 colleagues, 1,000 rights of her own, and 5,000 that she gave. */
async function fill(world) {
  const { carla, research } = world;
  const { signer } = await world.organisation.senderOf('gct3');
  const [office, now] = [signer.publicKey.id, Date.now()];
  const right = (number) => rightTag({ resource: `${research}project-${number}/`, actions: ['read'] });
  const times = (count, make) => Array.from({ length: count }, (_, number) => make(number)).flat();
  const certs = [
    ...times(COLLEAGUES, (number) => [
      naming(signer, `p${number}`, term(randomBytes(32).toString('hex')), { now }),
      naming(signer, NAMES.members, term(office, `p${number}`), { now }),
    ]),
    ...times(OWN_RIGHTS, (number) =>
      grant(signer, term(office, 'carla'), right(number), { now, until: 120 }),
    ),
    ...times(GIVEN, (number) =>
      grant(carla.sender.signer, term(office, `p${number % COLLEAGUES}`), right(number), { now }),
    ),
  ];
  await carla.certs.add({ certs });
}

function emptyApp(files) {
  mkdirSync(files.path('empty'));
  files.write(
    'empty/package.json',
    JSON.stringify({ productName: 'Empty', main: 'main.js', type: 'module' }),
  );
  const page = 'data:text/html,<div role=option>Empty</div>';
  files.write(
    'empty/main.js',
    `import { app, BrowserWindow } from 'electron'; app.whenReady().then(() => new BrowserWindow({ width: 1120, height: 720 }).loadURL('${page}'));`,
  );
  return files.path('empty');
}

async function longTasks(page) {
  await page.getByRole('list').getByRole('listitem').first().waitFor();
  await page.evaluate(() => {
    window.longTasks = [];
    new PerformanceObserver((list) =>
      window.longTasks.push(...list.getEntries().map(({ duration }) => Math.round(duration))),
    ).observe({ type: 'longtask' });
  });
  const during = async (work) => {
    await sleep(1500);
    await page.evaluate(() => (window.longTasks = []));
    await work();
    await sleep(300);
    return page.evaluate(() => window.longTasks);
  };
  const scrolling = await during(async () => {
    await page.getByRole('listbox').hover();
    for (let turn = 0; turn < 60; turn++) await page.mouse.wheel(0, 400).then(() => sleep(30));
  });
  check((await page.getByRole('listbox').evaluate((list) => list.scrollTop)) > 10_000, 'the scrolled list');
  const searching = await during(() =>
    page.getByRole('searchbox').pressSequentially('project-987', { delay: 80 }),
  );
  check((await page.getByRole('listbox').getByRole('option').count()) === 1, 'the search');
  return [...scrolling, ...searching];
}

export async function wallet() {
  const [world, desktop] = [await createWorld(), await createDesktop({ keyring: false })];
  await fill(world);
  const [project, ...flags] = launchArguments();
  const start = async (args, whenUsable?) => {
    const started = performance.now();
    const app = await _electron.launch({
      executablePath: findRuntime().executable,
      args: [...args, ...flags],
      env: desktop.env,
    });
    const page = await app.firstWindow();
    await page.waitForFunction(() => document.querySelector('[role=option]'));
    const time = performance.now() - started;
    const result = await whenUsable?.(page);
    await app.close();
    return result ?? time;
  };
  try {
    const [ours, empty] = [[project, '--home', world.stage.homeOf('carla')], [emptyApp(world.files)]];
    const unseen = await start(ours);
    const tasks = await start(ours, longTasks);
    const times = await interleaved({ ours: () => start(ours), empty: () => start(empty) }, 11);
    return [
      atMost(
        'Wallet with 10,000 certs: time to a usable list over an empty window',
        times.ours.median / times.empty.median,
        1.5,
        '×',
        `${against(times.ours, times.empty)}; one start with no saved list took ${(unseen / 1000).toFixed(1)} s`,
      ),
      atMost(
        'Wallet with 10,000 certs: long tasks when scrolling or searching',
        tasks.length,
        0,
        '',
        tasks.length > 0 ? `${tasks.join(', ')} ms` : 'none over 50 ms',
      ),
    ];
  } finally {
    await desktop.close();
    await world.close();
  }
}
