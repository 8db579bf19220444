import { directoryOf, type ListedService } from '../../shared/api/admin/directory.ts';
import { BoundedCache } from '../../shared/base/bounded-cache.ts';
import { type Clock, MINUTE } from '../../shared/base/time.ts';
import { type Ownership, ownershipOf } from '../../shared/organisation/identity.ts';
import type { KeyId } from '../../shared/spki/key.ts';
import type { CertRepository } from '../../shared/storage/certs.ts';

/** Who holds a key, by the name certs that an office of the organisation has announced. */
export interface KeyOwner {
  /** Unlike the handle, it never changes and never passes to another person. */
  readonly id: string;
  readonly handle: string;
  readonly name: string;
  readonly email?: string;
  readonly office: KeyId;
  readonly groups: readonly string[];
}

function known(ownership: Ownership): Known {
  const { people, person, identity } = ownership;
  if (!people || !person || !identity) return { ownership };
  const groups = people.groupsOf(person.id).map((group) => people.handleOf(group));
  const { id, handle, name, email } = person;
  return { ownership, person: { id, handle, name, email, office: people.office, groups } };
}

interface Known {
  readonly ownership: Ownership;
  readonly person?: KeyOwner;
}

/** Names for logs and headers, kept until a cert or a revocation arrives, and for at most a minute. */
export class KnownNames {
  private readonly certs: Pick<CertRepository, 'store' | 'position'>;
  private readonly root: KeyId;
  private readonly clock: Clock;
  private readonly people = new BoundedCache<KeyId, Known>(10_000);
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

  private of(key: KeyId): Known {
    this.forgetStale();
    return this.people.obtain(key, () => known(ownershipOf(this.certs.store, this.root, key, this.clock())));
  }

  personOf(key: KeyId): KeyOwner | undefined {
    return this.of(key).person;
  }

  ownershipOf(key: KeyId): Ownership {
    return this.of(key).ownership;
  }
}
