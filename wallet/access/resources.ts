import { bestOffer } from '../../shared/organisation/offers.ts';
import { banAmong, reaches } from '../../shared/organisation/way.ts';
import { includesRight } from '../../shared/spki/right.ts';
import { matchesSearch } from '../../shared/ui/search.ts';
import type { OfferView, ResourceView, Standing } from '../../shared/ui/views.ts';
import { isOpen, ownRequests } from '../office/requests.ts';
import { officeState } from '../office/state.ts';
import { Presenter } from '../presenter.ts';
import type { OnlineWallet, StoredWallet } from '../wallet.ts';
import { refreshCatalogues, storedCatalogues } from './catalogue.ts';
import { policiesOnOwner } from './holdings.ts';

/** What the office's rules let the owner ask for. */
export async function listOffers(wallet: StoredWallet): Promise<OfferView[]> {
  const presenter = await Presenter.of(wallet);
  return (await officeState(wallet)).offers.map((offer) => presenter.offer(offer));
}

/** What every branch publishes, with where the owner stands on each. A branch that is down is listed from memory. */
export async function listResources(wallet: OnlineWallet, search = ''): Promise<ResourceView[]> {
  await wallet.certs.refresh();
  const reachable = await refreshCatalogues(wallet);
  const presenter = await Presenter.of(wallet);
  const { offers } = await officeState(wallet);
  const open = (await ownRequests(wallet)).filter(isOpen);
  const policies = await policiesOnOwner(wallet);

  const views = (await storedCatalogues(wallet)).flatMap(({ address, entries }) =>
    entries.map((entry): ResourceView => {
      const right = { resource: entry.resource, actions: [entry.operations?.[0]?.action ?? 'read'] };
      const offer = bestOffer(offers, right);
      const standings: [Standing, unknown][] = [
        ['banned', right.actions.some((action) => banAmong(policies, entry.resource, action))],
        ['have', wallet.prove(right)],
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
        standing,
        offer: offer && presenter.offer(offer),
        reachable: reachable.includes(address),
      };
    }),
  );
  return views.filter((view) => matchesSearch(view, search));
}
