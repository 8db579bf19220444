import { z } from 'zod';
import {
  BRANCH_CATALOGUE,
  BRANCH_LOOK_UP,
  type CatalogueEntry,
  catalogueEntrySchema,
  type Found,
} from '../../shared/api/branch/operations.ts';
import { unique } from '../../shared/base/collections.ts';
import { ProcuraError } from '../../shared/base/errors.ts';
import { MINUTE, SECOND } from '../../shared/base/time.ts';
import { callAt, type Operation } from '../../shared/http/client.ts';
import type { Destination } from '../../shared/http/transport.ts';
import { type Branch, branchesOf, guards } from '../../shared/organisation/branches.ts';
import { rightsNamedIn } from '../../shared/organisation/downstream.ts';
import { NAMES } from '../../shared/organisation/name-space.ts';
import { grantsTo, powerOf } from '../../shared/organisation/power.ts';
import { bundleToBytes } from '../../shared/spki/bundle.ts';
import { hashOf } from '../../shared/spki/hash.ts';
import { certsLeadingTo, findMembership } from '../../shared/spki/prove.ts';
import { ancestorsOrSelf } from '../../shared/spki/resource.ts';
import { term } from '../../shared/spki/subject.ts';
import { readValue, writeValue } from '../../shared/storage/values.ts';
import { officeState } from '../office/state.ts';
import type { OnlineWallet, StoredWallet, WalletCerts } from '../wallet.ts';

const BROWSE_TIMEOUT = 3 * SECOND;

const askedSchema = z.object({ at: z.number(), about: z.array(z.string()) });

export interface Catalogue extends Branch {
  readonly entries: readonly CatalogueEntry[];
}

export function knownBranches(wallet: WalletCerts): Branch[] {
  return branchesOf(wallet.store, wallet.root, wallet.now());
}

/** A destination whose replies count only if the organisation put their signer in charge of `resource`. */
export function guardedBy(wallet: WalletCerts, resource: string, url: string): Destination {
  return { url, isTrusted: ({ id }) => guards(wallet.store, wallet.root, id, resource, wallet.now()) };
}

/** Calls one of the operations that a branch offers to members. Returns nothing where the branch does not answer. */
export async function askBranch<Input, Output>(
  wallet: OnlineWallet,
  { address }: Branch,
  operation: Operation<Input & { membership: string }, Output>,
  input: Input,
): Promise<Output | undefined> {
  const chain = findMembership(wallet.store, term(wallet.root, NAMES.members), wallet.key, {
    at: wallet.now(),
  });
  const membership = bundleToBytes({ certs: chain?.certs }).toString('base64');
  const to = {
    ...guardedBy(wallet, address, new URL(operation.path, address).href),
    timeout: BROWSE_TIMEOUT,
  };
  try {
    return await callAt(wallet.sender, to, operation, { ...input, membership });
  } catch (error) {
    if (!(error instanceof ProcuraError)) throw error;
    return undefined;
  }
}

export function storedCatalogues(wallet: StoredWallet): Promise<Catalogue[]> {
  const read = async (branch: Branch): Promise<Catalogue> => ({
    ...branch,
    entries: (await readValue(wallet.db, `catalogue ${branch.address}`, z.array(catalogueEntrySchema))) ?? [],
  });
  return Promise.all(knownBranches(wallet).map(read));
}

/** Fetches the branches' catalogues, and returns the addresses of those that answered. */
export async function refreshCatalogues(
  wallet: OnlineWallet,
  branches: readonly Branch[] = knownBranches(wallet),
): Promise<string[]> {
  const refresh = async (branch: Branch): Promise<string[]> => {
    const reply = await askBranch(wallet, branch, BRANCH_CATALOGUE, {});
    if (!reply) return [];
    // A branch has no say in what other branches' resources are called.
    await writeValue(
      wallet.db,
      `catalogue ${branch.address}`,
      reply.entries.filter(({ resource }) => resource.startsWith(branch.address)),
    );
    return [branch.address];
  };
  return (await Promise.all(branches.map(refresh))).flat();
}

/** The same for the one branch that guards a resource. */
export function refreshCatalogueAt(wallet: OnlineWallet, resource: string): Promise<string[]> {
  return refreshCatalogues(
    wallet,
    knownBranches(wallet).filter(({ address }) => resource.startsWith(address)),
  );
}

/** Those of a branch's resources that lie neither in nor above anything in its catalogue. */
function untitled({ address, entries }: Catalogue, resources: readonly string[]): string[] {
  const listed = new Set(entries.map(({ resource }) => resource));
  const above = new Set([address, ...[...listed].flatMap(ancestorsOrSelf)]);
  return resources.filter(
    (resource) =>
      resource.startsWith(address) &&
      !above.has(resource) &&
      !ancestorsOrSelf(resource).some((ancestor) => listed.has(ancestor)),
  );
}

/** Asks the branches for the titles of what was published since the wallet last looked. Returns whether it learned any. */
export async function learnTitles(wallet: OnlineWallet): Promise<boolean> {
  const { offers, requests, inbox } = await officeState(wallet);
  const held = rightsNamedIn(certsLeadingTo(wallet.store, wallet.key));
  const named = unique([...held, ...offers, ...requests, ...inbox].map(({ resource }) => resource));
  const due: Catalogue[] = [];
  for (const catalogue of await storedCatalogues(wallet)) {
    const wanted = untitled(catalogue, named).map((resource) => hashOf(Buffer.from(resource)).slice(0, 8));
    if (wanted.length === 0) continue;
    // Stored, because each run of the command is a new process. What was unpublished never gets a title.
    const name = `titles-asked ${catalogue.address}`;
    const { at = -Infinity, about = [] } = (await readValue(wallet.db, name, askedSchema)) ?? {};
    if (Math.abs(wallet.now() - at) < MINUTE && wanted.every((id) => about.includes(id))) continue;
    await writeValue(wallet.db, name, { at: wallet.now(), about: wanted });
    due.push(catalogue);
  }
  if (due.length === 0) return false;
  await refreshCatalogues(wallet, due);
  const missing = due.flatMap((catalogue) => untitled(catalogue, named));
  const left = (await storedCatalogues(wallet)).flatMap((catalogue) => untitled(catalogue, missing));
  return left.length < missing.length;
}

/** What is at an address that the owner can give access to. Nothing, where the branch does not say. */
export async function lookUp(wallet: OnlineWallet, resource: string): Promise<Found | undefined> {
  const branch = knownBranches(wallet).find(({ address }) => resource.startsWith(address));
  const actions = unique(
    rightsNamedIn(grantsTo(wallet.certState(), wallet.key)).flatMap((right) => right.actions),
  );
  const [power] = actions.flatMap(
    (action) =>
      powerOf(
        wallet.store,
        wallet.root,
        wallet.key,
        { resource, actions: [action] },
        { at: wallet.now(), jointly: true },
      ) ?? [],
  );
  if (!branch || !power) return undefined;
  return askBranch(wallet, branch, BRANCH_LOOK_UP, {
    resource,
    chain: bundleToBytes({ certs: power.certs }).toString('base64'),
  });
}
