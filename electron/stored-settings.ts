import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { app } from 'electron';

export const SETTINGS_NAME = 'settings';

/** A damaged file reads as empty, so that it never stops the wallet from starting. */
export function readLeniently(text: string): Record<string, unknown> {
  try {
    const stored: unknown = JSON.parse(text.replace(/^\ufeff/, ''));
    return stored && typeof stored === 'object' && !Array.isArray(stored) ? { ...stored } : {};
  } catch {
    return {};
  }
}

export function storedSettings(): Record<string, unknown> {
  try {
    return readLeniently(readFileSync(join(app.getPath('userData'), `${SETTINGS_NAME}.json`), 'utf8'));
  } catch {
    return {};
  }
}
