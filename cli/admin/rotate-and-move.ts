import { join } from 'node:path';
import {
  awaitChangeOver,
  awaitRestart,
  faultAt,
  type Stragglers,
  stragglersOf,
} from '../../shared/api/admin/change-over.ts';
import { type AdminClient, fromEach } from '../../shared/api/admin/client.ts';
import { HEADQUARTERS_FILE, SERVICE_PASSPHRASE_VARIABLE } from '../../shared/api/admin/defaults.ts';
import { keepsIdentity, type ListedService } from '../../shared/api/admin/directory.ts';
import { ADMIN_REKEY, ADMIN_STATUS } from '../../shared/api/admin/operations/services.ts';
import { ProcuraError } from '../../shared/base/errors.ts';
import { listInWords } from '../../shared/base/text.ts';
import { SECOND } from '../../shared/base/time.ts';
import { type ChangeOptions, wholeNumberOption } from '../options.ts';
import { DRY_RUN, showAddressesAs, table } from '../output.ts';
import { confirm, withSecret } from '../prompt.ts';
import type { AdminContext } from './context.ts';
import { tlsOf, type TlsOptions, withTlsOptions } from './tls-options.ts';

interface MoveOptions extends ChangeOptions, TlsOptions {
  host?: string;
  port?: number;
}

const operator = (): Promise<typeof import('./operator.ts')> => import('./operator.ts');

const PRIVATE_AUTHORITY =
  'That TLS certificate is from a private authority. Every other service must have it under "ca" in its configuration, and every computer with a wallet must trust it. One that does not is cut off, bans included: "procura admin status" shows which services are.';
const PROGRESS_INTERVAL = 15 * SECOND;

/** Says now and then how much is left, where the administrator may ask that. */
function progressOf(admin: AdminContext, client: AdminClient, service: ListedService): () => Promise<void> {
  let shownAt = performance.now();
  return async () => {
    if (performance.now() - shownAt < PROGRESS_INTERVAL) return;
    shownAt = performance.now();
    const [answer] = await fromEach([service], (each) => client.call(each, ADMIN_STATUS, {}));
    const left = answer?.output?.figures.signatures_to_renew;
    admin.out.remark(left ? `${left} signatures to go.` : 'Still at it.');
  };
}

function namesOf(services: readonly ListedService[]): string {
  return listInWords(services.map(({ name }) => name));
}

function outdatedLines({ outdated, outdatedWallets }: Stragglers, change: string): string[] {
  const devices = `${outdatedWallets} ${outdatedWallets === 1 ? 'device' : 'devices'}`;
  const who = [...outdated.map(({ name }) => name), ...(outdatedWallets > 0 ? [devices] : [])];
  return who.length > 0
    ? [`Still on a release that cannot follow ${change}, and cut off until updated: ${listInWords(who)}.`]
    : [];
}

async function rotationLines(
  admin: AdminContext,
  client: AdminClient,
  service: ListedService,
  isRunning: boolean,
): Promise<{ lines: string[]; value: object }> {
  const { name, key } = service;
  const keep = 'Back up the new key file, and copy it to any other replica.';
  const hasRestarted = isRunning && (await awaitRestart(client, service, key));
  if (hasRestarted && !admin.out.json)
    admin.out.remark(`${name} is signing everything again. Access carries on meanwhile.`);
  const unaware = hasRestarted
    ? await awaitChangeOver(
        client,
        service,
        key,
        progressOf(admin, client, { ...service, key: client.service(service.kind, service.url).key }),
      )
    : undefined;
  if (!unaware)
    return {
      value: { changedOver: false },
      lines: [
        `${name} now has the key ${key}, but the old one STILL COUNTS until ${name} has run with it.`,
        `Start it, or start it again: it then changes over by itself. ${keep}`,
      ],
    };
  const heard =
    unaware.length === 0
      ? 'Every service knows.'
      : `Not yet confirmed by ${namesOf(unaware)}, which will hear when it is in touch again.`;
  return {
    value: { changedOver: true, unaware: unaware.map((each) => each.name) },
    lines: [
      `${name} now has the key ${key}, and the old one no longer counts. ${heard}`,
      'Nobody joins again, and nobody loses access.',
      keep,
    ],
  };
}

async function rotate(
  admin: AdminContext,
  client: AdminClient,
  file: string,
  { dryRun, yes }: ChangeOptions,
): Promise<void> {
  const { listedServiceIn, rotateServiceKey } = await operator();
  const listed = await listedServiceIn(client, file);
  client.chainFor(ADMIN_REKEY);
  const stragglers = keepsIdentity(listed) ? await stragglersOf(client) : undefined;
  const silent = stragglers?.silent.filter(({ url }) => url !== listed.url) ?? [];
  const warnings = [
    ...(silent.length > 0
      ? [
          `No answer from ${namesOf(silent)}. Until it is in touch again, a service accepts only the old key${listed.kind === 'headquarters' ? ", and an office's people can open nothing" : ''}.`,
        ]
      : []),
    ...(stragglers ? outdatedLines(stragglers, 'a new key') : []),
  ];
  if (dryRun)
    return admin.out.show({ ...listed, warnings, dryRun }, [
      `${listed.name} would get a new key.`,
      ...warnings,
      DRY_RUN,
    ]);
  if (warnings.length > 0 && !yes) await confirm(`Replace the key of ${listed.name} now?`, warnings);
  const service = await withSecret(
    SERVICE_PASSPHRASE_VARIABLE,
    `The passphrase of the key of ${listed.name}`,
    (passphrase) => rotateServiceKey(client, file, passphrase),
  );
  if (!stragglers)
    return admin.out.show(service, [
      `${service.name} now has the key ${service.key}, and the old one is revoked.`,
      'A running "procura serve" takes it up by itself. Copy the key file to any other replica.',
    ]);
  const { value, lines } = await rotationLines(
    admin,
    client,
    service,
    silent.length === stragglers.silent.length,
  );
  admin.out.show({ ...service, ...value, warnings }, [...lines, ...warnings]);
}

async function move(
  admin: AdminContext,
  client: AdminClient,
  path: string,
  address: string | undefined,
  options: MoveOptions,
): Promise<void> {
  const { moveServices, environmentFor } = await operator();
  const { host, port, ca, dryRun, yes } = options;
  if (address !== undefined && (host ?? port) !== undefined)
    throw new ProcuraError('bad-input', 'Give either the new address, or --host and --port.');
  const run = (by: AdminClient): ReturnType<typeof moveServices> =>
    withSecret(SERVICE_PASSPHRASE_VARIABLE, "The passphrase of the services' keys", (passphrase) =>
      moveServices(
        by,
        path,
        { address, host, port, ca, tls: tlsOf(options) },
        {
          passphrase,
          headquarters: join(admin.directory, HEADQUARTERS_FILE),
          environment: async (config) => ({ ...(await environmentFor(config)), passphrase }),
        },
      ),
    );
  // Both addresses are shown as they are.
  showAddressesAs();
  const { moved: planned, needsAuthority } = await run(client.rehearsal);
  const stragglers = await stragglersOf(client);
  const warnings = [...(needsAuthority ? [PRIVATE_AUTHORITY] : []), ...outdatedLines(stragglers, 'a move')];
  const rows = table(planned.map(({ service, from, to }) => [`  ${service.name}`, from, '→', to]));
  const moved = planned.map(({ service, from, to }) => ({ ...service, from, to }));
  if (dryRun) return admin.out.show({ moved, warnings, dryRun }, [...rows, ...warnings, DRY_RUN]);
  if (warnings.length > 0 && !yes) await confirm('Move now?', [...rows, ...warnings]);
  const { file } = await run(client);
  const answers = await Promise.all(
    planned.map(
      async ({ service }) =>
        !stragglers.silent.some(({ url }) => url === service.url) && (await awaitRestart(client, service)),
    ),
  );
  const silent = planned.filter((_, index) => !answers[index]).map(({ service }) => service);
  const faults = (await Promise.all(silent.map((service) => faultAt(client, service)))).filter(
    (fault) => fault !== undefined,
  );
  if (planned.length === 0)
    return admin.out.show({ moved }, [
      `Nothing has moved: that is where it is already.${(options.tlsCert ?? ca) ? ' Its TLS settings were written.' : ''}`,
      ...warnings,
    ]);
  admin.out.show({ moved, file, warnings, silent: silent.map(({ name }) => name) }, [
    'Moved, with all rights as they were:',
    ...rows,
    ...faults,
    ...(silent.length > faults.length
      ? [
          `No answer yet from ${namesOf(silent)}. Start it there with "procura serve". If the address is wrong, run this again with the right one.`,
        ]
      : []),
    `Wallets and other services follow by themselves. One that can reach none of the addresses that it knows needs ${file}: its owner opens that with Procura.`,
    ...(planned.some(({ service }) => service.kind === 'office')
      ? [
          'Invitations that are still open name the old address. Make them anew: run "invite --csv" again with the same list and folder, or "invite NAME --again".',
        ]
      : []),
    ...warnings,
  ]);
}

export function addRotateCommand(admin: AdminContext): void {
  admin
    .changeCommand(
      'rotate-key <config>',
      "replace a service's key, headquarters' and an office's too",
      'rotate-key office.yaml',
      { asks: true },
    )
    .action((file: string, options: ChangeOptions) =>
      admin.withClient((client) => rotate(admin, client, file, options)),
    );
}

export function addMoveCommand(admin: AdminContext): void {
  withTlsOptions(
    admin
      .changeCommand(
        'move-service <config> [address]',
        'move a service, or all in a folder, to another host name or port',
        'move-service branch.yaml --port 9400',
        { asks: true },
      )
      .option('--host <name>', 'the new name by which others reach it')
      .option('--port <port>', 'its new port', wholeNumberOption),
  ).action((path: string, address: string | undefined, options: MoveOptions) =>
    admin.withClient((client) => move(admin, client, path, address, options)),
  );
}
