import { app, nativeTheme } from 'electron';
import Store from 'electron-store';
import { z } from 'zod';
import { ProcuraError, requireKnownVersion } from '../shared/errors.ts';
import { type Settings, settingsSchema } from '../shared/ipc/inputs.ts';
import { languageFor } from '../shared/wording/translator.ts';
import { Wording } from '../shared/wording/wording.ts';

const VERSION = 1;

const DEFAULTS: Settings = {
  language: 'system',
  theme: 'system',
  lockWithScreen: false,
  lockAfterIdleMinutes: 0,
  keepInTray: true,
};

const storedSchema = z.looseObject({});

/** A damaged file reads as empty, so that it never stops the wallet from starting. */
function readLeniently(text: string): Record<string, unknown> {
  try {
    return storedSchema.parse(JSON.parse(text.replace(/^\ufeff/, '')));
  } catch {
    return {};
  }
}

export class Preferences {
  private readonly store?: Store;
  private cached: Settings;

  constructor() {
    try {
      this.store = new Store({ name: 'settings', deserialize: readLeniently });
    } catch (error) {
      console.error('The settings cannot be opened, so the defaults apply.', error);
    }
    // Each setting falls back by itself, so that one bad value does not cost the others.
    const stored = this.isNewer() ? {} : (this.store?.store ?? {});
    const valid = Object.entries(stored).filter(
      ([name, value]) => settingsSchema.partial().safeParse({ [name]: value }).success,
    );
    this.cached = { ...DEFAULTS, ...Object.fromEntries(valid) };
    nativeTheme.themeSource = this.cached.theme;
  }

  private storedVersion(): number {
    return z.number().catch(VERSION).parse(this.store?.get('version'));
  }

  private isNewer(): boolean {
    return this.storedVersion() > VERSION;
  }

  get current(): Settings {
    return this.cached;
  }

  get words(): Wording {
    const { language } = this.cached;
    const locale = app.getSystemLocale();
    return new Wording(language === 'system' ? languageFor(app.getLocale()) : language, locale);
  }

  change(changes: Partial<Settings>): void {
    if (!this.store)
      throw new ProcuraError('internal', 'The settings file cannot be written. Check its permissions.');
    requireKnownVersion('The settings file', this.storedVersion(), VERSION);
    this.cached = settingsSchema.parse({ ...this.cached, ...changes });
    this.store.store = { version: VERSION, ...this.cached };
    nativeTheme.themeSource = this.cached.theme;
  }
}
