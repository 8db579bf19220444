import { randomUUID } from 'node:crypto';
import { createReadStream, createWriteStream } from 'node:fs';
import { mkdir, readdir, realpath, rename, rm, stat } from 'node:fs/promises';
import { dirname, extname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { type Listing, LISTING_TYPE } from '../../shared/api/branch/operations.ts';
import { ProcuraError } from '../../shared/base/errors.ts';
import { type ByteStream, FILE_CHUNK, streamedBody } from '../../shared/http/digest.ts';
import { foldResource } from '../../shared/organisation/spelling.ts';
import { jsonReply } from '../host/serving/endpoints.ts';
import type { OutgoingResponse } from '../host/serving/server.ts';

const PARTIAL = '.procura-upload-';

const TYPES: Record<string, string> = {
  '.txt': 'text/plain; charset=utf-8',
  '.md': 'text/markdown; charset=utf-8',
  '.csv': 'text/csv; charset=utf-8',
  '.json': 'application/json',
  '.pdf': 'application/pdf',
  '.png': 'image/png',
  '.jpg': 'image/jpeg',
};

function notFound(): ProcuraError {
  return new ProcuraError('not-found', 'There is nothing at this address. Check its spelling.');
}

/** A directory on disk, as an application behind the PEP. */
export class Folder {
  private readonly directory: string;

  constructor(directory: string) {
    this.directory = directory;
  }

  /**
   * The path of a resource, and whether it exists. A link, or another spelling on a disk that ignores
   * case, would reach a file under a name that the PEP did not check, so it counts as not found.
   */
  private async locate(segments: readonly string[]): Promise<{ path: string; exists: boolean }> {
    if (
      segments.some(
        (segment) => segment.startsWith(PARTIAL) || (process.platform === 'win32' && segment.includes(':')),
      )
    )
      throw notFound();
    const path = join(await realpath(this.directory), ...segments);
    const real = await realpath(path).catch(() => undefined);
    if (real !== undefined && real !== path) throw notFound();
    if (real === undefined && segments.length > 0) await this.locate(segments.slice(0, -1));
    return { path, exists: real !== undefined };
  }

  async list(segments: readonly string[] = []): Promise<Listing> {
    const { path } = await this.locate(segments);
    const visible = (await readdir(path, { withFileTypes: true })).filter(
      (entry) => !entry.name.startsWith(PARTIAL) && (entry.isFile() || entry.isDirectory()),
    );
    const described = await Promise.all(
      visible.map(async (entry) => {
        // A name in an old code page has no address, and a file may have gone since it was listed.
        const stats = await stat(join(path, entry.name)).catch(() => undefined);
        if (!stats) return [];
        const kind = entry.isFile() ? ('file' as const) : ('folder' as const);
        return [
          {
            name: entry.name,
            kind,
            size: entry.isFile() ? stats.size : 0,
            modified: Math.round(stats.mtimeMs),
          },
        ];
      }),
    );
    const entries = described.flat();
    return { entries: entries.sort((a, b) => a.name.localeCompare(b.name)) };
  }

  /** The names on disk that a typed path means, in whatever letter case or accents, or nothing where it is not there. */
  async spell(typed: readonly string[]): Promise<string[] | undefined> {
    const found: string[] = [];
    const fold = (name: string): string => foldResource(`///${encodeURIComponent(name)}/`);
    for (const segment of typed) {
      const names = await this.locate(found)
        .then(({ path }) => readdir(path))
        .catch((): string[] => []);
      const name = names.includes(segment) ? segment : names.find((other) => fold(other) === fold(segment));
      if (name === undefined) return undefined;
      found.push(name);
    }
    return found;
  }

  /** The file at an address, or nothing where that is a folder. `tag` changes when the file does. */
  async describe(
    segments: readonly string[],
  ): Promise<{ path: string; size: number; type: string; tag: string } | undefined> {
    const { path, exists } = await this.locate(segments);
    const stats = exists ? await stat(path) : undefined;
    if (stats?.isDirectory()) return undefined;
    if (!stats?.isFile()) throw notFound();
    const type = TYPES[extname(path).toLowerCase()] ?? 'application/octet-stream';
    return { path, size: stats.size, type, tag: `"${stats.size}-${stats.mtimeMs}"` };
  }

  async read(segments: readonly string[]): Promise<OutgoingResponse> {
    const file = await this.describe(segments);
    if (!file) return jsonReply(await this.list(segments), LISTING_TYPE);
    return {
      status: 200,
      headers: { 'content-type': file.type },
      body: await streamedBody(() => createReadStream(file.path, { highWaterMark: FILE_CHUNK })),
    };
  }

  /** The file appears whole or not at all: a body that fails its digest never replaces it. */
  async write(segments: readonly string[], body: ByteStream): Promise<OutgoingResponse> {
    const { path, exists } = await this.locate(segments);
    if (exists && !(await stat(path)).isFile())
      throw new ProcuraError('conflict', 'That address is a folder. Add a file name to it.');
    const partial = join(this.directory, PARTIAL + randomUUID());
    try {
      await pipeline(body, createWriteStream(partial, { flags: 'wx', flush: true }));
      await mkdir(dirname(path), { recursive: true })
        .then(() => rename(partial, path))
        .catch((cause: unknown) => {
          throw new ProcuraError(
            'conflict',
            'A file cannot be stored at that address. Choose another name or folder.',
            { cause },
          );
        });
    } finally {
      await rm(partial, { force: true });
    }
    return { status: exists ? 200 : 201, headers: {}, body: Buffer.alloc(0) };
  }
}
