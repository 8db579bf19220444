// Makes the manual's screenshots from the real wallet: npm run screenshots
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { ensureRuntime } from '../../scripts/electron-runtime.ts';
import { PROJECT } from '../../scripts/project.ts';
import { ensureSystemPackages, TEST_PACKAGES } from '../../scripts/system-packages.ts';
import { DAY } from '../../shared/base/time.ts';
import { addMembers } from '../../wallet/giving/teams.ts';
import { createDesktop } from '../support/desktop.ts';
import {
  answerFileDialogs,
  choose,
  detail,
  dialog,
  dismissMessages,
  go,
  openResource,
  pick,
  press,
  resize,
  sees,
} from '../support/window.ts';
import { createWorld, give, read } from '../support/world.ts';

ensureSystemPackages(TEST_PACKAGES);
await ensureRuntime();
const folder = join(PROJECT, 'docs', 'images');
mkdirSync(folder, { recursive: true });
const [desktop, world] = [await createDesktop({ keyring: false }), await createWorld()];

async function open(person) {
  const { app, page } = await desktop.launch(world.stage.homeOf(person));
  await resize(app, page, 1040, 620);
  return { app, page };
}

async function shoot(page, name, text) {
  await sees(page, text);
  if ((await dialog(page).count()) === 0) await dismissMessages(page);
  await page.mouse.move(0, 0);
  await page.screenshot({ path: join(folder, `${name}.png`) });
}

try {
  await read(world.bruno, world.handbook);
  const [{ page: bruno }, { app, page: carla }] = [await open('bruno'), await open('carla')];
  await openResource(bruno, 'coral-survey.md');
  await bruno.getByRole('searchbox').fill('');
  await detail(bruno).getByLabel('Reason').fill('Writing the coral report');
  await choose(detail(bruno), 'What', 'All of Research files');
  await choose(detail(bruno), 'For how long', '7 days');
  await shoot(bruno, 'ask', 'Carla Dias can give it to you');
  await press(bruno, 'Ask Carla Dias');

  await go(carla, 'Inbox');
  await shoot(carla, 'inbox', 'Writing the coral report');
  await press(carla, 'Approve');
  await sees(bruno, 'Twelve transects');
  await go(bruno, 'My access');
  await pick(bruno, 'Research files');
  await shoot(bruno, 'why', 'Recent use');

  await addMembers(world.carla, [{ team: 'Divers', person: 'diego' }]);
  await give(world.carla, '', world.fieldwork, {
    to: [{ team: 'Divers' }],
    delegable: true,
    duration: 14 * DAY,
  });
  await give(world.diego, 'elisa', world.fieldwork);
  await go(carla, 'Given');
  await sees(carla, 'Elisa Prado');
  await pick(carla, 'Team Divers');
  await dismissMessages(carla);
  await press(carla, 'Take back…');
  await shoot(carla, 'take-back', 'Diego Rocha and Elisa Prado lose');
  await press(dialog(carla), 'Cancel');

  await go(carla, 'Teams');
  await answerFileDialogs(
    app,
    world.files.write(
      'roster.csv',
      'Name;Team\nBruno Lima;Divers\nDiego Rocha;Divers\nElisa Prado;Lab\nJo Nobody;Lab\n',
    ),
  );
  await press(carla, 'Import a roster…');
  await shoot(carla, 'roster', 'Jo Nobody');
} finally {
  await desktop.close();
  await world.close();
}
