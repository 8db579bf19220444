import { createReadStream } from 'node:fs';
import { basename } from 'node:path';
import { app, clipboard } from 'electron';
import { searchAudit, verifyAudit } from '../shared/api/admin/audit-review.ts';
import { describeEvent } from '../shared/api/admin/audit.ts';
import { statusOf } from '../shared/api/admin/status.ts';
import { ProcuraError } from '../shared/base/errors.ts';
import { ROSTER_LIMITS } from '../shared/files/spreadsheet/roster.ts';
import { toAdvanced } from '../shared/sexp/encode.ts';
import { writeBundle } from '../shared/spki/bundle.ts';
import type { Input, Method, Output } from '../shared/ui/contract.ts';
import type { TransferProgress } from '../shared/ui/views.ts';
import { extend } from '../wallet/access/holdings.ts';
import { listOffers, listResources } from '../wallet/access/resources.ts';
import { outcomeOf } from '../wallet/access/resume.ts';
import { callOperation } from '../wallet/access/soap.ts';
import { localCopyOf, open, type TransferOptions, upload } from '../wallet/access/transfer.ts';
import { listVisits } from '../wallet/access/visits.ts';
import { adminClientOf, canOversee } from '../wallet/admin.ts';
import { exportCerts } from '../wallet/cert-files.ts';
import { readLimited, writeWhole } from '../wallet/files.ts';
import { delegableRights, dismissDeputy, listDeputies, planDeputy } from '../wallet/giving/deputy.ts';
import { planReissue, reissuable } from '../wallet/giving/reissue.ts';
import { report } from '../wallet/giving/report.ts';
import { revoke } from '../wallet/giving/revoke.ts';
import { additionsIn, previewRoster } from '../wallet/giving/roster.ts';
import { listTeams, planMembers, removeMember } from '../wallet/giving/teams.ts';
import { keep, listForReview, listGiven, refreshUsage } from '../wallet/giving/tree.ts';
import { LARGEST_BACKUP, makeBackup } from '../wallet/identity/backup.ts';
import { devicesOf, inviteDevice, removeDevice, rotateKey } from '../wallet/identity/devices.ts';
import { listColleagues } from '../wallet/office/colleagues.ts';
import { checkNarrowing, decideSeveral, listDecided, listInbox, refuse } from '../wallet/office/inbox.ts';
import { askForSeveral, listRequests, withdraw } from '../wallet/office/requests.ts';
import type { Wallet } from '../wallet/wallet.ts';
import { accessReport } from './access-report.ts';
import { approveWithImpact, delegateWithImpact, impactOfEnding, publishWithImpact } from './changes.ts';
import type { Desktop } from './desktop.ts';
import { extensionOffer } from './extension.ts';
import type { WalletWindow } from './wallet-window.ts';

export type Handlers = { [M in Method]: (input: Input<M>) => Promise<Output<M>> | Output<M> };

const PROGRESS_INTERVAL = 100;

async function transferring<T>(
  owner: WalletWindow,
  transfer: string,
  work: (options: TransferOptions) => Promise<T>,
): Promise<T> {
  const controller = new AbortController();
  let reportedAt = 0;
  const onProgress = (progress: TransferProgress): void => {
    if (performance.now() - reportedAt < PROGRESS_INTERVAL) return;
    reportedAt = performance.now();
    owner.send({ type: 'progress', transfer, ...progress });
  };
  owner.transfers.set(transfer, controller);
  try {
    return await work({ signal: controller.signal, onProgress });
  } finally {
    owner.transfers.delete(transfer);
  }
}

export async function proposeChosenFile(owner: WalletWindow): Promise<void> {
  const path = await owner.chooseFile();
  if (path) await owner.propose(() => readLimited(path, LARGEST_BACKUP));
}

/** What each call from one window does. The work itself is the wallet's, and the same as the command's. */
export function handlersFor(owner: WalletWindow, desktop: Desktop, onSettingsChanged: () => void): Handlers {
  const { session, proposals } = owner;
  const wallet = (): Wallet => session.wallet;
  const roster = (team: string): ReturnType<typeof previewRoster> => {
    if (!owner.roster) throw new ProcuraError('bad-input', 'Choose a roster first.');
    return previewRoster(wallet(), owner.roster, team);
  };
  const withUsage = async <T>(list: (wallet: Wallet) => Promise<T>): Promise<T> => {
    await refreshUsage(wallet());
    return list(wallet());
  };
  const saveText = (name: string, text: () => Promise<string>): Promise<string | undefined> =>
    owner.saveAs(name, async (path) => writeWhole(path, await text()));

  return {
    state: async () => ({
      ...(await session.state()),
      proposal: await proposals.current(),
      companions: (await desktop.companionsOf(owner)).map(({ name }) => name),
      managed: await desktop.preferences.managed(),
      settings: desktop.preferences.current,
      systemLocale: app.getSystemLocale(),
    }),
    async changeSettings(changes) {
      await desktop.preferences.change(changes);
      onSettingsChanged();
    },
    unlock: ({ passphrase }) => session.unlock(passphrase),
    lock: () => owner.lock(),
    switchOrganisation: ({ key }) => session.unlock(undefined, key),
    async openCompanion({ index }) {
      const companion = (await desktop.companionsOf(owner))[index];
      if (companion) desktop.windowFor(companion.home).show();
    },
    copy: async ({ text }) => void (await Promise.resolve(clipboard.writeText(text))),

    offerText: ({ text }) => owner.propose(() => Buffer.from(text)),
    offerBytes: ({ bytes }) => owner.propose(() => Buffer.from(bytes)),
    offerFile: () => proposeChosenFile(owner),
    dismissOffer: () => proposals.dismiss(),
    acceptOffer: ({ id, ...secrets }) => proposals.accept(id, secrets),

    holdings: () => session.holdings(),
    certText: ({ certs }) =>
      toAdvanced(writeBundle({ certs: certs.flatMap((hash) => wallet().store.get(hash) ?? []) })),
    visits: () => listVisits(wallet()),
    resources: () => listResources(wallet()),
    offers: () => listOffers(wallet()),
    extensionOffer: (held) => extensionOffer(wallet(), held),
    extend: ({ id, ...wanted }) => extend(wallet(), id, wanted),
    open: ({ url, transfer }) =>
      transferring(owner, transfer, (options) => outcomeOf(open(wallet(), url, options))),
    async upload({ url, transfer }) {
      const path = await owner.chooseFile();
      if (!path) return undefined;
      const target = wallet().resourceAt(url) + encodeURIComponent(basename(path));
      return transferring(owner, transfer, (options) => outcomeOf(upload(wallet(), target, path, options)));
    },
    callOperation: ({ url, name, fields }) => outcomeOf(callOperation(wallet(), url, name, fields)),
    cancel: ({ transfer }) => owner.transfers.get(transfer)?.abort(),
    saveCopy({ url }) {
      const copy = localCopyOf(wallet(), wallet().resourceAt(url));
      return owner.saveAs(basename(copy), (path) => writeWhole(path, createReadStream(copy)));
    },

    requests: () => listRequests(wallet()),
    ask: ({ rights, ...terms }) =>
      askForSeveral(
        wallet(),
        rights.map((right) => ({ ...right, ...terms })),
      ),
    withdraw: ({ id }) => withdraw(wallet(), id),
    inbox: () => listInbox(wallet()),
    decided: () => listDecided(wallet()),
    approve: (approval) => approveWithImpact(wallet(), approval),
    isMissing: async ({ id, resource }) =>
      (await checkNarrowing(wallet(), id, { resource })).missing !== undefined,
    refuse: ({ ids, reason }) => decideSeveral(wallet(), ids, (id) => refuse(wallet(), id, reason)),

    people: () => listColleagues(wallet()),
    given: () => withUsage(listGiven),
    review: () => withUsage(listForReview),
    keep: ({ id }) => keep(wallet(), id),
    delegate: (delegation) => delegateWithImpact(wallet(), delegation),
    impact: (what) => impactOfEnding(wallet(), what),
    revoke: ({ id, reason }) => revoke(wallet(), [id], reason),
    saveGrant: ({ id }) => saveText('grant.spki', () => exportCerts(wallet(), [id])),
    saveReport: ({ kind, format }) => saveText(`${kind}.${format}`, () => report(wallet(), kind, format)),
    reissuable: () => reissuable(wallet()),
    reissue: async ({ ids }) => publishWithImpact(wallet(), await planReissue(wallet(), ids)),

    teams: () => listTeams(wallet()),
    addMember: async (addition) => publishWithImpact(wallet(), await planMembers(wallet(), [addition])),
    removeMember: ({ team, person, reason }) => removeMember(wallet(), team, person, reason),
    async chooseRoster() {
      const path = await owner.chooseFile();
      if (path) owner.roster = await readLimited(path, ROSTER_LIMITS.bytes);
      return path !== undefined;
    },
    previewRoster: ({ team }) => roster(team),
    importRoster: async ({ team }) =>
      publishWithImpact(wallet(), await planMembers(wallet(), additionsIn(await roster(team)))),
    deputies: () => listDeputies(wallet()),
    delegableRights: () => delegableRights(wallet()),
    appointDeputy: async ({ person, since, until, only }) =>
      publishWithImpact(wallet(), await planDeputy(wallet(), person, since, until, only)),
    dismissDeputy: ({ id }) => dismissDeputy(wallet(), id),

    devices: () => devicesOf(wallet()),
    inviteDevice: () => inviteDevice(wallet()),
    removeDevice: ({ key, reason }) => removeDevice(wallet(), key, reason),
    rotateKey: () => session.replace(rotateKey),
    openInBrowser: ({ url }) => owner.browser.show(url),
    canOversee: () => canOversee(wallet()),
    serviceStatus: () => statusOf(adminClientOf(wallet())),
    accessReport: (about) => accessReport(wallet(), about),
    async searchAudit({ search }) {
      const { entries, missing } = await searchAudit(
        adminClientOf(wallet()),
        search.split(/\s+/).filter(Boolean),
        { limit: 200 },
      );
      return { missing, entries: entries.map((entry) => ({ ...entry, text: describeEvent(entry) })) };
    },
    verifyAudit: () => verifyAudit(adminClientOf(wallet())),
    async saveBackup({ passphrase }) {
      const backup = await makeBackup(wallet(), passphrase);
      return owner.saveAs('wallet.procura-backup', (path) => writeWhole(path, backup));
    },
  };
}
