import { type Directory, DIRECTORY } from '../../shared/api/address-book.ts';
import type { ListedService } from '../../shared/api/admin/directory.ts';
import { ProcuraError } from '../../shared/base/errors.ts';
import { MINUTE } from '../../shared/base/time.ts';
import { HEADER } from '../../shared/http/signature.ts';
import { recordFields } from '../../shared/organisation/records.ts';
import type { SignedCert } from '../../shared/spki/bundle.ts';
import type { KeyId } from '../../shared/spki/key.ts';
import { readKeyStatement } from '../../shared/spki/succession-statement.ts';
import type { AuditLog } from './audit/log.ts';
import { addressOf, type HostConfig } from './config.ts';
import { type EndpointContext, jsonEndpoint } from './serving/endpoints.ts';
import type { IncomingRequest, StreamingHandler } from './serving/server.ts';
import type { Changes, Tasks } from './tasks.ts';

interface ListedHost extends EndpointContext {
  readonly addressBook: Directory;
  readonly audit: Pick<AuditLog, 'record'>;
  readonly changes: Changes;
  readonly config: HostConfig;
  readonly key: KeyId;
  readonly root: KeyId;
  readonly tasks: Tasks;
  directory(): readonly ListedService[];
  keyProblem(): string | undefined;
  route(method: string, target: string, handle: StreamingHandler): void;
}

/** Refuses to start under a replaced key, or at an address that was only written into the configuration. */
export function requireOwnListing(host: ListedHost): void {
  const { name, url } = host.config;
  const listed = host.directory().find(({ key }) => key === host.key);
  const problem =
    listed && listed.url !== url
      ? `${name} is listed at ${listed.url}, and its "url" says ${url}. To move it there, run "procura admin move-service" on its configuration.`
      : host.keyProblem();
  if (problem) throw new ProcuraError('bad-config', problem);
}

/** An earlier address may still lead to a service, for those who have not heard of its move. */
export function addressedOrigin({ addressBook, config }: ListedHost, { headers }: IncomingRequest): string {
  if (!config.movedTo) return config.url;
  const audience = headers[HEADER.audience];
  const isMeant = (origin: string): boolean =>
    audience ? origin === audience : new URL(origin).host === headers.host;
  return (
    [config.movedTo, config.url, ...addressBook.locations.movesOf(config.url)].find(isMeant) ??
    addressOf(config)
  );
}

function describeStatement(signed: SignedCert): string {
  const [{ key, principal } = {}, [, url, , moves] = []] = [
    readKeyStatement(signed),
    recordFields(signed.cert),
  ];
  return key ? `the key ${key} succeeds ${principal}` : `${url} is now at the last of ${moves}`;
}

/**
 * Serves the directory. Once anything has moved, headquarters and each service also swap theirs every minute: one that follows a
 * service which has moved, or that is restored from before a move, would never hear of it by the feed.
 */
export function shareDirectory(host: ListedHost): void {
  const { addressBook, changes, tasks } = host;
  // With no address book it also answers a key that has been replaced, whose holder can then be told so.
  const open = {
    sender: { ...host.sender, addressBook: undefined },
    nonces: host.nonces,
    log: host.log,
    originFor: (request: IncomingRequest) => host.originFor(request),
  };
  host.route(
    'POST',
    DIRECTORY.path,
    jsonEndpoint(open, DIRECTORY, async ({ bundle }, { key }) => {
      const news = await addressBook.take(bundle);
      // Whoever has headquarters' key could otherwise name a successor, or move a service, and leave no trace.
      for (const signed of news)
        await host.audit.record({
          kind: 'administration',
          outcome: 'told',
          key: key.id,
          certs: [signed.cert.hash],
          reason: describeStatement(signed),
        });
      if (news.length > 0) changes.notify();
      return { bundle: addressBook.statements(), key: host.sender.signer.publicKey.id };
    }),
  );

  const partners = (): string[] =>
    host
      .directory()
      .flatMap(({ key, url }) => ((key === host.root) === (host.key === host.root) ? [] : [url]));
  const tell = async (url: string): Promise<void> => {
    if (
      partners().includes(url) &&
      (await addressBook.swap(addressBook.locate(url), addressBook.statements(), tasks.signal))
    )
      changes.notify();
  };
  const couriers = new Map<string, () => Promise<void>>();
  let last = { moves: '', at: -Infinity };
  tasks.whenever('Sharing the directory', changes, MINUTE, async () => {
    const moves = addressBook.locations.version;
    if (moves === '' || (moves === last.moves && performance.now() - last.at < MINUTE / 2)) return;
    last = { moves, at: performance.now() };
    for (const url of partners()) {
      const kick = couriers.get(url) ?? tasks.courier(`Telling ${url} of moves`, () => tell(url));
      couriers.set(url, kick);
      await kick();
    }
  });
}
