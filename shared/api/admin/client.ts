import { hasCode, messageOf, ProcuraError } from '../../base/errors.ts';
import { checkShape } from '../../base/json.ts';
import { foldName, listInWords } from '../../base/text.ts';
import { MINUTE } from '../../base/time.ts';
import { call } from '../../http/client.ts';
import type { Sender } from '../../http/transport.ts';
import { isAdministration, resourceNamed, tagsFor } from '../../organisation/administration.ts';
import type { ServiceKind } from '../../organisation/listing.ts';
import type { Locations } from '../../organisation/locations.ts';
import { placeTyped } from '../../organisation/spelling.ts';
import { bundleToBytes } from '../../spki/bundle.ts';
import type { KeyId } from '../../spki/key.ts';
import { findProof } from '../../spki/prove.ts';
import { principalOfSigner } from '../../spki/signer.ts';
import type { CertStore } from '../../spki/store.ts';
import type { Directory } from '../address-book.ts';
import { directoryOf, type ListedService } from './directory.ts';
import type { AdminOperation } from './operations/define.ts';

const TIMEOUT = MINUTE;

/** Who is administering, and what they know of the organisation. */
export interface Credentials {
  readonly sender: Sender;
  readonly root: KeyId;
  /** Holds the directory and the administrator's own chains. */
  readonly store: CertStore;
  readonly addressBook: Directory;
  readonly refresh: () => Promise<unknown>;
}

/** Calls the organisation's services with the chain that each operation needs. */
export class AdminClient {
  readonly credentials: Credentials;

  /** Set on a client whose changes are only previewed. */
  readonly dryRun: boolean;
  /** Hears how far a long list has got. */
  onProgress?: (done: number, total?: number) => void;

  constructor(credentials: Credentials, dryRun = false) {
    this.credentials = credentials;
    this.dryRun = dryRun;
  }

  /** A client that gets the answers that this one would, and changes nothing. */
  get rehearsal(): AdminClient {
    return new AdminClient(this.credentials, true);
  }

  get isHeadquarters(): boolean {
    return principalOfSigner(this.credentials.sender.signer) === this.credentials.root;
  }

  get locations(): Locations {
    return this.credentials.addressBook.locations;
  }

  services(...kinds: ServiceKind[]): ListedService[] {
    const { store, root, sender } = this.credentials;
    const all = directoryOf(store, root, sender.clock());
    if (all.length === 0)
      throw new ProcuraError(
        'not-found',
        'Headquarters lists no services. If it has been off for years, start it first; a wallet that has been shut as long must first reach its office. An organisation is administered this way only if "procura admin init" or this version\'s demo made it.',
      );
    return all.filter(({ kind }) => kinds.length === 0 || kinds.includes(kind));
  }

  /** The service of a kind that has this name or address. With only one of the kind, no name is needed. `whole` takes no part of a word. */
  service(kind: ServiceKind | ServiceKind[], name = '', { whole = false } = {}): ListedService {
    const kinds = [kind].flat();
    const all = this.services(...kinds);
    const exact = all.filter(
      (service) =>
        foldName(service.name) === foldName(name) ||
        `${this.locations.listed(name)}/`.startsWith(`${service.url}/`),
    );
    const edge = whole ? ' ' : '';
    const padded = (text: string): string => edge + foldName(text) + edge;
    // "office" alone would pick whichever office happens to have that word in its name.
    const isVague = whole && kinds.some((each) => each === foldName(name));
    const [found, second] =
      exact.length > 0
        ? exact
        : all.filter((service) => !isVague && padded(service.name).includes(padded(name)));
    if (found && !second) return found;
    const what = kinds.join(' or ');
    const choices = listInWords(
      all.map((service) => `"${service.name}" (${service.url})`),
      'disjunction',
    );
    throw new ProcuraError(
      'bad-input',
      all.length === 0
        ? `The organisation has no ${what}. Add one first.`
        : `${name && !found ? `No ${what} is called "${name}". ` : ''}Say which ${what} you mean: ${choices}.`,
    );
  }

  /** A resource as it is typed: an address at one of the branches, a path where there is only one, or `admin`. */
  resource(text: string): string {
    const place = this.locations.listed(placeTyped(text));
    if (!/^(\/|admin(\/|$)|[a-z]+:)/i.test(place))
      throw new ProcuraError(
        'bad-input',
        `"${text}" is not an address. Start it with / or https://, and check the order of the arguments.`,
      );
    const resource = resourceNamed(place.startsWith('/') ? this.service('branch').url + place : place);
    if (
      isAdministration(resource) ||
      this.services('branch').some(({ url }) => resource.startsWith(`${url}/`))
    )
      return resource;
    throw new ProcuraError(
      'bad-input',
      `${resource} is at none of the branches: ${listInWords(this.services('branch').map(({ url }) => url))}. Check the address.`,
    );
  }

  /** Throws where the administrator lacks the right. */
  chainFor(need: Pick<AdminOperation<never, unknown>, 'area' | 'action'>): string {
    if (this.isHeadquarters) return '';
    const { store, root, sender } = this.credentials;
    for (const tag of tagsFor(need)) {
      const proof = findProof(store, { root, subject: sender.signer.publicKey.id, tag, at: sender.clock() });
      if (proof) return bundleToBytes({ certs: proof.certs }).toString('base64');
    }
    const area = need.area === 'any' ? 'admin' : `admin/${need.area}`;
    throw new ProcuraError(
      'not-allowed',
      `You have no right to ${need.action} ${area}. An administrator can give it to you with "procura admin appoint".`,
    );
  }

  async call<Input, Output>(
    service: ListedService,
    operation: AdminOperation<Input, Output>,
    input: Input,
    timeout = TIMEOUT,
  ): Promise<Output> {
    const request = checkShape(operation.input, { chain: this.chainFor(operation), input }, 'The command');
    const path =
      this.dryRun && operation.action === 'write' && !operation.isQuestion
        ? operation.previewPath
        : operation.path;
    if (!path) throw new ProcuraError('bad-input', 'That change has no preview. Leave out --dry-run.');
    return call(this.credentials.sender, service, { ...operation, path }, request, { timeout }).catch(
      (error: unknown) => {
        if (!hasCode(error, 'unreachable')) throw error;
        throw new ProcuraError(
          'unreachable',
          `${service.name}: ${error.message} "procura serve" starts it.`,
          {
            cause: error,
          },
        );
      },
    );
  }

  /** Asks several services at once. One that is out of reach is a result like any other. */
  async callEach<Input, Output>(
    services: readonly ListedService[],
    operation: AdminOperation<Input, Output>,
    input: Input,
    timeout?: number,
  ): Promise<{ service: ListedService; output?: Output; problem?: string }[]> {
    this.chainFor(operation);
    return fromEach(services, (service) => this.call(service, operation, input, timeout));
  }
}

export function fromEach<Output>(
  services: readonly ListedService[],
  ask: (service: ListedService) => Promise<Output>,
): Promise<{ service: ListedService; output?: Output; problem?: string }[]> {
  return Promise.all(
    services.map((service) =>
      ask(service).then(
        (output) => ({ service, output }),
        (error: unknown) => ({
          service,
          problem: messageOf(hasCode(error, 'unreachable') ? error.cause : error),
        }),
      ),
    ),
  );
}

/** The names of the services that gave `callEach` no answer. */
export function silentAmong(answers: readonly { service: ListedService; problem?: string }[]): string[] {
  return answers.filter(({ problem }) => problem).map(({ service }) => service.name);
}
