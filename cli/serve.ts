import { unwatchFile, watchFile } from 'node:fs';
import { resolve } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { type Logger, pino } from 'pino';
import { addressOf, type HostConfig } from '../services/host/config.ts';
import type { Service, ServiceEnvironment } from '../services/host/host.ts';
import { readConfigured } from '../services/host/keys.ts';
import {
  configFilesAt,
  rankOf,
  readServiceConfig,
  type ServiceConfig,
  startService,
} from '../services/launch/service.ts';
import { SERVICE_PASSPHRASE_VARIABLE } from '../shared/api/admin/defaults.ts';
import { messageOf, ProcuraError } from '../shared/base/errors.ts';
import { Mutex } from '../shared/base/mutex.ts';
import { SECOND } from '../shared/base/time.ts';
import { createNetwork } from '../wallet/network.ts';
import { interrupted } from './prompt.ts';

const GRACE = 10 * SECOND;
const WATCH = { interval: 500, persistent: false };

export async function environmentFor(
  config: Pick<HostConfig, 'directory' | 'ca' | 'proxy'>,
  log: Logger = pino({ enabled: false }),
): Promise<ServiceEnvironment> {
  const ca = config.ca && (await readConfigured(config, 'ca', config.ca));
  return {
    clock: Date.now,
    fetch: createNetwork({ ca, proxy: config.proxy }).fetch,
    log,
    passphrase: process.env[SERVICE_PASSPHRASE_VARIABLE],
  };
}

async function start(config: ServiceConfig, log: Logger): Promise<Service> {
  const service = await startService(config, await environmentFor(config, log));
  log.info(
    { service: config.name, url: addressOf(config), listen: config.listen, key: service.key },
    'Serving.',
  );
  return service;
}

/** Runs services until it is interrupted. One starts again when its configuration or its key changes. */
export async function serve(paths: readonly string[]): Promise<void> {
  // With memory to spare, V8 lets garbage grow to three times what is in use before it collects.
  setFlagsFromString('--heap-growing-percent=15');
  const files = (await Promise.all(paths.map(configFilesAt))).flat();
  if (files.length === 0)
    throw new ProcuraError(
      'bad-config',
      `There is no .yaml file in ${paths.join(', ')}. "procura admin init" makes them.`,
    );
  const entries: { file: string; config: ServiceConfig; service?: Service }[] = await Promise.all(
    files.map(async (file) => ({ file, config: await readServiceConfig(file) })),
  );
  const log = pino({
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: { level: (level) => ({ level }) },
  });
  const [mutex, stopping, watched] = [new Mutex(), interrupted(), [] as string[]];

  const restart = async (entry: (typeof entries)[number]): Promise<void> => {
    const config = await readServiceConfig(entry.file);
    await entry.service?.stop(SECOND);
    entry.service = undefined;
    entry.service = await start(config, log).catch(async (error: unknown) => {
      entry.service = await start(entry.config, log);
      throw error;
    });
    entry.config = config;
  };
  try {
    for (const entry of entries.sort((a, b) => rankOf(a.config) - rankOf(b.config))) {
      entry.service = await start(entry.config, log);
      for (const path of [entry.file, resolve(entry.config.directory, entry.config.keyFile)]) {
        watched.push(path);
        watchFile(
          path,
          WATCH,
          () =>
            void mutex
              .runExclusive(() => restart(entry))
              .catch((error: unknown) =>
                log.error({ service: entry.config.name }, `A change was not applied. ${messageOf(error)}`),
              ),
        );
      }
    }
    log.info('Ready.');
    await stopping;
    log.info('Stopping.');
  } finally {
    for (const path of watched) unwatchFile(path);
    // A branch's last requests may still need the services behind it.
    await mutex.runExclusive(async () => {
      for (const { service } of entries.toReversed()) await service?.stop(GRACE);
    });
  }
}
