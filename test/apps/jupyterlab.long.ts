import { expect, it } from 'vitest';
import { fromConda } from '../../scripts/app-programs.ts';
import { freePorts } from '../../services/demo/scaffold.ts';
import { CHROMIUM, newPage } from './browser.ts';
import { describeRecipe, statusOf } from './site.ts';

const ECHO_PORT = 7313;

describeRecipe('JupyterLab', [fromConda('jupyter-lab'), CHROMIUM, 'curl'], (site) => {
  it('follows the recipe, and Jupyter knows who calls', async () => {
    await site.followServer();
    expect(await site.followUser()).toContain('"username": "bruno", "name": "Bruno Lima"');
  });

  it('runs code in a kernel from Chromium, and saves the notebook', async () => {
    const page = await newPage();
    await page.goto(site.local);
    await page.locator('.jp-LauncherCard[data-category=Notebook]').first().click();
    await page.getByText(/\| Idle$/).waitFor();
    await page.locator('.jp-Notebook .cm-content').first().fill('6 * 7 * 1001');
    await page.keyboard.press('Shift+Enter');
    expect(await page.locator('.jp-OutputArea-output').innerText()).toContain('42042');
    await page.keyboard.press('Control+s');
    // The first save offers to give the notebook a name.
    await page.locator('.jp-Dialog .jp-mod-accept').click();
    await expect.poll(() => site.server.sh('cat notebooks/*.ipynb')).toContain('42042');
  });

  it('starts no kernel for a reader', async () => {
    const address = await site.admitReader();
    const start = (at) => `-b _xsrf=same -H 'X-XSRFToken: same' --json {} ${at}/api/kernels`;
    expect(await statusOf(site.rita, `${address}/api/contents`)).toBe(200);
    expect(await statusOf(site.rita, start(address))).toBe(403);
    expect(await statusOf(site.bruno, start(site.local))).toBe(201);
  });

  it("takes only the branch's token for this application, even on its own machine", async () => {
    const { server, bruno, branch, upstreamPort } = site;
    const echo = `http.createServer((ask, reply) => reply.end(ask.headers['procura-token'])).listen(${ECHO_PORT}, '127.0.0.1')`;
    const publishEcho = (path) => `procura admin publish ${path} --upstream http://127.0.0.1:${ECHO_PORT}`;
    await server.follow(
      `node -e "${echo}" &\n${publishEcho('/other')}\nprocura admin permit bruno /other\n${publishEcho('/lab')} --local-port ${site.localPort}`,
      ECHO_PORT,
    );
    const port = await freePorts(1);
    await bruno.follow(`procura proxy ${branch}/other --port ${port} &`, port);
    const own = await bruno.sh(`curl -sS --fail ${site.local}`);
    const other = await bruno.sh(`curl -sS --fail http://127.0.0.1:${port}`);
    const wronglySigned = own.replace(/[^.]+$/, other.split('.')[2]);

    const statusWith = (header) => statusOf(server, `-H '${header}' http://127.0.0.1:${upstreamPort}/api/me`);
    expect(await statusWith(`Procura-Token: ${own}`)).toBe(200);
    for (const header of [
      'Procura-User: bruno',
      `Procura-Token: ${other}`,
      `Procura-Token: ${wronglySigned}`,
    ])
      expect(await statusWith(header), header).toBe(403);
  });
});
