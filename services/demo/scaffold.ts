import { randomInt } from 'node:crypto';
import { mkdir, writeFile } from 'node:fs/promises';
import { createServer } from 'node:net';
import { dirname, join } from 'node:path';
import files from '../../resources/demo/files.json' with { type: 'json' };
import type { Peer } from '../../shared/http/transport.ts';
import { sealKey, THROWAWAY_PASSPHRASE } from '../../shared/keys/sealed.ts';
import { publicKeyFrom } from '../../shared/spki/key.ts';
import { generatePrivateKey } from '../../shared/spki/signer.ts';
import { ORGANISATION, SERVICE_NAMES, type ServiceName, settingsFor, TITLES } from './plan.ts';

/** Below the range that systems hand to outgoing connections, so a port is still free at the next start. */
const PORTS = { first: 20_000, count: 12_000 };

export function configFile(directory: string, name: ServiceName): string {
  return join(directory, 'services', name, 'config.json');
}

function isFree(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const server = createServer().once('error', () => resolve(false));
    server.listen(port, '127.0.0.1', () => server.close(() => resolve(true)));
  });
}

/** The first of this many free ports in a row. */
export async function freePorts(count: number): Promise<number> {
  for (let attempt = 0; attempt < 100; attempt++) {
    const first = PORTS.first + randomInt(Math.floor(PORTS.count / count)) * count;
    const free = await Promise.all(Array.from({ length: count }, (_, index) => isFree(first + index)));
    if (free.every(Boolean)) return first;
  }
  throw new Error('No free ports were found on 127.0.0.1. Close some programs and try again.');
}

async function write(path: string, content: string): Promise<void> {
  await mkdir(dirname(path), { recursive: true });
  await writeFile(path, content, { mode: 0o600 });
}

/** Writes a key and a configuration for each service, and the branches' files. In a bare one, only Recife's file has any rule or route. */
export async function scaffold(
  directory: string,
  overrides: Partial<Record<ServiceName, object>> = {},
  { isBare = false } = {},
): Promise<Record<ServiceName, Peer>> {
  const firstPort = await freePorts(SERVICE_NAMES.length);
  const peers = {} as Record<ServiceName, Peer>;
  for (const [index, name] of SERVICE_NAMES.entries()) {
    const key = generatePrivateKey();
    peers[name] = { url: `http://127.0.0.1:${firstPort + index}`, key: publicKeyFrom(key).id };
    await write(join(directory, 'services', name, 'key.json'), await sealKey(key, THROWAWAY_PASSPHRASE));
  }
  const settings = settingsFor(peers);
  const organisation = { name: ORGANISATION, key: peers.gct1.key };
  for (const name of SERVICE_NAMES) {
    const host = {
      version: 1,
      name: TITLES[name],
      url: peers[name].url,
      organisation,
      keyFile: 'key.json',
      throwawayKey: true,
      database: 'service.sqlite',
    };
    await write(
      configFile(directory, name),
      `${JSON.stringify({ ...host, ...settings[name], ...(isBare && name !== 'recife' && { rules: undefined, routes: undefined }), ...overrides[name] }, null, 2)}\n`,
    );
  }
  for (const [path, lines] of Object.entries(files)) {
    const [branch = '', ...rest] = path.split('/');
    await write(join(directory, 'services', branch, 'files', ...rest), `${lines.join('\n')}\n`);
  }
  return peers;
}
