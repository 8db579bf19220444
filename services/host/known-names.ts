import { directoryOf, type ListedService } from '../../shared/admin/directory.ts';
import { unique } from '../../shared/collections.ts';
import { NAMES, Roster } from '../../shared/office/roster.ts';
import { Recent } from '../../shared/recent.ts';
import type { KeyId } from '../../shared/spki/key.ts';
import { certsLeadingTo } from '../../shared/spki/prove.ts';
import type { CertStore } from '../../shared/spki/store.ts';
import type { CertRepository } from '../../shared/storage/certs.ts';
import { type Clock, MINUTE } from '../../shared/time.ts';

/** Who holds a key, by the name certs that an office of the organisation has announced. */
export interface Person {
  readonly handle: string;
  readonly name: string;
  readonly office: KeyId;
  readonly groups: readonly string[];
}

function findPerson(store: CertStore, root: KeyId, key: KeyId, now: number): Person | undefined {
  const headquarters = new Roster(store, root, now);
  const offices = unique(store.about(key).map(({ cert }) => cert.issuer)).filter((issuer) =>
    headquarters.includes(issuer, NAMES.offices),
  );
  const [found, second] = offices.flatMap((office) => {
    const roster = new Roster(store, office, now);
    const binding = roster.ownerOf(key);
    return binding?.current ? [{ roster, binding }] : [];
  });
  // A key that two offices claim is nobody's.
  if (!found || second) return undefined;
  const { roster, binding } = found;
  const names = certsLeadingTo(store, key).flatMap(({ cert }) =>
    cert.kind === 'name' && cert.issuer === roster.office ? [cert.name.bytes.toString()] : [],
  );
  const groups = unique(names).filter((name) => name !== binding.handle && roster.includes(key, name));
  return { handle: binding.handle, name: binding.name, office: roster.office, groups };
}

/** Names for logs and headers, kept until a cert or a revocation arrives, and for at most a minute. */
export class KnownNames {
  private readonly certs: Pick<CertRepository, 'store' | 'position'>;
  private readonly root: KeyId;
  private readonly clock: Clock;
  private readonly people = new Recent<KeyId, Person | null>(10_000);
  private services?: readonly ListedService[];
  private asOf = { position: -1, minute: 0 };

  constructor(certs: Pick<CertRepository, 'store' | 'position'>, root: KeyId, clock: Clock) {
    this.certs = certs;
    this.root = root;
    this.clock = clock;
  }

  private forgetStale(): void {
    const [{ position }, minute] = [this.certs, Math.floor(this.clock() / MINUTE)];
    if (position === this.asOf.position && minute === this.asOf.minute) return;
    this.asOf = { position, minute };
    this.services = undefined;
    this.people.clear();
  }

  directory(): readonly ListedService[] {
    this.forgetStale();
    return (this.services ??= directoryOf(this.certs.store, this.root, this.clock()));
  }

  personOf(key: KeyId): Person | undefined {
    this.forgetStale();
    return (
      this.people.obtain(key, () => findPerson(this.certs.store, this.root, key, this.clock()) ?? null) ??
      undefined
    );
  }
}
