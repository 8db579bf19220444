import { keepsIdentity, type ListedService, listingsOf } from '../../shared/api/admin/directory.ts';
import {
  ADMIN_ADMIT,
  ADMIN_REKEY,
  ADMIN_RELOCATE,
  ADMIN_RETIRE,
} from '../../shared/api/admin/operations/services.ts';
import { uniqueBy } from '../../shared/base/collections.ts';
import { ProcuraError } from '../../shared/base/errors.ts';
import { listingName, type ServiceKind } from '../../shared/organisation/listing.ts';
import { NAMES } from '../../shared/organisation/name-space.ts';
import { NAME_LIFETIME, statementOf } from '../../shared/organisation/renewal.ts';
import type { SignedCert } from '../../shared/spki/bundle.ts';
import type { KeyId } from '../../shared/spki/key.ts';
import { periodFrom } from '../../shared/spki/period.ts';
import { normaliseResource } from '../../shared/spki/resource.ts';
import { guardTag } from '../../shared/spki/right.ts';
import { term } from '../../shared/spki/subject.ts';
import { writeKeyStatement } from '../../shared/spki/succession-statement.ts';
import type { VerifiedCert } from '../../shared/spki/verify.ts';
import type { Authority } from '../gct/authority.ts';
import { serveAdmin } from '../host/serving/admin-endpoint.ts';
import { freedAddresses, relocate, requireFreeAddress } from './relocation.ts';

/** At headquarters: which services belong to the organisation, and the trust that each kind gets. */
export class Registry {
  private readonly authority: Authority;

  constructor(authority: Authority) {
    this.authority = authority;
  }

  private certsFor(service: ListedService, address: string | undefined): VerifiedCert[] {
    const { authority } = this;
    const { kind, key, name } = service;
    const inGroup = (group: string): VerifiedCert => authority.signName(group, term(key), name);
    const guarding = (): VerifiedCert[] =>
      address
        ? [
            authority.sign({
              kind: 'auth',
              subject: term(key),
              tag: guardTag(normaliseResource(address)),
              propagate: false,
              period: periodFrom(authority.host.now(), NAME_LIFETIME),
              display: name,
            }),
          ]
        : [];
    const standing: Record<ServiceKind, () => VerifiedCert[]> = {
      headquarters: () => [],
      corporate: () => [inGroup(NAMES.services)],
      office: () => [
        inGroup(NAMES.gcts),
        inGroup(NAMES.offices),
        authority.signName(NAMES.members, term(key, NAMES.members)),
      ],
      branch: guarding,
      'branch-gct': () => [inGroup(NAMES.gcts), ...guarding()],
    };
    // The branch's own appointment comes first, so that it is the one that names the address.
    return [inGroup(listingName(service)), ...standing[kind]()];
  }

  /** Everything current that headquarters has signed for a key. */
  private signedFor(key: KeyId): SignedCert[] {
    const { store, host } = this.authority;
    const nameSpace = this.authority.nameSpace();
    return store
      .issuedBy(host.key)
      .filter(
        (signed) =>
          signed.cert.subject.kind === 'term' &&
          signed.cert.subject.key === key &&
          !nameSpace.isWithdrawn(signed),
      );
  }

  private listedAt(url: string): ListedService {
    const service = this.authority.host.directory().find((listed) => listed.url === url);
    if (!service) throw new ProcuraError('not-found', `The organisation has no service at ${url}.`);
    return service;
  }

  private requireFreshKey(key: KeyId): void {
    const { store, host } = this.authority;
    const { principal } = store.succession.holderOf(key);
    if (
      listingsOf(store, host.root, host.now()).some((listed) => listed.key === principal) ||
      host.personOf(key)
    )
      throw new ProcuraError('conflict', 'That key has been in use before. Give each service a new one.');
  }

  /** Admitting the same services again changes nothing. */
  admit(services: readonly ListedService[]): Promise<void> {
    const { host } = this.authority;
    return host.mutex.runExclusive(async () => {
      const fresh = services.filter(({ url, key, kind }) => {
        const listed = host
          .directory()
          .find(
            (other) =>
              other.url === url || (other.kind === kind && (kind === 'headquarters' || kind === 'corporate')),
          );
        if (listed && listed.key !== key)
          throw new ProcuraError(
            'conflict',
            `${listed.name} is already at ${listed.url}. Retire it first, or choose another address.`,
          );
        if (!listed) this.requireFreshKey(key);
        if (!listed) requireFreeAddress(this.authority, url);
        return !listed;
      });
      const branch = services.find(({ kind }) => kind === 'branch');
      const certs = fresh
        .toSorted((a, b) => Number(b === branch) - Number(a === branch))
        .flatMap((service) => this.certsFor(service, branch?.url));
      await this.authority.keep({ certs }, { announce: true, reason: 'added to the organisation' });
    });
  }

  /** Ends all that rests on these services: for an office, its people and their access. */
  retire(urls: readonly string[], reason: string, dryRun: boolean): Promise<void> {
    return this.authority.host.mutex.runExclusive(async () => {
      const services = urls.map((url) => this.listedAt(url));
      if (services.some(({ kind }) => kind === 'headquarters' || kind === 'corporate'))
        throw new ProcuraError('not-allowed', 'Only a branch or an office can be retired.');
      const certs = services.flatMap(({ key }) => this.signedFor(key)).map(({ cert }) => cert.hash);
      const crls = this.authority.signRevocation(certs, 'retired');
      if (!dryRun)
        await this.authority.keep(
          { crls, certs: freedAddresses(this.authority, urls) },
          { announce: true, privateReasons: new Map(crls.map((list) => [list, reason])) },
        );
    });
  }

  /** The office itself ends its earlier keys, once it has signed everything again. */
  private async nameSuccessor({ key: principal, name }: ListedService, key: KeyId): Promise<void> {
    const { authority } = this;
    const { succession } = authority.store;
    const latest = succession.keysOf(principal).at(-1) ?? principal;
    if (latest === key) return;
    this.requireFreshKey(key);
    const generation = succession.holderOf(latest).generation + 1;
    const statement = writeKeyStatement(
      { kind: 'successor', principal, generation, key },
      authority.host.now(),
    );
    const event = {
      kind: 'name',
      outcome: 'successor',
      key: authority.host.key,
      by: authority.config.name,
      to: name,
      reason: `the key ${key} signs for it`,
    } as const;
    await authority.keep(
      { certs: [authority.sign(statement)] },
      { announce: true, isRoutine: true, events: [event] },
    );
  }

  /** Gives a new key all the standing of the old one. For a service that nobody's certs name, it takes that from the old in the same step. */
  rekey(url: string, key: KeyId): Promise<void> {
    const { authority } = this;
    return authority.host.mutex.runExclusive(async () => {
      const old = this.listedAt(url);
      if (old.key === key) return;
      if (old.kind === 'headquarters')
        throw new ProcuraError(
          'not-allowed',
          "Only headquarters' own key can name its successor. Run rotate-key on its configuration.",
        );
      if (keepsIdentity(old)) return this.nameSuccessor(old, key);
      this.requireFreshKey(key);
      const replaced = this.signedFor(old.key);
      const period = periodFrom(authority.host.now(), NAME_LIFETIME);
      const certs = uniqueBy(replaced, ({ cert }) => statementOf(cert)).map(({ cert }) =>
        authority.sign({ ...cert, subject: term(key), period }),
      );
      const reason = `the key of ${old.name} was rotated`;
      await authority.keep(
        {
          certs,
          crls: authority.signRevocation(
            replaced.map(({ cert }) => cert.hash),
            reason,
          ),
        },
        { announce: true, reason },
      );
    });
  }
}

export function serveRegistry(authority: Authority): void {
  const [host, registry] = [authority.host.base, new Registry(authority)];
  serveAdmin(host, ADMIN_ADMIT, ({ services }) => registry.admit(services).then(() => ({})));
  serveAdmin(host, ADMIN_RETIRE, ({ urls, reason }, { dryRun }) =>
    registry.retire(urls, reason, dryRun).then(() => ({})),
  );
  serveAdmin(host, ADMIN_RELOCATE, ({ moves }, { dryRun }) =>
    relocate(authority, moves, dryRun).then(() => ({ bundle: host.addressBook.statements() })),
  );
  serveAdmin(host, ADMIN_REKEY, ({ url, key }) => registry.rekey(url, key).then(() => ({})));
}
