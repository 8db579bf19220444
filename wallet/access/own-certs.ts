import { unique } from '../../shared/base/collections.ts';
import { foldName } from '../../shared/base/text.ts';
import { guardedAddress } from '../../shared/organisation/branches.ts';
import { namesIn } from '../../shared/organisation/grants.ts';
import { certsLeadingTo } from '../../shared/spki/prove.ts';
import { termsOf } from '../../shared/spki/subject.ts';
import type { StoredWallet } from '../wallet.ts';

/** A wallet with fewer certs is read whole before its window is up. */
export const LARGE_WALLET = 1000;

/** Marks the certs that the list of the owner's access is made from, so that a start need not wait for all that they gave. */
export async function markOwnCerts(wallet: StoredWallet): Promise<void> {
  const { store, root, profile } = wallet;
  if (wallet.certs.position < LARGE_WALLET) return;
  const { records, nameSpace } = wallet.people();
  const leading = certsLeadingTo(store, wallet.key);
  const terms = leading.flatMap(({ cert }) => records.entry('terms', cert.hash) ?? []);
  const named = unique([
    profile.person.handle,
    ...unique(leading.map(({ cert }) => cert.issuer)).flatMap((key) => nameSpace.ownerOf(key)?.person ?? []),
    ...leading.flatMap(({ cert }) => termsOf(cert.subject).flatMap(namesIn)),
    ...terms.flatMap(({ content }) => content.handOver?.heir ?? []),
  ]);
  const namesakes = named.flatMap((id) =>
    records.idsLabelled(foldName(records.get('person', id)?.name ?? '')),
  );
  const cards = [...named, ...namesakes].flatMap((id) => [
    ...[records.entry('person', id), records.entry('group', id)].flatMap((entry) => entry?.signed ?? []),
    ...nameSpace.bindingsOf(id).map(({ signed }) => signed),
  ]);
  const services = [
    ...store.issuedBy(root),
    ...store.succession.statements(),
    ...store.grants.filter(({ cert }) => guardedAddress(cert)),
  ];
  const needed = [...leading, ...terms.map(({ signed }) => signed), ...cards, ...services];
  await wallet.certs.putOffAllBut(new Set(needed.map(({ cert }) => cert.hash)));
  // An earlier release saved the list itself.
  await wallet.db.deleteFrom('stored_values').where('name', '=', 'preview').execute();
}
