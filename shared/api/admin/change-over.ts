import { hasCode, messageOf, ProcuraError } from '../../base/errors.ts';
import { MINUTE, SECOND } from '../../base/time.ts';
import { isUntrustedTls } from '../../http/transport.ts';
import { bundleFromBytes, type SignedCert } from '../../spki/bundle.ts';
import type { KeyId } from '../../spki/key.ts';
import { readKeyStatement } from '../../spki/succession-statement.ts';
import { askDirectory } from '../address-book.ts';
import { type AdminClient, fromEach } from './client.ts';
import type { ListedService } from './directory.ts';
import { ADMIN_STATUS } from './operations/services.ts';

const POLL = 200;
/** How long a running service has to notice its new file, to start again, and to pass news on. */
const PATIENCE = { noticing: 5 * SECOND, starting: 2 * MINUTE, arriving: 20 * SECOND, news: MINUTE };

type Answer = { readonly key: KeyId; readonly certs: readonly SignedCert[] } | 'silent' | 'outdated';

async function answerAt({ credentials: { sender } }: AdminClient, origin: string): Promise<Answer> {
  try {
    const { key, bundle } = await askDirectory(sender, origin);
    return { key, certs: bundleFromBytes(Buffer.from(bundle, 'base64')).certs };
  } catch (error) {
    if (!(error instanceof ProcuraError)) throw error;
    return hasCode(error, 'unreachable', 'unverified-peer', 'rate-limited', 'replayed', 'wrong-audience')
      ? 'silent'
      : 'outdated';
  }
}

function answerOf(client: AdminClient, { url }: ListedService): Promise<Answer> {
  return answerAt(client, client.locations.current(url));
}

function pause(): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, POLL));
}

/** Who could not follow a new key or address now. */
export interface Stragglers {
  readonly silent: readonly ListedService[];
  /** Services, and a count of devices, that run the first release. */
  readonly outdated: readonly ListedService[];
  readonly outdatedWallets: number;
}

export async function stragglersOf(client: AdminClient): Promise<Stragglers> {
  const services = client.services();
  const answers = await Promise.all(services.map((service) => answerOf(client, service)));
  const those = (answer: Answer): ListedService[] => services.filter((_, index) => answers[index] === answer);
  const offices = client
    .services('office')
    .filter((office) => !those('silent').some(({ url }) => url === office.url));
  // An administrator of services alone may not ask this.
  const statuses = await fromEach(offices, (office) => client.call(office, ADMIN_STATUS, {}));
  const outdatedWallets = statuses.reduce(
    (sum, { output }) => sum + (output?.figures.outdated_wallets ?? 0),
    0,
  );
  return { silent: those('silent'), outdated: those('outdated'), outdatedWallets };
}

/** Waits for a running service to start again with a new key, and says whether it has. */
export async function awaitKey(client: AdminClient, service: ListedService, key: KeyId): Promise<boolean> {
  for (const started = performance.now(); ; await pause()) {
    const answer = await answerOf(client, service);
    if (typeof answer === 'object' && answer.key === key) return true;
    if (performance.now() - started > (answer === 'silent' ? PATIENCE.starting : PATIENCE.noticing))
      return false;
  }
}

/** Waits for a running service to answer at its new address, and says whether it does. */
export async function awaitArrival(client: AdminClient, service: ListedService): Promise<boolean> {
  for (const started = performance.now(); (await answerOf(client, service)) === 'silent'; await pause())
    if (performance.now() - started > PATIENCE.arriving || (await faultAt(client, service))) return false;
  return true;
}

/** Why a service cannot be reached from here, where the cause is more than its absence. */
export function faultAt(client: AdminClient, { url }: ListedService): Promise<string | undefined> {
  return askDirectory(client.credentials.sender, client.locations.current(url)).then(
    () => undefined,
    (error: unknown) => (isUntrustedTls(error) ? messageOf(error) : undefined),
  );
}

/** Waits until a service has ended its earlier keys, and the others have heard. Returns those that have not, or nothing if it stops. */
export async function awaitChangeOver(
  client: AdminClient,
  service: ListedService,
  key: KeyId,
  onWaiting?: () => Promise<void>,
): Promise<ListedService[] | undefined> {
  const knows = (answer: Answer): boolean =>
    typeof answer === 'object' &&
    answer.certs
      .map(readKeyStatement)
      .some((statement) => statement?.kind === 'change-over' && statement.key === key);
  while (!knows(await answerOf(client, service))) {
    if (!(await awaitKey(client, service, key))) return undefined;
    await onWaiting?.();
    await pause();
  }
  const deadline = performance.now() + PATIENCE.news;
  const hears = async (other: ListedService): Promise<boolean> => {
    for (;;) {
      const answer = await answerOf(client, other);
      if (typeof answer !== 'object' || knows(answer) || performance.now() > deadline) return knows(answer);
      await pause();
    }
  };
  const services = client.services();
  const heard = await Promise.all(services.map(hears));
  return services.filter((_, index) => !heard[index]);
}
