import { BrowserWindow, nativeTheme, type Session as PageSession } from 'electron';
import { PAGE_URL } from './confinement.ts';
import { PATHS } from './paths.ts';

/** A window with the page on its way in, and as yet no wallet behind it. */
export function openFrame(pages: PageSession): BrowserWindow {
  const window = new BrowserWindow({
    width: 1120,
    height: 720,
    minWidth: 900,
    minHeight: 600,
    icon: PATHS.icon,
    autoHideMenuBar: true,
    backgroundColor: nativeTheme.shouldUseDarkColors ? '#1b1e1f' : '#ffffff',
    webPreferences: {
      preload: PATHS.preload,
      session: pages,
      contextIsolation: true,
      sandbox: true,
      nodeIntegration: false,
      spellcheck: false,
    },
  });
  void window.loadURL(PAGE_URL);
  return window;
}
