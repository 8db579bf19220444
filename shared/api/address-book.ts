import { z } from 'zod';
import { ProcuraError } from '../base/errors.ts';
import { MINUTE, SECOND } from '../base/time.ts';
import { callAt } from '../http/client.ts';
import type { AddressBook, Sender } from '../http/transport.ts';
import { hashSchema } from '../organisation/fields.ts';
import { isLocation, Locations } from '../organisation/locations.ts';
import { bundleFromBytes, bundleToBytes, type SignedCert } from '../spki/bundle.ts';
import type { KeyId } from '../spki/key.ts';
import type { CertStore } from '../spki/store.ts';
import { readKeyStatement } from '../spki/succession-statement.ts';
import type { VerifiedBundle } from '../spki/verify.ts';
import { lastDirectoryOf } from './admin/directory.ts';
import { RESERVED_PATH } from './branch/operations.ts';
import { bundleSchema, operation } from './operation.ts';

const TIMEOUT = 2 * SECOND;
/** How long a search for one service does for. */
const REST = MINUTE / 2;
const MOST_ASKED = 8;

const statementsSchema = z.object({ bundle: bundleSchema.max(1024 * 1024) });

/**
 * Swaps what headquarters has signed about keys and addresses. Anyone may call it, and either side may be unknown to the other:
 * only the statements are believed.
 */
export const DIRECTORY = operation(
  `${RESERVED_PATH}directory`,
  statementsSchema,
  statementsSchema.extend({ key: hashSchema }),
);

export function askDirectory(
  sender: Sender,
  origin: string,
  bundle = '',
  signal?: AbortSignal,
): Promise<z.infer<typeof DIRECTORY.output>> {
  const to = { url: new URL(DIRECTORY.path, origin).href, isTrusted: () => true, timeout: TIMEOUT, signal };
  return callAt({ ...sender, addressBook: undefined }, to, DIRECTORY, { bundle });
}

interface Repository {
  readonly store: CertStore;
  add(bundle: VerifiedBundle, options: { announce: boolean }): Promise<number>;
}

/** An organisation's keys and addresses, as a wallet or a service knows them. */
export class Directory implements AddressBook {
  readonly locations: Locations;
  private readonly certs: Repository;
  private readonly root: KeyId;
  private readonly sender: Sender;
  private readonly looksAround: boolean;
  private readonly searches = new Map<string, { at: number; done: Promise<unknown> }>();

  /** Without `looksAround` it does not ask after a service that is silent, as suits a service: headquarters tells it of moves. */
  constructor(certs: Repository, root: KeyId, sender: Sender, { looksAround = false } = {}) {
    this.certs = certs;
    this.root = root;
    this.sender = sender;
    this.looksAround = looksAround;
    this.locations = new Locations(certs.store, root);
  }

  principalOf(key: KeyId): KeyId | undefined {
    return this.certs.store.succession.principalOf(key);
  }

  locate(url: string): string {
    return this.locations.current(url);
  }

  /** All that it knows, in base64. */
  statements(): string {
    const certs = [...this.certs.store.succession.statements(), ...this.locations.certs];
    return bundleToBytes({ certs }).toString('base64');
  }

  /** Stores successors and locations, and returns those that were new. A change-over must come in its turn, after the certs that were signed again. */
  async take(bundle: string): Promise<readonly SignedCert[]> {
    const { store } = this.certs;
    const certs = bundleFromBytes(Buffer.from(bundle, 'base64')).certs.filter(
      (signed) =>
        !store.get(signed.cert.hash) &&
        (readKeyStatement(signed)?.kind === 'successor' || isLocation(this.root, signed)),
    );
    const news = store.succession.accept({ certs, crls: [] });
    await this.certs.add(news, { announce: true });
    return news.certs;
  }

  /** Sends statements to whatever is at an address, and stores those that come back. Returns whether any were new. */
  async swap(origin: string, bundle = '', signal?: AbortSignal): Promise<boolean> {
    return (await this.take((await askDirectory(this.sender, origin, bundle, signal)).bundle)).length > 0;
  }

  async learnFrom(url: string): Promise<void> {
    await this.swap(new URL(url).origin).catch((error: unknown) => {
      if (!(error instanceof ProcuraError)) throw error;
    });
  }

  private askAround(silent: string): Promise<unknown> {
    const others = lastDirectoryOf(this.certs.store, this.root, this.sender.clock())
      .map((service) => this.locate(service.url))
      .filter((other) => other !== silent);
    return Promise.all(others.slice(0, MOST_ASKED).map((other) => this.learnFrom(other)));
  }

  async lookFor(url: string): Promise<void> {
    if (!this.looksAround) return;
    const [{ origin }, now] = [new URL(url), performance.now()];
    const last = this.searches.get(origin);
    const search = last && now - last.at < REST ? last : { at: now, done: this.askAround(origin) };
    this.searches.set(origin, search);
    await search.done;
  }
}
