import { BoundedCache } from '../../../shared/base/bounded-cache.ts';
import { unique } from '../../../shared/base/collections.ts';
import { END_OF_TIME } from '../../../shared/base/time.ts';
import { ENDED_BECAUSE } from '../../../shared/organisation/endings.ts';
import type { People } from '../../../shared/organisation/people.ts';
import type { AccessRequest, ListedTeam, Offer } from '../../../shared/organisation/request.ts';
import type { CertState } from '../../../shared/organisation/state.ts';
import { atom } from '../../../shared/sexp/sexp.ts';
import { bundleToBytes, type SignedCert, type SignedCrl } from '../../../shared/spki/bundle.ts';
import type { Grant, Naming } from '../../../shared/spki/cert.ts';
import { hashOf } from '../../../shared/spki/hash.ts';
import { issueCert, issueCrl } from '../../../shared/spki/issue.ts';
import type { KeyId } from '../../../shared/spki/key.ts';
import { crlId } from '../../../shared/spki/revocations.ts';
import type { Signer } from '../../../shared/spki/signer.ts';
import type { CertStore } from '../../../shared/spki/store.ts';
import { signerOf, type VerifiedCrl } from '../../../shared/spki/verify.ts';
import { inStoredOrder } from '../../../shared/storage/stored-cert.ts';

/** A list that names more certs than this is cut down to the one that a wallet has. */
const LONGEST_LIST = 16;
const FIXED_REASONS: readonly string[] = Object.values(ENDED_BECAUSE);

/** An extract is the same each time, and a wallet of an earlier release is offered all of its own at every sync. */
const extracts = new BoundedCache<string, SignedCert>(2000);

/** One thing for a wallet. It is signed, where it must be, only if it is sent. */
export interface Item {
  /** A hash that stays the same for it. A cert's revocations have the cert's, so that they travel together. */
  readonly place: string;
  /** Changes whenever it does. */
  readonly version: string;
  readonly cert?: () => SignedCert;
  readonly crl?: () => SignedCrl;
  readonly request?: { readonly list: 'requests' | 'decided'; readonly content: AccessRequest };
  readonly offers?: Offer[];
  readonly teams?: ListedTeam[];
}

export function bytesOf({ succession }: CertStore, items: readonly Item[]): string {
  const certs = inStoredOrder(items.flatMap(({ cert }) => cert?.() ?? []));
  return bundleToBytes({
    // Any page may be the first with a successor's signature.
    certs: items.some(({ cert, crl }) => cert ?? crl) ? [...succession.presentSuccessors(), ...certs] : certs,
    crls: unique(items.flatMap(({ crl }) => crl?.() ?? [])),
  }).toString('base64');
}

/** Certs on their way to one person, less what was not meant for them: others' groups, and reasons that others were given. */
export class Parcel {
  readonly items: Item[] = [];
  private readonly packed = new Set<SignedCert | string>();
  private readonly people: People;
  private readonly root: KeyId;
  private readonly signer: Signer;
  private readonly owner: string;

  constructor({ people, root }: CertState, signer: Signer, owner: string) {
    this.people = people;
    this.root = root;
    this.signer = signer;
    this.owner = owner;
  }

  /** `relation` says whether the cert is about the owner, or one that their access rests on. */
  add(signed: SignedCert, relation?: 'own' | 'above'): void {
    if (this.packed.has(signed)) return;
    this.packed.add(signed);
    const { hash, issuer } = signed.cert;
    const signer = signerOf(signed);
    this.items.push({ place: hash, version: signer === issuer ? hash : hash + signer, cert: () => signed });
    for (const list of this.people.store.revocations.naming(signed.cert))
      this.addRevocation(signed, list, relation);
  }

  private addRevocation(signed: SignedCert, list: VerifiedCrl, relation?: 'own' | 'above'): void {
    const { people, signer } = this;
    const { hash, issuer, kind } = signed.cert;
    const { comment = '', canceled, date = 0 } = list.crl;
    const author =
      list.revoker === people.office ? undefined : people.nameSpace.ownerOf(list.revoker)?.person;
    const isMeant =
      comment === '' ||
      FIXED_REASONS.includes(comment) ||
      relation === 'own' ||
      author === this.owner ||
      (relation === 'above' && kind === 'auth' && author !== undefined);
    // The office's signature can stand in only where the office stands above, and the list counts in every chain.
    const canStandIn =
      issuer !== this.root && (people.nameSpace.isWithdrawn(signed) || list.revoker === this.root);
    const isWhole = isMeant && (canceled.length <= LONGEST_LIST || list.revoker !== people.office);
    const signedWith = signerOf(list) === list.revoker ? '' : signerOf(list);
    if (isWhole || !canStandIn)
      this.items.push({ place: hash, version: crlId(list) + signedWith, crl: () => list });
    else
      this.items.push({
        place: hash,
        version: `${crlId(list)} ${isMeant}`,
        crl: () => issueCrl(signer, [hash], date, isMeant ? comment : undefined, people.store),
      });
  }

  private addExtract(statement: Grant | Naming, id: string): void {
    const place = hashOf(Buffer.from(id));
    this.items.push({
      place,
      version: place,
      cert: () => extracts.obtain(this.signer.publicKey.id + place, () => issueCert(this.signer, statement)),
    });
  }

  /** What the office knows of a cert. Another holder's are sent only where the wallet needs them, and without their group. */
  addTerms({ cert }: SignedCert, isOwn: boolean): string[] {
    const { records } = this.people;
    const entry = records.entry('terms', cert.hash);
    if (!entry) return [];
    const { under, approvals, continues, handOver } = entry.content;
    if (isOwn || (!under && (approvals ?? continues ?? handOver))) this.add(entry.signed);
    else if (approvals ?? continues ?? handOver)
      this.addExtract(
        records.extract('terms', cert.hash, { approvals, continues, handOver }),
        entry.signed.cert.hash,
      );
    return handOver ? [handOver.from, handOver.heir] : [];
  }

  /** What a person or a group is called, and a person's devices. */
  addCard(id: string): void {
    const { records, nameSpace } = this.people;
    if (this.packed.has(id)) return;
    this.packed.add(id);
    const entry = records.entry('person', id);
    if (entry?.content.formerGroups?.length && id !== this.owner)
      this.addExtract(
        records.extract('person', id, { ...entry.content, formerGroups: undefined }),
        entry.signed.cert.hash,
      );
    else for (const each of [entry, records.entry('group', id)]) if (each) this.add(each.signed);
    for (const { signed } of entry || !this.people.group(id) ? nameSpace.bindingsOf(id) : [])
      this.add(signed, id === this.owner ? 'own' : undefined);
  }

  /** Says that a group exists, and not who is in it. A wallet of an earlier release goes by name certs, and reads no record. */
  addGroup(id: string): void {
    const { people } = this;
    const subject = { kind: 'keyholder', of: people.term() } as const;
    this.addExtract(
      { kind: 'name', name: atom(id), subject, period: { notBefore: 0, notAfter: END_OF_TIME } },
      `group ${id}`,
    );
    this.addCard(id);
  }
}
