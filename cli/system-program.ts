import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ProcuraError } from '../shared/base/errors.ts';

/** Hands a file to the program that the system has for it, and does not wait for that to end. */
export async function openWithSystem(path: string): Promise<void> {
  // Explorer would split a plain path at a comma.
  const [tool, argument] =
    process.platform === 'win32'
      ? ['explorer.exe', pathToFileURL(path).href.replaceAll(',', '%2C').replaceAll('=', '%3D')]
      : [process.platform === 'darwin' ? '/usr/bin/open' : 'xdg-open', resolve(path)];
  // The wallet's passphrase may be among these.
  const env = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !name.startsWith('PROCURA_')),
  );
  const child = spawn(tool, [argument], { detached: true, stdio: 'ignore', env });
  await once(child, 'spawn').catch((cause: unknown) => {
    throw new ProcuraError('not-found', `${tool} could not be started. Open ${path} yourself.`, { cause });
  });
  child.unref();
}
