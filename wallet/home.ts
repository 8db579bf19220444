import { homedir } from 'node:os';
import { join } from 'node:path';

export function defaultHome(): string {
  const { PROCURA_HOME, APPDATA, XDG_DATA_HOME } = process.env;
  if (PROCURA_HOME) return PROCURA_HOME;
  if (process.platform === 'win32') return join(APPDATA ?? homedir(), 'Procura', 'wallet');
  if (process.platform === 'darwin')
    return join(homedir(), 'Library', 'Application Support', 'Procura', 'wallet');
  return join(XDG_DATA_HOME ?? join(homedir(), '.local', 'share'), 'procura');
}
