import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { comment } from '../../wallet/office/comments.ts';
import { approve, listInbox } from '../../wallet/office/inbox.ts';
import { sync } from '../../wallet/office/sync.ts';
import { createApplications } from '../support/applications.ts';
import { describeWith } from '../support/tools.ts';
import { press, sees } from '../support/window.ts';

describeWith(['chromium'], 'local addresses in Chromium', () => {
  let apps, browser, page, upstream, site, wiki, api, other;
  const [pages, seen] = [{}, []];
  const asked = (path) => seen.filter((line) => line.includes(path));

  async function serve(request, response) {
    const { method, url, headers } = request;
    const body = await text(request);
    seen.push(`${headers.host} ${method} ${url} ${body}`);
    const [content = `${method} ${url} ${body} [${headers.cookie ?? ''}]`, fields, status = 200] =
      pages[url.split('?')[0]] ?? [];
    const type = { js: 'text/javascript', css: 'text/css' }[url.split('.').at(-1)] ?? 'text/html';
    response
      .writeHead(status, { 'content-type': type, 'access-control-allow-origin': '*', ...fields })
      .end(content);
  }

  beforeAll(async () => {
    apps = await createApplications();
    upstream = await apps.server(serve);
    site = (
      await apps.server((request, response) =>
        response.setHeader('content-type', 'text/html').end(pages.site),
      )
    ).url.replace('127.0.0.1', 'localhost');
    const route = { upstream: upstream.url, keepHost: true };
    [wiki, other] = [await apps.offer('/wiki', route), await apps.offer('/other', route)];
    api = await apps.offer('/api', { ...route, allowFrom: [wiki.resource] });
    browser = await chromium.launch({ executablePath: '/usr/bin/chromium' });
    page = await browser.newPage({ viewport: { width: 900, height: 600 } });
    page.setDefaultTimeout(20_000);
  });

  afterAll(async () => {
    await browser?.close();
    await apps?.close();
  });

  /** Everything that a page can aim at an address. Its title changes when all of it has been answered. */
  const attempts = (
    url,
  ) => `<iframe name="out"></iframe><form method="post" target="out" action="${url}form"></form>
    <img src="${url}img"><img referrerpolicy="no-referrer" src="${url}bare"><script src="${url}script.js"></script>
    <iframe src="${url}frame"></iframe><iframe sandbox srcdoc="<img src='${url}sandboxed'>"></iframe><a href="${url}linked?a=1">go</a>
    <script>onload = () => Promise.allSettled([
      fetch('${url}fetch'), fetch('${url}post', { method: 'POST', mode: 'no-cors', body: 'x' }),
      new Promise((done) => (new WebSocket('${url.replace('http', 'ws')}socket').onclose = done)),
      new Promise((done) => ((document.querySelector('iframe').onload = done), document.forms[0].submit())),
    ]).then(() => (document.title = 'done'))</script>`;

  it.each(['another site', 'another application'])('lets %s link to one, and do no more', async (who) => {
    pages.site = attempts(`${wiki.address}foreign-`);
    pages['/attempts'] = [pages.site];
    seen.length = 0;
    await page.goto(who === 'another site' ? site : `${other.address}attempts`);
    await page.waitForFunction(() => document.title === 'done');
    expect(asked('/foreign-')).toEqual([]);
    await page.getByRole('link').click();
    await sees(page, 'GET /foreign-linked?a=1');
  });

  it("lets an application's sandboxed frames load what they name, and nobody else use that", async () => {
    const inner = `<link rel=stylesheet href=look.css><script type="module" src="/main.js"></script>`;
    Object.assign(pages, {
      '/outer': ['<iframe sandbox="allow-scripts" src="/files/inner"></iframe>'],
      '/files/inner': [gzipSync(inner), { 'content-encoding': 'gzip' }],
      '/files/alone': [inner, { 'content-security-policy': 'sandbox allow-scripts' }],
      '/files/look.css': ['html { background: url(dots.png) }', { 'cache-control': 'no-store' }],
      '/main.js': [`import './part.js'; document.body.append(await (await fetch('/data.json')).text())`],
      '/part.js': [''],
      '/data.json': ['from the sandbox'],
    });
    await page.goto(`${wiki.address}outer`);
    await page.frameLocator('iframe').getByText('from the sandbox').waitFor();
    await page.goto(`${wiki.address}files/alone`);
    await sees(page, 'from the sandbox');
    await expect.poll(() => asked('/files/dots.png')).toHaveLength(2);

    pages.site = `<script referrerpolicy="no-referrer" src="${wiki.address}data.json"></script>`;
    await page.goto(site);
    expect(asked('/data.json')).toHaveLength(2);
  });

  it('lets the pages of an application that an administrator has named call another, and no others', async () => {
    const call = async (from, to) => {
      await page.goto(from.address);
      const init = { method: 'PUT', headers: { 'x-a': '1' }, body: 'b', credentials: 'include' };
      return page.evaluate(
        ([url, init]) => fetch(url, init).then((reply) => reply.text(), String),
        [`${to.address}call`, init],
      );
    };
    expect([await call(wiki, api), await call(other, api), await call(api, wiki)]).toEqual([
      'PUT /call b []',
      ...Array(2).fill('TypeError: Failed to fetch'),
    ]);
    await apps.publish('/api', { upstream: upstream.url, keepHost: true });
    await expect.poll(() => call(wiki, api), { interval: 1000 }).toContain('Failed');
  });

  it('brings a sign-in back by a redirect, and once by a form', async () => {
    const back = `${wiki.address}callback`;
    const leaving = (query) => [
      '',
      { location: `${site}/?redirect_uri=${encodeURIComponent(back)}&${query}` },
      302,
    ];
    Object.assign(pages, {
      '/by-link': leaving('response_type=code'),
      '/by-form': leaving('response_mode=form_post'),
    });
    const comingBack = async (start, provider) => {
      pages.site = provider;
      await page.goto(start);
      await page.getByText('Sign in').click();
      await page.waitForURL(`${back}*`);
      return page.locator('body').innerText();
    };
    const form = `<form method="post" action="${back}"><button name="code" value="7">Sign in</button></form>`;
    expect(await comingBack(`${wiki.address}by-link`, `<a href="${back}?code=7">Sign in</a>`)).toContain(
      'GET /callback?code=7',
    );
    expect(await comingBack(site, form)).toContain('for its owner only');
    expect(await comingBack(`${wiki.address}by-form`, form)).toContain('POST /callback code=7');
    expect(await comingBack(site, form)).toContain('for its owner only');
    await apps.publish('/wiki', { upstream: upstream.url, keepHost: true, allowFrom: [site] });
    await expect.poll(() => comingBack(site, form)).toContain('POST /callback code=7');
  });

  it("keeps each application's cookies from the others, and a script's cookie readable", async () => {
    for (const [name, { address }] of Object.entries({ wiki, other })) {
      pages['/login'] = ['', { 'set-cookie': [`sid=${name}; HttpOnly`, `${name}-theme=dark`] }];
      await page.goto(`${address}login`);
    }
    await page.goto(wiki.address);
    expect(await sees(page, 'GET')).toContain('[sid=wiki; wiki-theme=dark]');
    expect(await page.evaluate(() => document.cookie)).toMatch(/^wiki-theme=dark/);
    pages['/logout'] = ['', { 'set-cookie': 'sid=; Max-Age=0' }];
    await page.goto(`${wiki.address}logout`);
    for (const [{ address }, cookies] of [
      [wiki, '[wiki-theme=dark]'],
      [other, '[sid=other; other-theme=dark]'],
    ]) {
      await page.goto(address);
      expect(await sees(page, 'GET')).toContain(cookies);
    }
  });

  it('asks from the page, shows a question, survives a reload, and never passes a refused form off as saved', async () => {
    const { address, resource } = await apps.offer('/crm', { upstream: upstream.url }, []);
    const { carla } = apps.world;
    await apps.letAsk(resource, ['read', 'write']);
    const shoot = (name) =>
      process.env.SCREENSHOTS && page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`) });
    const asking = async () => {
      await page.getByLabel('Reason').fill('Customer 7');
      await press(page, 'Send request');
      await sees(page, 'Waiting for Carla Dias');
      await sync(carla);
      return (await listInbox(carla))[0];
    };
    pages['/customers/7'] = ['<form method="post" action="/save"><button>Save</button></form>'];
    await page.goto(`${address}customers/7?tab=a`);
    expect(await page.getByLabel('Also to write').isChecked()).toBe(false);
    await shoot('browser-ask');
    const first = await asking();
    await comment(carla, first.id, 'Which pages?');
    await page.reload();
    await sees(page, 'Which pages?');
    await approve(carla, first.id);
    await page.waitForURL(`${address}customers/7?tab=a`);

    await press(page, 'Save');
    await sees(page, 'has not been saved');
    const second = await asking();
    await approve(carla, second.id);
    expect(await sees(page, 'Carla Dias approved')).toContain('has not been saved');
    await shoot('browser-unsaved');
    expect([first.actions, second.actions, asked('/save')]).toEqual([['read'], ['read', 'write'], []]);
  });

  it.each([
    ['en-US', 'Open in Procura'],
    ['pt-BR', 'Abrir no Procura'],
  ])('leads from the published address to the wallet, with the very page, in %s', async (locale, label) => {
    const visitor = await browser.newPage({ locale, viewport: { width: 900, height: 600 } });
    const url = `${wiki.resource}a%2Fb/<i>?q="1"&r=2#part`;
    expect((await visitor.goto(url)).status()).toBe(403);
    const link = new URL(await visitor.getByRole('link', { name: label }).getAttribute('href'));
    expect([link.protocol, link.host, link.searchParams.get('url')]).toEqual([
      'procura:',
      'open',
      new URL(url).href,
    ]);
    if (process.env.SCREENSHOTS)
      await visitor.screenshot({ path: join(process.env.SCREENSHOTS, `landing-${locale}.png`) });
  });
});
