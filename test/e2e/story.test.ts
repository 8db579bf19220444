import { spawn } from 'node:child_process';
import { createPrivateKey } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { COMMAND } from '../../scripts/project.ts';
import { publicKeyFrom } from '../../shared/spki/key.ts';
import { procura } from '../support/command.ts';
import { createDesktop } from '../support/desktop.ts';
import { describeWith, DESKTOP } from '../support/tools.ts';
import {
  answerFileDialogs,
  choose,
  countClicks,
  detail,
  dismissMessages,
  go,
  openResource,
  pick,
  press,
  sees,
  tick,
} from '../support/window.ts';
import { scratch } from '../support/world.ts';

describeWith(DESKTOP, 'the story, in real windows with a real keyring', () => {
  const files = scratch();
  let desktop, services, demo, app, bruno, carla;
  const problems = [];

  async function launch() {
    ({ app, page: bruno } = await desktop.launch(demo.homes.bruno, '--companion', demo.homes.carla));
    app.context().on('console', (message) => message.type() === 'error' && problems.push(message.text()));
    app.context().on('weberror', (error) => problems.push(error.error().message));
  }

  async function toggleHeadquarters(expected) {
    services.stdin.write('h\n');
    expect(String((await once(services.stderr, 'data'))[0])).toContain(expected);
  }

  beforeAll(async () => {
    desktop = await createDesktop();
    services = spawn(
      process.execPath,
      [COMMAND, 'demo', '--dir', files.path('demo'), '--size', '4', '--keychain', '--json'],
      { env: desktop.env },
    );
    services.stderr.resume();
    demo = JSON.parse((await once(services.stdout, 'data'))[0]);
    await launch();
  });

  afterAll(async () => {
    if (services?.kill()) await once(services, 'exit');
    await desktop?.close();
    files.remove();
  });

  it("opens as Bruno, and one click opens Carla's window", async () => {
    await sees(bruno, 'You can read Visitor guide: a company policy lets you in.');
    [carla] = await Promise.all([app.waitForEvent('window'), press(bruno, 'Open as Carla Dias')]);
    await sees(carla, 'Research files');
    await go(carla, 'Inbox');
    await sees(carla, 'Nothing waits for you');
    expect([await bruno.title(), await carla.title()]).toEqual([
      'Bruno Lima – Procura',
      'Carla Dias – Procura',
    ]);
  });

  it('1: says in plain words what he lacks and who can give it', async () => {
    await openResource(bruno, 'coral-survey.md');
    const text = await sees(detail(bruno), "You don't have access to coral-survey.md in Research files.");
    expect(text).toContain('Carla Dias can give it to you.');
    expect(text).not.toMatch(/cert/i);
  });

  it('2: his request reaches her inbox by itself, and she narrows and approves it', async () => {
    await detail(bruno).getByLabel('Reason').fill('Writing the coral report');
    await choose(detail(bruno), 'What', 'All of Research files');
    await detail(bruno).getByLabel('write').check();
    await tick(detail(bruno), '7 days');
    await press(bruno, 'Ask Carla Dias');
    await sees(detail(bruno), 'Waiting for Carla Dias');

    expect(await sees(detail(carla), /Bruno Lima asks for Research files/)).toContain(
      'Writing the coral report',
    );
    await detail(carla).getByLabel('write').uncheck();
    await tick(detail(carla), '1 day');
    await press(carla, 'Approve');
    await sees(carla, 'Nothing waits for you');
  });

  it('3: his wallet resumes by itself, and he has the file', async () => {
    expect(await sees(detail(bruno), 'Twelve transects')).toContain(
      'from the chain of access that you showed',
    );
    await dismissMessages(bruno);
    await answerFileDialogs(app, files.path('survey.md'));
    await press(bruno, 'Save a copy…');
    await sees(bruno, 'Saved to');
    expect(readFileSync(files.path('survey.md'), 'utf8')).toContain('Twelve transects');
  });

  it('4: the branch decides the next time, and he can neither write nor pass it on', async () => {
    await press(bruno, 'Open again');
    await sees(detail(bruno), 'by its local policy');
    await press(bruno, 'Up one folder');
    await press(bruno, 'Upload files…');
    await sees(detail(bruno), "you don't have access to write it");

    await go(bruno, 'My access');
    await pick(bruno, 'Research files');
    expect(await sees(detail(bruno), 'You can read Research files until')).toContain(
      'You cannot pass this on.',
    );
    expect(await bruno.getByRole('button', { name: 'Give access…' }).count()).toBe(0);
    const delegation = {
      rights: [{ resource: demo.places.research, actions: ['read'] }],
      to: [{ person: 'diego' }],
      delegable: false,
      duration: 60_000,
    };
    expect(await bruno.evaluate((input) => window.procura.call('give', input), delegation)).toMatchObject({
      problem: { code: 'chain-not-delegable' },
    });
  });

  it('5: the handbook needs no approver, and corporate lets him in at the second branch', async () => {
    await openResource(bruno, 'welcome.md');
    await sees(detail(bruno), 'Welcome to Example Ocean Labs');
    await openResource(bruno, 'guide.md');
    expect(await sees(detail(bruno), 'Visiting Manaus')).toContain('Decided by headquarters');
    await go(bruno, 'Requests');
    await sees(detail(bruno), 'Given at once, with no approver');
  });

  it('6: with corporate stopped he still opens the file, and she still grants another', async () => {
    await toggleHeadquarters('stopped');
    await openResource(bruno, 'coral-survey.md');
    await sees(detail(bruno), 'Twelve transects');

    await openResource(bruno, 'river-samples.csv');
    await sees(detail(bruno), "You don't have access");
    const [hisClicks, herClicks] = [await countClicks(bruno), await countClicks(carla)];
    await bruno.keyboard.type('Comparing turbidity');
    await press(bruno, 'Ask Carla Dias');
    await sees(detail(carla), 'Comparing turbidity');
    await press(carla, 'Approve');
    expect(await sees(detail(bruno), 'site,ph,turbidity')).toContain('from the chain');
    expect([await hisClicks(), await herClicks()]).toEqual([1, 1]);
    await toggleHeadquarters('running');
  });

  it('7: after closing and reopening, keys and rights are there', async () => {
    await app.close();
    await launch();
    await pick(bruno, 'Research files');
    await press(detail(bruno), 'Open');
    expect(await sees(detail(bruno), 'tide-readings.csv')).toContain('by its local policy');
    await go(bruno, 'My access');
    await tick(bruno, 'Activity');
    const history = await sees(bruno, 'How it was decided');
    for (const way of ['local policy', 'corporate policy', 'chain of access', 'Refused'])
      expect(history).toContain(way);
    expect(problems).toEqual([]);
  });

  it('keeps each key in the keyring, and in no file of any profile', async () => {
    const entries = [...desktop.secrets().matchAll(/^secret = (.*)$/gm)].map(([, text]) =>
      Buffer.from(JSON.parse(text).pkcs8, 'base64'),
    );
    const ids = entries.map(
      (key) => publicKeyFrom(createPrivateKey({ key, format: 'der', type: 'pkcs8' })).id,
    );
    for (const person of ['bruno', 'carla']) {
      const identity = (
        await procura(['whoami', '--json', '--home', demo.homes[person]], { env: desktop.env })
      ).json();
      expect(identity.custody).toBe('keychain');
      expect(ids).toContain(identity.key);
    }
    expect(new Set(ids).size).toBe(4);

    await app.close();
    const spellings = entries.flatMap((pkcs8) => {
      const seed = pkcs8.subarray(-32);
      const texts = [
        seed.toString('hex'),
        seed.toString('base64url'),
        seed.toString('base64'),
        pkcs8.toString('base64').slice(24),
      ];
      return [seed, 'PRIVATE KEY', ...texts, ...texts.map((text) => Buffer.from(text, 'utf16le'))];
    });
    const all = readdirSync(demo.directory, { recursive: true, withFileTypes: true }).filter((entry) =>
      entry.isFile(),
    );
    const paths = all.map((entry) => join(entry.parentPath, entry.name));
    expect(paths).toContain(join(demo.homes.bruno, 'wallet.sqlite'));
    expect(paths.filter((path) => spellings.some((secret) => readFileSync(path).includes(secret)))).toEqual(
      [],
    );
  });

  it('confines the page: no Node, no network, no navigation, and only checked calls', async () => {
    await launch();
    await sees(bruno, 'Research files');
    const preferences = await (
      await app.browserWindow(bruno)
    ).evaluate((window) => window.webContents.getLastWebPreferences());
    expect(preferences).toMatchObject({ contextIsolation: true, sandbox: true, nodeIntegration: false });
    const seen = await bruno.evaluate(async (branch) => {
      document.body.append(
        Object.assign(document.createElement('script'), { textContent: 'window.ran = true' }),
      );
      return {
        node: [typeof require, typeof process],
        bridge: Object.keys(window.procura),
        ranInline: window.ran ?? false,
        fetched: await fetch(branch, { mode: 'no-cors' }).then(
          () => true,
          () => false,
        ),
        opened: window.open(branch),
        unknown: (await window.procura.call('constructor')).problem.code,
        illTyped: (await window.procura.call('open', { url: 7, transfer: 'a' })).problem.code,
        withPath: (await window.procura.call('open', { url: branch, transfer: 'a', saveTo: 'elsewhere' }))
          .problem.code,
      };
    }, demo.services.recife);
    expect(seen).toEqual({
      node: ['undefined', 'undefined'],
      bridge: ['call', 'subscribe'],
      ranInline: false,
      fetched: false,
      opened: null,
      unknown: 'bad-input',
      illTyped: 'bad-input',
      withPath: 'bad-input',
    });

    const stranger = await app.evaluate(
      async ({ BrowserWindow }, preload) => {
        const window = new BrowserWindow({ show: false, webPreferences: { preload, sandbox: true } });
        await window.loadURL('data:text/html,stranger');
        return window.webContents.executeJavaScript("procura.call('holdings')");
      },
      join(COMMAND, '../../dist/electron/preload.cjs'),
    );
    expect(stranger.problem.code).toBe('not-allowed');

    const after = await (
      await app.browserWindow(bruno)
    ).evaluate(async ({ webContents }, branch) => {
      const attempted = new Promise((resolve) =>
        webContents.once('will-frame-navigate', (event) => resolve(event.defaultPrevented)),
      );
      await webContents.executeJavaScript(`location.href = ${JSON.stringify(branch)}`);
      return [await attempted, webContents.getURL()];
    }, demo.services.recife);
    expect(after).toEqual([true, 'procura-app://wallet/index.html']);
  });
});
