import { type BrowserWindow, dialog, Notification } from 'electron';
import { EVENT_CHANNEL, type Screen, type WindowEvent } from '../shared/ui/contract.ts';
import type { Notice } from '../shared/ui/views.ts';
import { systemKeychain } from '../wallet/identity/keychain.ts';
import { Proposals } from '../wallet/proposals.ts';
import { Session } from '../wallet/session.ts';
import { BrowserAddresses } from './browser.ts';
import { chromiumFetch, systemDuplex } from './network.ts';
import { PATHS } from './paths.ts';
import type { Preferences } from './settings.ts';

const NOTICE_SCREENS: Record<Notice['kind'], Screen> = {
  granted: 'access',
  revoked: 'access',
  paused: 'access',
  expiring: 'access',
  refused: 'requests',
  lapsed: 'requests',
  stuck: 'requests',
  undelivered: 'given',
  asked: 'inbox',
};

/** One home's window, with the session behind it. The page never holds a key or learns where one is. */
export class WalletWindow {
  readonly window: BrowserWindow;
  readonly session: Session;
  readonly proposals: Proposals;
  readonly browser: BrowserAddresses;
  readonly transfers = new Map<string, AbortController>();
  /** The roster that is being previewed. */
  roster?: Buffer;
  private readonly preferences: Preferences;
  /** A notification that nothing refers to is collected, and its click is lost. */
  private readonly notifications = new Set<Notification>();

  constructor(home: string, window: BrowserWindow, preferences: Preferences) {
    this.preferences = preferences;
    this.session = new Session(
      home,
      {
        clock: Date.now,
        fetch: chromiumFetch,
        duplex: systemDuplex,
        keychain: systemKeychain(),
        presets: () => preferences.presets(),
      },
      (event) => {
        if (event.type === 'notice') this.notify(event.notice);
        this.browser.closeStale();
        this.send(event);
      },
    );
    this.browser = new BrowserAddresses(this.session, () => preferences.words);
    this.proposals = new Proposals(this.session);
    this.window = window;
    this.window.on('closed', () => void this.lock());
    void this.session.unlock();
  }

  send(event: WindowEvent): void {
    if (!this.window.isDestroyed()) this.window.webContents.send(EVENT_CHANNEL, event);
  }

  show(screen?: Screen): void {
    if (this.window.isDestroyed()) return;
    if (this.window.isMinimized()) this.window.restore();
    this.window.show();
    if (screen) this.send({ type: 'navigate', screen });
  }

  lock(): Promise<void> {
    for (const transfer of this.transfers.values()) transfer.abort();
    return this.session.lock();
  }

  /** A link or a file only ever opens a confirmation. */
  async propose(read: () => Promise<Buffer> | Buffer): Promise<void> {
    await this.proposals.offer(read);
    this.send({ type: 'changed' });
    this.show();
  }

  async chooseFile(): Promise<string | undefined> {
    return (await dialog.showOpenDialog(this.window, { properties: ['openFile'] })).filePaths[0];
  }

  /** Asks where to save, has `write` put it there, and returns the place. */
  async saveAs(name: string, write: (path: string) => Promise<void>): Promise<string | undefined> {
    const { canceled, filePath } = await dialog.showSaveDialog(this.window, { defaultPath: name });
    if (canceled || !filePath) return undefined;
    await write(filePath);
    return filePath;
  }

  private notify(notice: Notice): void {
    if (!Notification.isSupported()) return;
    const text = this.preferences.words.notice(notice);
    // Linux notification servers read the body as markup.
    const body = process.platform === 'linux' ? text.replaceAll('<', '‹').replaceAll('>', '›') : text;
    const notification = new Notification({ title: 'Procura', body, icon: PATHS.icon });
    this.notifications.add(notification);
    notification
      .on('click', () => this.show(NOTICE_SCREENS[notice.kind]))
      .on('close', () => this.notifications.delete(notification));
    notification.show();
  }
}
