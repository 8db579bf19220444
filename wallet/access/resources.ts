import { usualAction } from '../../shared/api/branch/usual-action.ts';
import { plainText } from '../../shared/base/text.ts';
import { bestOffer } from '../../shared/organisation/offers.ts';
import { banAmong, reaches } from '../../shared/organisation/way.ts';
import { includesRight } from '../../shared/spki/right.ts';
import { searchFor } from '../../shared/ui/search.ts';
import type { OfferView, ResourceView, Standing } from '../../shared/ui/views.ts';
import { isOpen, ownRequests } from '../office/requests.ts';
import { officeState } from '../office/state.ts';
import { finite, Presenter } from '../presenter.ts';
import type { OnlineWallet, StoredWallet } from '../wallet.ts';
import { refreshCatalogues, storedCatalogues } from './catalogue.ts';
import { policiesOnOwner } from './holdings.ts';
import { starredResources } from './stars.ts';

/** What the office's rules let the owner ask for. */
export async function listOffers(wallet: StoredWallet): Promise<OfferView[]> {
  const presenter = await Presenter.of(wallet);
  return (await officeState(wallet)).offers.map((offer) => presenter.offer(offer));
}

async function resourceViews(
  wallet: StoredWallet,
  isReachable: (branch: string) => boolean,
): Promise<ResourceView[]> {
  const presenter = await Presenter.of(wallet);
  const { offers } = await officeState(wallet);
  const open = (await ownRequests(wallet)).filter(isOpen);
  const policies = await policiesOnOwner(wallet);
  const starred = await starredResources(wallet);

  return (await storedCatalogues(wallet)).flatMap(({ address, entries }) =>
    entries.map((entry): ResourceView => {
      const right = { resource: entry.resource, actions: [usualAction(entry)] };
      const offer = bestOffer(offers, right);
      const proof = wallet.prove(right);
      const standings: [Standing, unknown][] = [
        ['banned', right.actions.some((action) => banAmong(policies, entry.resource, action))],
        ['have', proof],
        [
          'by-policy',
          right.actions.some((action) => policies.some((way) => reaches(way, entry.resource, action))),
        ],
        ['waiting', open.some((request) => includesRight(request, right))],
        [offer?.needed ? 'approval' : 'at-once', offer],
      ];
      const standing = standings.find(([, applies]) => applies)?.[0] ?? 'none';
      return {
        ...entry,
        ...presenter.place(entry.resource),
        description: entry.description && plainText(entry.description),
        standing,
        until: standing === 'have' && proof ? finite(proof.period.notAfter) : undefined,
        isStarred: starred.has(entry.resource),
        offer: offer && presenter.offer(offer),
        reachable: isReachable(address),
      };
    }),
  );
}

/** What every branch publishes, with where the owner stands on each. A branch that is down is listed from memory. */
export async function listResources(wallet: OnlineWallet, search = ''): Promise<ResourceView[]> {
  await wallet.certs.refresh();
  const reachable = await refreshCatalogues(wallet);
  const views = await resourceViews(wallet, (branch) => reachable.includes(branch));
  return views.filter(searchFor(search));
}

/** The same from memory alone, so no branch is known to be down. */
export function listStoredResources(wallet: StoredWallet): Promise<ResourceView[]> {
  return resourceViews(wallet, () => true);
}
