import { lastDirectoryOf } from '../shared/api/admin/directory.ts';
import { ProcuraError } from '../shared/base/errors.ts';
import { plainText } from '../shared/base/text.ts';
import { armour } from '../shared/files/armour.ts';
import { readSexpFile } from '../shared/files/sexp.ts';
import { namesBehind, rightsOf } from '../shared/organisation/downstream.ts';
import { Locations } from '../shared/organisation/locations.ts';
import { type Bundle, bundleToBytes, readBundle, type SignedCert } from '../shared/spki/bundle.ts';
import { OverlayStore } from '../shared/spki/overlay-store.ts';
import { certsLeadingTo } from '../shared/spki/prove.ts';
import { readKeyStatement } from '../shared/spki/succession-statement.ts';
import { signerOf, type VerifiedBundle, verifyBundle } from '../shared/spki/verify.ts';
import type { ImportSummary } from '../shared/ui/views.ts';
import { listHoldings } from './access/holdings.ts';
import { flatten, listGiven } from './giving/tree.ts';
import { byIdPrefix } from './office/requests.ts';
import { finite, Presenter } from './presenter.ts';
import type { StoredWallet, Wallet, WalletCerts } from './wallet.ts';

function withRevocations(wallet: Pick<Wallet, 'store'>, certs: readonly SignedCert[]): Bundle {
  return { certs, crls: [...new Set(certs.flatMap(({ cert }) => wallet.store.revocations.naming(cert)))] };
}

/** A grant, with the chain above it and the names below, so that its receiver needs nothing else. */
function certsForGrant(wallet: WalletCerts, hash: string): SignedCert[] {
  const signed = wallet.store.get(hash);
  if (!signed) return [];
  const query = {
    subject: signed.cert.issuer,
    delegable: true,
    at: Math.max(wallet.now(), signed.cert.period.notBefore),
  };
  const above = rightsOf(signed.cert).flatMap(
    (right): readonly SignedCert[] =>
      wallet.prove(right, query)?.certs ?? certsLeadingTo(wallet.store, signed.cert.issuer),
  );
  return [...above, signed, ...namesBehind(wallet.store, [signed])];
}

/** An armoured `.spki` file of grants that the owner gave or holds. With no ids, all that they hold. It has no secret in it. */
export async function exportCerts(wallet: StoredWallet, idPrefixes: readonly string[] = []): Promise<string> {
  const holdings = await listHoldings(wallet);
  const known = [...flatten(await listGiven(wallet, { everyCert: true })), ...holdings];
  const chosen =
    idPrefixes.length > 0
      ? idPrefixes.map((prefix) => byIdPrefix(known, prefix, 'grant'))
      : holdings.filter(({ status }) => status !== 'ended');
  const certs = chosen.flatMap((item) =>
    'details' in item
      ? item.certs.flatMap((hash) => wallet.store.get(hash) ?? [])
      : certsForGrant(wallet, item.id),
  );
  if (certs.length === 0) throw new ProcuraError('not-found', 'You hold no access to export.');
  return armour(
    'SPKI',
    bundleToBytes(withRevocations(wallet, [...new Set([...wallet.store.succession.statements(), ...certs])])),
  );
}

/** Reads a cert file and checks every signature in it. Whose keys those are is for the wallet that imports it to say. */
export function readCertFile(bytes: Buffer): Bundle {
  const bundle = readBundle(readSexpFile(bytes));
  verifyBundle({
    ...bundle,
    certs: bundle.certs.filter((signed) => [signed.cert.issuer, ''].includes(signerOf(signed))),
  });
  if (bundle.certs.length + bundle.crls.length === 0)
    throw new ProcuraError('bad-input', 'The file holds no grants. Check that it is the right one.');
  return bundle;
}

function checked({ store }: Pick<Wallet, 'store'>, file: Bundle): VerifiedBundle {
  const succession = store.succession.with(file.certs);
  succession.verify({ certs: file.certs.filter((signed) => !readKeyStatement(signed)), crls: [] });
  // A change-over comes with a sync, which brings the new signatures too.
  return store.succession.accept({
    ...file,
    certs: file.certs.filter((signed) => readKeyStatement(signed)?.kind !== 'change-over'),
  });
}

/** What a file would add, for the owner to confirm. It changes nothing. */
export async function previewImport(wallet: StoredWallet, file: Bundle): Promise<ImportSummary> {
  const { certs, crls } = checked(wallet, file);
  const presenter = await Presenter.of(wallet);
  const { store } = wallet;
  const grants = certs.flatMap(({ cert }) =>
    rightsOf(cert).map((right) => ({
      ...presenter.right(right),
      from: presenter.names.key(cert.issuer),
      to: presenter.names.subject(cert.subject),
      until: finite(cert.period.notAfter),
    })),
  );
  const fresh =
    certs.filter(({ cert }) => !store.get(cert.hash)).length +
    crls.filter((list) => !store.revocations.has(list)).length;
  const after = new Locations(new OverlayStore(store, { certs }), wallet.root);
  const moved = lastDirectoryOf(store, wallet.root, wallet.now())
    .filter(({ url }) => after.current(url) !== new Locations(store, wallet.root).current(url))
    .map(({ name }) => plainText(name));
  return {
    moved,
    grants,
    memberships: certs.filter(({ cert }) => cert.kind === 'name').length,
    revocations: crls.length,
    fresh,
  };
}

/** Adds a file's certs, all or none. They grant only what chains from the organisation's key prove. */
export async function importCerts(wallet: StoredWallet, bundle: Bundle): Promise<ImportSummary> {
  const summary = await previewImport(wallet, bundle);
  await wallet.certs.add(checked(wallet, bundle));
  return summary;
}
