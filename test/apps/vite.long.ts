import { expect, it } from 'vitest';
import { CHROMIUM, newPage } from './browser.ts';
import { describeRecipe, statusOf } from './site.ts';

const showing = (text) =>
  `document.querySelector('h1').textContent = '${text}';\nimport.meta.hot.accept();\n`;

describeRecipe('Vite', [CHROMIUM, 'curl'], (site) => {
  it('follows the recipe, which lets people only read', async () => {
    site.server.write('shop/index.html', '<h1></h1><input><script type="module" src="/main.js"></script>');
    site.server.write('shop/main.js', showing('Opening soon'));
    await site.followServer();
    expect(await site.followUser()).toContain('/@vite/client');
    expect(await statusOf(site.bruno, `-X POST ${site.local}/`)).toBe(403);
  });

  it('renders in Chromium, and a hot update arrives with no reload', async () => {
    const page = await newPage();
    const heard = [];
    page.on('websocket', (socket) =>
      socket.on('framereceived', ({ payload }) =>
        heard.push(`${JSON.parse(payload).type} ${new URL(socket.url()).port}`),
      ),
    );
    await page.goto(site.local);
    await page.getByRole('heading', { name: 'Opening soon' }).waitFor();
    await expect.poll(() => heard).toContain(`connected ${site.localPort}`);
    await page.getByRole('textbox').fill('lost in a reload');

    site.server.write('shop/main.js', showing('Open now'));
    await page.getByRole('heading', { name: 'Open now' }).waitFor();
    expect(heard).toContain(`update ${site.localPort}`);
    expect(await page.getByRole('textbox').inputValue()).toBe('lost in a reload');
  });
});
