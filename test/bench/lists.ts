import { setTimeout as sleep } from 'node:timers/promises';
import { createDesktop } from '../support/desktop.ts';
import { resize } from '../support/window.ts';
import { createWorld } from '../support/world.ts';
import { atMost, check } from './measure.ts';
import { fill } from './wallet.ts';

/** Each of a busy head's lists, in the real window: tasks over 50 ms in the page, and how long she waits. */
export async function lists() {
  const [world, desktop] = [await createWorld(), await createDesktop({ keyring: false })];
  await fill(world, 1000);
  try {
    const { app, page } = await desktop.launch(world.stage.homeOf('carla'));
    page.setDefaultTimeout(120_000);
    await resize(app, page, 1280, 860);
    await page.getByRole('navigation').getByText('Given').waitFor();
    await page.evaluate(() => {
      new PerformanceObserver((list) =>
        window.longTasks?.push(...list.getEntries().map(({ duration }) => Math.round(duration))),
      ).observe({ type: 'longtask' });
    });
    await sleep(5000);

    // Selectors by role would run in the page, and count as its work.
    const click = (selector, text) => page.locator(selector, { hasText: text }).first().click();
    const shows = (selector, text) =>
      page.waitForFunction(
        ([selector, text]) => document.querySelector(selector)?.textContent.includes(text),
        [selector, text],
        { polling: 20 },
      );
    const search = async (text, selector, found = text) => {
      await page.locator('input[type=search], .finder input').last().pressSequentially(text, { delay: 80 });
      await shows(selector, found);
    };
    const scroll = async (selector) => {
      await page.locator(selector).hover();
      for (let turn = 0; turn < 60; turn++) await page.mouse.wheel(0, 400).then(() => sleep(30));
      check(
        (await page.locator(selector).evaluate((box) => box.scrollTop)) > 5000,
        `the scrolled ${selector}`,
      );
    };
    const ROW = 'tbody tr:not([aria-hidden])';
    const steps = {
      'My access: scroll': () => scroll('.list'),
      'My access: search': () => search('project-987', '.row'),
      'Given: open': () => click('nav button', 'Given').then(() => shows(ROW, 'Fictional')),
      'Given: sort': () => click('th button', 'Who').then(() => shows(ROW, 'Fictional Person 0')),
      'Given: scroll': () => scroll('.data-table'),
      'Given: select all': () =>
        page
          .locator('th input')
          .click()
          .then(() => shows('.selection-bar', '5000')),
      'Given: search': () => search('project-4987', ROW),
      'Review: open': async () => {
        await page.locator('input[type=search]').fill('');
        await click('.segmented label', 'Review');
        await shows('thead', 'Kept');
      },
      'Review: sort': () => click('th button', 'Resource').then(() => shows(ROW, 'project-0')),
      'Review: search': () => search('project-3210', ROW),
      'People: open': () => click('nav button', 'People').then(() => shows(ROW, 'project')),
      'People: scroll': () => scroll('.list'),
      'People: search': () => search('person 1987', 'h2', 'Person 1987'),
      'Ctrl+K: search': async () => {
        await page.keyboard.press('Control+k');
        await search('research files', '.suggestion', 'Research files');
      },
      'Who can use a resource: open': () =>
        page.keyboard.press('Enter').then(() => shows('td.to', 'Fictional')),
      'Who can use a resource: sort': () =>
        click('th button', 'Who').then(() => shows(ROW, 'Fictional Person 0')),
    };
    const results = [];
    for (const [name, step] of Object.entries(steps)) {
      await sleep(1000);
      await page.evaluate(() => (window.longTasks = []));
      const started = performance.now();
      await step();
      const time = Math.round(performance.now() - started);
      await sleep(300);
      const found = await page.evaluate(() => window.longTasks);
      results.push(
        atMost(
          `5,000 grants, long tasks. ${name}`,
          found.length,
          0,
          '',
          `${found.map((each) => `${each} ms task; `).join('')}${time} ms in all`,
        ),
      );
    }
    return results;
  } finally {
    await desktop.close();
    await world.close();
  }
}
