import { statSync, watchFile } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { app, dialog, Menu } from 'electron';
import { readLimited } from '../wallet/files.ts';
import { LARGEST_BACKUP } from '../wallet/identity/backup.ts';
import { defaultHome } from '../wallet/identity/profile.ts';
import { lockAutomatically } from './auto-lock.ts';
import { confinePages, createPageSession } from './confinement.ts';
import { Desktop } from './desktop.ts';
import { serveCalls } from './ipc.ts';
import { installMenus } from './menus.ts';
import { PATHS } from './paths.ts';

const LINK = /^procura:/i;

const { values, positionals } = parseArgs({
  args: process.argv.slice(1),
  strict: false,
  options: {
    home: { type: 'string' },
    companion: { type: 'string', multiple: true },
    'reload-on-build': { type: 'boolean' },
  },
});
// Where the system started us for a link, its text is a stranger's, and no option beside it is believed.
const options = process.argv.some((argument) => LINK.test(argument)) && app.isPackaged ? {} : values;
const home = resolve(typeof options.home === 'string' ? options.home : defaultHome());
const companions = (options.companion ?? []).map((folder) => resolve(String(folder)));
const handedOver = positionals
  // Linux desktops can hand over a file as its URL.
  .map((item) => (item.startsWith('file:///') ? fileURLToPath(item) : item))
  .filter((item) => LINK.test(item) || statSync(item, { throwIfNoEntry: false })?.isFile())
  .map((item) => (LINK.test(item) ? item : resolve(item)));

function start(): Desktop {
  const desktop = new Desktop(createPageSession(), home, companions);
  serveCalls(desktop, () => {
    installMenus(desktop);
    for (const each of desktop.all()) each.send({ type: 'changed' });
  });
  // Electron's own dialog for these shows a stack trace, and freezes every window until it is closed.
  process.on('uncaughtException', (error) => {
    console.error(error);
    void dialog.showMessageBox({
      type: 'error',
      message: desktop.preferences.words.t('error.internal'),
      detail: error.message,
    });
  });
  lockAutomatically(desktop);
  desktop.windowFor();
  installMenus(desktop);
  // Windows shows notifications only under the installer's id.
  if (process.platform === 'win32') app.setAppUserModelId('org.procura.wallet');
  if (app.isPackaged && process.platform !== 'linux') app.setAsDefaultProtocolClient('procura');
  if (options['reload-on-build']) {
    watchFile(join(PATHS.renderer, 'index.html'), { interval: 300 }, () =>
      desktop.all().forEach(({ window }) => window.reload()),
    );
  }
  return desktop;
}

// Each home has its own data folder, and so its own single instance.
app.setPath('userData', join(home, 'window'));

if (app.requestSingleInstanceLock({ handedOver })) {
  confinePages();
  // Spares Electron building a default menu that is replaced at once.
  Menu.setApplicationMenu(null);
  // Not awaited: Electron becomes ready only after this module has finished.
  const started = app.whenReady().then(start);
  const receive = (items: readonly string[]): void =>
    void started.then(async (desktop) => {
      const owner = desktop.windowFor();
      owner.show();
      for (const item of items)
        await owner.propose(() => (LINK.test(item) ? Buffer.from(item) : readLimited(item, LARGEST_BACKUP)));
    });
  const receiveOne = (event: Electron.Event, item: string): void => {
    event.preventDefault();
    receive([item]);
  };
  receive(handedOver);
  app.on('second-instance', (_event, _argv, _directory, data) =>
    receive((data as { handedOver: string[] }).handedOver),
  );
  app
    .on('open-url', receiveOne)
    .on('open-file', receiveOne)
    .on('activate', () => receive([]));
  app.on('window-all-closed', () => app.quit());
} else {
  app.quit();
}
