import { randomBytes } from 'node:crypto';
import { mkdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { _electron } from 'playwright-core';
import { findRuntime, launchArguments } from '../../scripts/electron-runtime.ts';
import { issueCert } from '../../shared/spki/issue.ts';
import { rightTag } from '../../shared/spki/right.ts';
import { term } from '../../shared/spki/subject.ts';
import { grant, naming } from '../support/certs.ts';
import { createDesktop } from '../support/desktop.ts';
import { createWorld } from '../support/world.ts';
import { against, atMost, interleaved } from './measure.ts';

const [COLLEAGUES, GIVEN] = [2000, 5000];

/** A busy head: the names of 2,000 colleagues, some rights of her own, and 5,000 that she gave. */
export async function fill(world, ownRights) {
  const { carla, research } = world;
  const { signer } = await world.organisation.senderOf('gct3');
  const [office, now] = [signer.publicKey.id, Date.now()];
  const right = (number) => rightTag({ resource: `${research}project-${number}/`, actions: ['read'] });
  const { records } = carla.people();
  const times = (count, make) => Array.from({ length: count }, (_, number) => make(number)).flat();
  const certs = [
    ...times(COLLEAGUES, (number) => [
      issueCert(
        signer,
        records.statement(
          'person',
          `p${number}`,
          {
            handle: `p${number}`,
            name: `Fictional Person ${number}`,
            status: 'present',
            formerHandles: [],
            formerly: [],
          },
          now,
        ),
      ),
      naming(signer, `p${number}`, term(randomBytes(32).toString('hex')), { now }),
    ]),
    ...times(ownRights, (number) => grant(signer, term(office, 'carla'), right(number), { now, until: 120 })),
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

async function measureStart(ownRights) {
  const [world, desktop] = [await createWorld(), await createDesktop({ keyring: false })];
  await fill(world, ownRights);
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
    await whenUsable?.();
    await app.close();
    return time;
  };
  try {
    const [ours, empty] = [[project, '--home', world.stage.homeOf('carla')], [emptyApp(world.files)]];
    // Long enough for it to note which certs the next start needs.
    await start(ours, () => sleep(8000));
    const times = await interleaved({ ours: () => start(ours), empty: () => start(empty) }, 11);
    return [
      atMost(
        `A head with 5,000 grants given and ${ownRights.toLocaleString('en')} rights: cold start over an empty window`,
        times.ours.median / times.empty.median,
        1.5,
        '×',
        against(times.ours, times.empty),
      ),
    ];
  } finally {
    await desktop.close();
    await world.close();
  }
}

export async function wallet() {
  return [...(await measureStart(20)), ...(await measureStart(1000))];
}
