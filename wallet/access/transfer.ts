import { createReadStream } from 'node:fs';
import { readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { type DecidedBy, LISTING_TYPE, listingSchema } from '../../shared/api/branch/operations.ts';
import { ProcuraError } from '../../shared/base/errors.ts';
import { parseJson } from '../../shared/base/json.ts';
import { decodeLeniently, plainText } from '../../shared/base/text.ts';
import { MINUTE } from '../../shared/base/time.ts';
import { JSON_LIMITS, type OutgoingRequest, type Reply } from '../../shared/http/client.ts';
import { type ByteStream, FILE_CHUNK, readAll, streamedBody } from '../../shared/http/digest.ts';
import { literalAddress } from '../../shared/organisation/spelling.ts';
import { hashOf } from '../../shared/spki/hash.ts';
import type { Opened, TransferProgress } from '../../shared/ui/views.ts';
import { unreadable, writeWhole } from '../files.ts';
import { Presenter } from '../presenter.ts';
import type { OnlineWallet, Wallet } from '../wallet.ts';
import { reach } from './challenge.ts';
import { sendRound } from './http-round.ts';

export interface TransferOptions {
  readonly signal?: AbortSignal;
  readonly onProgress?: (progress: TransferProgress) => void;
}

const LARGEST_PREVIEW = 256 * 1024;

/** A branch hashes a file before it sends the first byte, which takes a while for a large one. */
const TRANSFER_TIMEOUT = MINUTE;

async function* counted(
  chunks: ByteStream,
  total: number,
  { signal, onProgress }: TransferOptions,
  stage: TransferProgress['stage'] = 'moving',
): ByteStream {
  let done = 0;
  for await (const chunk of chunks) {
    onProgress?.({ stage, done: (done += chunk.length), total });
    signal?.throwIfAborted();
    yield chunk;
  }
}

async function cancellable<T>({ signal }: TransferOptions, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw signal?.aborted
      ? new ProcuraError('cancelled', 'The transfer was cancelled. Nothing was saved.')
      : error;
  }
}

/** One request over the HTTP binding. The reply's body must be read. */
async function request(
  wallet: OnlineWallet,
  resource: string,
  outgoing: OutgoingRequest,
  signal?: AbortSignal,
): Promise<{ result: Reply; decidedBy: DecidedBy }> {
  const send = (url: string): Promise<{ result: Reply; decidedBy: DecidedBy }> =>
    reach<Reply>(wallet, {
      resource,
      action: outgoing.method === 'GET' ? 'read' : 'write',
      url,
      send: (to, answer) =>
        sendRound(wallet.sender, { ...to, signal, timeout: TRANSFER_TIMEOUT }, outgoing, answer),
    });
  let reached = await send(new URL(resource).pathname === '/' ? resource : resource.slice(0, -1));
  // An application may tell a page from a folder by the closing slash.
  if (reached.result.headers.location === resource && reached.result.status >= 300) {
    await readAll(reached.result.body, JSON_LIMITS.reply);
    reached = await send(resource);
  }
  const { status, body } = reached.result;
  if (status < 300) return reached;
  await readAll(body, JSON_LIMITS.reply);
  throw new ProcuraError(
    status === 404 ? 'not-found' : 'application-error',
    `You have access, but the application answered ${status}. Check the address, or open it in a browser.`,
  );
}

/** Where the wallet keeps its copy of a file. The name is made safe for every system. */
export function localCopyOf(wallet: Pick<Wallet, 'vault'>, resource: string): string {
  const name = decodeURIComponent(resource.split('/').at(-2) ?? '')
    .replace(/[<>:"|?*\p{Cf}]/gu, '_')
    .slice(-80);
  return join(wallet.vault.home, 'files', hashOf(Buffer.from(resource)).slice(0, 12), name);
}

async function listingIn(
  reply: Reply,
  resource: string,
): Promise<Extract<Opened, { kind: 'folder' }>['entries'] | undefined> {
  if (!reply.headers['content-type']?.startsWith(LISTING_TYPE)) return undefined;
  const { entries } = parseJson(
    listingSchema,
    (await readAll(reply.body, JSON_LIMITS.reply)).toString(),
    'The listing',
  );
  return entries.map((entry) => ({
    ...entry,
    name: plainText(entry.name),
    resource: `${resource}${encodeURIComponent(entry.name)}/`,
  }));
}

/** Lists a folder, or downloads a file. A file appears only whole, and only if its digest is right. */
export function open(
  wallet: Wallet,
  url: string,
  options: TransferOptions & { saveTo?: string } = {},
): Promise<Opened> {
  return cancellable(options, async () => {
    const resource = wallet.resourceAt(url);
    const { result: reply, decidedBy } = await request(wallet, resource, { method: 'GET' }, options.signal);
    const opened = { ...(await Presenter.of(wallet)).place(resource), decidedBy };
    const entries = await listingIn(reply, resource);
    if (entries) return { ...opened, kind: 'folder', entries };

    const path = options.saveTo ?? localCopyOf(wallet, resource);
    await writeWhole(path, counted(reply.body, Number(reply.headers['content-length']), options));
    const { size } = await stat(path);
    const isText = /^text\/|json/.test(reply.headers['content-type'] ?? '') && size <= LARGEST_PREVIEW;
    return {
      ...opened,
      kind: 'file',
      path,
      size,
      preview: isText ? decodeLeniently(await readFile(path)) : undefined,
    };
  });
}

export function upload(
  wallet: OnlineWallet,
  url: string,
  path: string,
  options: TransferOptions = {},
): Promise<Opened> {
  return cancellable(options, async () => {
    // Cut off at a "#", two names would be one, and the second upload would replace the first.
    const resource = wallet.resourceAt(literalAddress(url));
    const read = (): ByteStream =>
      createReadStream(path, { signal: options.signal, highWaterMark: FILE_CHUNK });
    const file = await stat(path)
      .then(({ size }) => streamedBody(() => counted(read(), size, options, 'preparing')))
      .catch((error: unknown) => {
        throw unreadable(path, error);
      });
    const body = { ...file, open: () => counted(read(), file.length, options) };
    const { result, decidedBy } = await request(
      wallet,
      resource,
      { method: 'PUT', headers: { 'content-type': 'application/octet-stream' }, body },
      options.signal,
    );
    await readAll(result.body, JSON_LIMITS.request);
    return { ...(await Presenter.of(wallet)).place(resource), decidedBy, kind: 'stored', size: file.length };
  });
}
