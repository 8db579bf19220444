import { DECIDED_BY, type DecidedBy } from '../../shared/api/branch/operations.ts';
import type { Visit } from '../../shared/ui/views.ts';
import { Presenter } from '../presenter.ts';
import type { StoredWallet, Wallet } from '../wallet.ts';

export async function recordVisit(
  wallet: Pick<Wallet, 'db' | 'now'>,
  resource: string,
  action: string,
  outcome: { decidedBy?: DecidedBy; refusedAs?: string },
): Promise<void> {
  const row = {
    time: wallet.now(),
    resource,
    action,
    decided_by: outcome.decidedBy ?? null,
    refused_as: outcome.refusedAs ?? null,
  };
  await wallet.db.insertInto('visits').values(row).execute();
}

/** What this device opened or was refused, and how each was decided. Newest first. */
export async function listVisits(wallet: StoredWallet, limit = 500): Promise<Visit[]> {
  const presenter = await Presenter.of(wallet);
  const rows = await wallet.db
    .selectFrom('visits')
    .selectAll()
    .orderBy('sequence', 'desc')
    .limit(limit)
    .execute();
  return rows.map(({ resource, time, action, decided_by: decidedBy, refused_as: refusedAs }) => ({
    ...presenter.place(resource),
    time,
    action,
    decidedBy: DECIDED_BY.find((known) => known === decidedBy),
    refusedAs: refusedAs ?? undefined,
  }));
}
