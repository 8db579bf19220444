import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import axe from 'axe-core';
import { afterAll, beforeAll, expect, it } from 'vitest';
import WebSocket from 'ws';
import { localPortOf } from '../../shared/api/branch/local-port.ts';
import { invitationLink } from '../../shared/files/invitation.ts';
import { approve, listInbox } from '../../wallet/office/inbox.ts';
import { sync } from '../../wallet/office/sync.ts';
import { begin, createApplications, get, statusOf } from '../support/applications.ts';
import { createDesktop } from '../support/desktop.ts';
import { describeWith, DESKTOP } from '../support/tools.ts';
import {
  answerFileDialogs,
  detail,
  dialog,
  go,
  jump,
  messages,
  pick,
  press,
  resize,
  sees,
  useMenu,
  watchNotifications,
} from '../support/window.ts';
import { give } from '../support/world.ts';

describeWith(DESKTOP, 'applications in the window', () => {
  let desktop, apps, upstream, shell, home, app, page, wiki, address, database;

  /** Checks the screen with axe, and with SCREENSHOTS set saves it in both themes. */
  async function look(name) {
    await page.evaluate(axe.source);
    const { violations } = await page.evaluate(() =>
      window.axe.run({ runOnly: ['wcag2a', 'wcag2aa', 'wcag21aa'] }),
    );
    expect(violations.map(({ id }) => id)).toEqual([]);
    for (const theme of process.env.SCREENSHOTS ? ['dark', 'light'] : []) {
      await page.evaluate((theme) => window.procura.call('changeSettings', { theme }), theme);
      await resize(app, page, ...(theme === 'dark' ? [900, 600] : [1280, 760]));
      await page.screenshot({
        path: join(process.env.SCREENSHOTS, `${name}-${theme}.png`),
        animations: 'disabled',
      });
    }
  }

  async function approveAll() {
    await sync(apps.world.carla);
    for (const { id } of await listInbox(apps.world.carla)) await approve(apps.world.carla, id);
  }

  beforeAll(async () => {
    [desktop, apps] = [await createDesktop(), await createApplications()];
    upstream = await apps.server(({ method, url }, response) => {
      if (url === '/events') response.flushHeaders();
      else if (url === '/moved') response.writeHead(301, { location: '/moved/' }).end('Moved.');
      else
        response.writeHead(method === 'PUT' ? 204 : 200, { 'content-type': 'text/plain' }).end(`at ${url}`);
    });
    shell = createServer((socket) => socket.on('error', () => undefined).end('hello'));
    await once(shell.listen(0, '127.0.0.1'), 'listening');
    wiki = await apps.publish('/wiki', { upstream: upstream.url, title: 'Wiki', category: 'wiki' });
    const tcp = {
      kind: 'tcp',
      upstream: `127.0.0.1:${shell.address().port}`,
      app: 'postgresql',
      category: 'database',
    };
    database = await apps.publish('/samples', {
      ...tcp,
      title: 'Samples database',
      description: 'Every sample since 2019.',
    });
    address = `http://127.0.0.1:${localPortOf({ resource: wiki })}/`;
    await apps.letAsk(wiki, ['read', 'write']);
    await apps.letAsk(database, ['connect']);
    home = apps.world.files.path('gil');
    ({ app, page } = await desktop.launch(
      home,
      invitationLink(await apps.world.office.invite('gil', 'Gil Souza')),
    ));
    await press(dialog(page), 'Join');
    await dialog(page).waitFor({ state: 'hidden' });
    await app.evaluate(({ shell }) => (shell.openExternal = async (url) => void (globalThis.opened = url)));
  });

  afterAll(async () => {
    await desktop?.close();
    await apps?.close();
    shell?.close();
  });

  it('serves what its owner has or can ask for, with no click', async () => {
    await expect.poll(async () => (await get(address)).text).toContain('Carla Dias can give it to you');
    await give(apps.world.carla, 'gil', wiki);
    expect((await get(`${address}a`)).text).toBe('at /a');
  });

  it('leads from a link to that very page, also of an application that it has not heard of', async () => {
    const fresh = await apps.publish('/fresh', { upstream: upstream.url });
    for (const resource of [fresh, wiki]) {
      await desktop.launchAgain(
        home,
        `procura://open?url=${encodeURIComponent(`${resource}@a%2Fb/7?tab=c#d`)}`,
      );
      await press(dialog(page), 'Open');
      await expect
        .poll(() => app.evaluate(() => globalThis.opened))
        .toBe(`http://127.0.0.1:${localPortOf({ resource })}/@a%2Fb/7?tab=c#d`);
    }
    await pick(page, 'Wiki');
    expect(await sees(detail(page), address)).toContain(wiki);
    await sees(detail(page), 'You can only read it');
    await look('application');
    await jump(page, `${address}customers/8?x=1`);
    await expect.poll(() => app.evaluate(() => globalThis.opened)).toBe(`${address}customers/8?x=1`);
    await pick(page, 'Wiki');
    await press(detail(page), 'Ask to write…');
    expect(await detail(page).getByLabel('write').isChecked()).toBe(true);
  });

  it('tells a reader why a WebSocket failed, and lets them ask', async () => {
    const notifications = await watchNotifications(app);
    await (await app.browserWindow(page)).evaluate((window) => ((window.isFocused = () => false), undefined));
    await expect(once(new WebSocket(`${address.replace('http', 'ws')}live`), 'open')).rejects.toThrow('403');
    const why = "You can read Wiki, but you don't have access to write it. Carla Dias can give it to you.";
    await sees(messages(page), why);
    expect(await notifications()).toContain(why);
    await look('refused-message');
    await press(messages(page), 'Ask…');
    await detail(page).getByLabel('Reason').fill('To mend a page');
    await look('refused-form');
    await press(detail(page), /^Ask Carla/);
    await sees(detail(page), 'Waiting for Carla Dias');
    await approveAll();
    expect(await statusOf(`${address}page`, { method: 'PUT', body: 'x' })).toBe(204);
  });

  it('asks for a TCP service, and shows the line to paste', async () => {
    await go(page, 'Resources');
    await pick(page, 'Samples database');
    await detail(page).getByLabel('Reason').fill('For the report');
    await press(detail(page), /^Ask Carla/);
    await sees(detail(page), 'Waiting for Carla Dias');
    await approveAll();
    const port = localPortOf({ resource: database });
    await press(detail(page).getByRole('group', { name: 'In a terminal' }), 'Copy');
    await expect
      .poll(() => app.evaluate(({ clipboard }) => clipboard.readText()))
      .toBe(`psql -h 127.0.0.1 -p ${port}`);
    await look('tcp');
    expect(String((await once(connect(port, '127.0.0.1'), 'data'))[0])).toBe('hello');
    await go(page, 'My access');
    await pick(page, 'Samples database');
    await sees(detail(page), 'You can connect to Samples database until');
    await press(detail(page), 'Open');
    await sees(detail(page), 'How to connect');
  });

  it("follows an application's redirect", async () => {
    const opened = await page.evaluate(
      (url) => window.procura.call('open', { url, transfer: 'a' }),
      `${wiki}moved`,
    );
    expect(opened.value).toMatchObject({ preview: 'at /moved/' });
  });

  it("takes an upload's empty answer", async () => {
    await answerFileDialogs(app, apps.world.files.write('note', 'x'));
    await page.evaluate(() => window.procura.call('stageFiles', { source: 'dialog' }));
    const input = { url: wiki, file: 0, name: 'note', transfer: 'b', replaces: {} };
    expect(await page.evaluate((input) => window.procura.call('upload', input), input)).toMatchObject({
      value: { kind: 'stored' },
    });
  });

  it('is not held up by event streams, closes its addresses when it locks, and opens them when it unlocks', async () => {
    const streams = await Promise.all(Array.from({ length: 8 }, () => begin(`${address}events`)));
    expect(await statusOf(address)).toBe(200);
    const cut = Promise.all(streams.map((stream) => once(stream, 'error')));
    await useMenu(app, 'lock');
    await cut;
    await expect(get(address)).rejects.toThrow('ECONNREFUSED');
    await press(page, 'Unlock');
    await expect.poll(() => statusOf(address)).toBe(200);
  });
});
