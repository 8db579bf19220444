import { execFile } from 'node:child_process';
import { writeFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { promisify } from 'node:util';
import { SECOND } from '../shared/base/time.ts';

/** Office's older formats are left out, because their names do not say whether they hold macros. */
const OPENED = new Set([
  ...['pdf', 'txt', 'md', 'log', 'csv', 'tsv', 'json', 'docx', 'xlsx', 'pptx', 'odt', 'ods', 'odp'],
  ...['png', 'jpg', 'jpeg', 'gif', 'webp', 'avif', 'heic', 'bmp', 'tif', 'tiff'],
  ...['mp3', 'm4a', 'wav', 'flac', 'ogg', 'opus', 'mp4', 'm4v', 'mov', 'webm', 'mkv', 'avi'],
]);

/** Whether a file of this name is kept from the system's programs: all but documents, pictures and media are. */
export function isSaveOnly(name: string): boolean {
  // A colon names a stream on Windows, and invisible marks can make one ending look like another.
  const [, extension = ''] = /(?:^|[/\\])[^/\\:\p{C}]+\.([a-zA-Z\d]+)$/u.exec(name) ?? [];
  return !OPENED.has(extension.toLowerCase());
}

const missingTools = new Set<string>();

async function run(tool: string, args: readonly string[]): Promise<boolean> {
  if (missingTools.has(tool)) return false;
  try {
    await promisify(execFile)(tool, args, { timeout: 5 * SECOND });
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') missingTools.add(tool);
    return false;
  }
}

/** Tells the system that a file came from the network, as a browser does. Returns whether the mark is set. */
export async function markAsDownloaded(path: string, url: string): Promise<boolean> {
  // Neither can then pass for an option, or add a line.
  const [file, origin] = [resolve(path), new URL(url).href];
  if (process.platform === 'win32')
    return writeFile(`${file}:Zone.Identifier`, `[ZoneTransfer]\r\nZoneId=3\r\nHostUrl=${origin}\r\n`).then(
      () => true,
      () => false,
    );
  if (process.platform === 'darwin') {
    const time = Math.floor(Date.now() / SECOND).toString(16);
    return run('/usr/bin/xattr', ['-w', 'com.apple.quarantine', `0081;${time};Procura;`, file]);
  }
  return (
    (await run('setfattr', ['-n', 'user.xdg.origin.url', '-v', origin, file])) ||
    run('gio', ['set', file, 'xattr::xdg.origin.url', origin])
  );
}

/** Marks a download, and says whether it may be handed to the system's program for it. */
export async function markForOpening(path: string, resource: string): Promise<boolean> {
  const isMarked = await markAsDownloaded(path, resource.replace(/\/$/, ''));
  // Windows and macOS open a marked file warily, so one that could not be marked is not opened. Linux only records it.
  return !isSaveOnly(path) && (isMarked || !['win32', 'darwin'].includes(process.platform));
}
