import type { CatalogueEntry } from '../shared/api/branch/operations.ts';
import { append } from '../shared/base/collections.ts';
import { plainText } from '../shared/base/text.ts';
import { ADMINISTRATION } from '../shared/organisation/admin-address.ts';
import { isAdministration } from '../shared/organisation/administration.ts';
import { ENDED_BECAUSE } from '../shared/organisation/endings.ts';
import type { Offer } from '../shared/organisation/request.ts';
import type { Miss } from '../shared/spki/miss.ts';
import { ancestorsOrSelf, segmentsBelow } from '../shared/spki/resource.ts';
import type { Right } from '../shared/spki/right.ts';
import type { Ending, OfferView, Place, RightView, Who } from '../shared/ui/views.ts';
import { storedCatalogues } from './access/catalogue.ts';
import { categoryOf, titleOf } from './access/titles.ts';
import { Names } from './names.ts';
import type { StoredWallet, Wallet, WalletCerts } from './wallet.ts';

/** JSON has no infinity, so an open end is left out. */
export function finite(time: number): number | undefined {
  return Number.isFinite(time) ? time : undefined;
}

/** Gives addresses their titles and keys their names, from what the wallet has stored. */
export class Presenter {
  readonly names: Names;
  private readonly wallet: Pick<Wallet, 'store' | 'profile'>;
  private readonly entries: Map<string, CatalogueEntry>;
  private readonly branches: Map<string, string>;
  private readonly byTitle = new Map<string, string[]>();

  private constructor(
    wallet: WalletCerts,
    entries: Map<string, CatalogueEntry>,
    branches: Map<string, string>,
  ) {
    this.wallet = wallet;
    this.names = new Names(wallet);
    this.entries = entries;
    this.branches = branches;
    for (const resource of entries.keys()) append(this.byTitle, titleOf(entries, resource) ?? '', resource);
  }

  /** Also picks up what another process, such as the command, has added to the profile. */
  static async of(wallet: StoredWallet, { isInHurry = false } = {}): Promise<Presenter> {
    await wallet.certs.refresh({ isInHurry });
    const catalogues = await storedCatalogues(wallet);
    const entries = new Map(
      catalogues.flatMap((catalogue) => catalogue.entries).map((entry) => [entry.resource, entry]),
    );
    return new Presenter(
      wallet,
      entries,
      new Map(
        catalogues.map(({ address, name }) => [
          address,
          name === address ? new URL(address).host : plainText(name),
        ]),
      ),
    );
  }

  /** It stands for its administrators, who renew appointments. */
  get office(): Who {
    return this.names.key(this.wallet.profile.office.key);
  }

  place(resource: string): Place {
    if (isAdministration(resource))
      return {
        resource,
        title: ['Administration', ...segmentsBelow(ADMINISTRATION, resource)].map(plainText).join(': '),
        category: 'application',
      };
    const [origin = resource, ...below] = ancestorsOrSelf(resource);
    const branch = this.branches.get(origin);
    const top = below
      .slice(0, -1)
      .map((ancestor) => this.entries.get(ancestor))
      .find(Boolean);
    const entry = this.entries.get(resource);
    const category = categoryOf(this.entries, resource);
    const title = titleOf(this.entries, resource) ?? branch;
    if (title === undefined)
      return {
        resource,
        title: 'Unknown branch',
        under: plainText(origin.split('/')[2] ?? origin),
        category,
      };
    const folders = segmentsBelow(top?.resource ?? origin, resource)
      .slice(0, -1)
      .join('/');
    const namesakes = (this.byTitle.get(title) ?? []).filter((other) => other !== resource);
    const isElsewhere = namesakes.some((other) => !other.startsWith(origin));
    const where = [!top && isElsewhere && branch, (!entry || top || namesakes.length > 0) && folders];
    const under = plainText(where.filter(Boolean).join('/')) || undefined;
    const within = top && plainText(titleOf(this.entries, top.resource) ?? top.title);
    return { resource, title: plainText(title), within, under, branch, category };
  }

  right({ resource, actions }: Right): RightView {
    return { ...this.place(resource), actions };
  }

  offer(offer: Offer): OfferView {
    const { longest, needed, approvers } = offer;
    return {
      ...this.right(offer),
      longest,
      needed,
      approvers:
        needed > 0 && offer.delegable && approvers.length === 0
          ? [this.office]
          : approvers.map((handle) => this.names.person(handle)),
    };
  }

  /** How access came to an end, or when it starts, where that is why there is no proof. */
  ending({ reason, signed, revocation }: Pick<Miss, 'reason' | 'signed' | 'revocation'>): Ending | undefined {
    if (!signed) return undefined;
    if (reason === 'expired') return { kind: reason, at: signed.cert.period.notAfter };
    if (reason === 'not-yet-valid') return { kind: reason, at: signed.cert.period.notBefore };
    if (reason !== 'revoked' || !revocation) return undefined;
    // A giver who writes the same words has signed a list of their own.
    const isGivenUp = this.wallet.store.revocations
      .naming(signed.cert)
      .every(
        ({ crl, revoker }) =>
          revoker === this.wallet.profile.office.key && crl.comment === ENDED_BECAUSE.givenUp,
      );
    if (isGivenUp)
      return {
        kind: reason,
        at: revocation.crl.date,
        by: this.names.subject(signed.cert.subject),
        isGivenUp,
      };
    // Where the office only countersigned for someone's other device, it is that person who decided.
    const issuer = this.names.key(signed.cert.issuer).handle;
    const own = this.wallet.store.revocations
      .naming(signed.cert)
      .find(({ revoker }) => issuer && this.names.key(revoker).handle === issuer);
    const { crl, revoker } = own ?? revocation;
    return {
      kind: reason,
      at: crl.date,
      by: this.names.key(revoker),
      reason: crl.comment && plainText(crl.comment),
    };
  }
}
