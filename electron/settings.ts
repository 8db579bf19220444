import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { app, nativeTheme } from 'electron';
import { z } from 'zod';
import { ProcuraError, requireKnownVersion } from '../shared/errors.ts';
import { type Settings, settingsSchema } from '../shared/ipc/inputs.ts';
import { languageFor } from '../shared/wording/translator.ts';
import { Wording } from '../shared/wording/wording.ts';

const NAME = 'settings';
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

function storedSettings(): Record<string, unknown> {
  try {
    return readLeniently(readFileSync(join(app.getPath('userData'), `${NAME}.json`), 'utf8'));
  } catch {
    return {};
  }
}

function versionOf({ version }: Record<string, unknown>): number {
  return z.number().catch(VERSION).parse(version);
}

export class Preferences {
  private cached: Settings;

  constructor() {
    const stored = storedSettings();
    // Each setting falls back by itself, so that one bad value does not cost the others.
    const valid = Object.entries(versionOf(stored) > VERSION ? {} : stored).filter(
      ([name, value]) => settingsSchema.partial().safeParse({ [name]: value }).success,
    );
    this.cached = { ...DEFAULTS, ...Object.fromEntries(valid) };
    nativeTheme.themeSource = this.cached.theme;
  }

  get current(): Settings {
    return this.cached;
  }

  get words(): Wording {
    const { language } = this.cached;
    const locale = app.getSystemLocale();
    return new Wording(language === 'system' ? languageFor(app.getLocale()) : language, locale);
  }

  async change(changes: Partial<Settings>): Promise<void> {
    // Loaded only to write, because it is slow to load.
    const { default: Store } = await import('electron-store');
    requireKnownVersion('The settings file', versionOf(storedSettings()), VERSION);
    const changed = settingsSchema.parse({ ...this.cached, ...changes });
    try {
      new Store({ name: NAME, deserialize: readLeniently }).store = { version: VERSION, ...changed };
    } catch (cause) {
      throw new ProcuraError('internal', 'The settings file cannot be written. Check its permissions.', {
        cause,
      });
    }
    this.cached = changed;
    nativeTheme.themeSource = changed.theme;
  }
}
