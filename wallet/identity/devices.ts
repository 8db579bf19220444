import type { KeyObject } from 'node:crypto';
import { ProcuraError } from '../../shared/errors.ts';
import { endpointOf } from '../../shared/http/transport.ts';
import type { Device, Identity } from '../../shared/ipc/views.ts';
import { readInvitation } from '../../shared/office/invitation.ts';
import { OFFICE_INVITE_DEVICE } from '../../shared/office/operations.ts';
import type { KeyId } from '../../shared/spki/key.ts';
import { plainText } from '../../shared/text.ts';
import { CLOCK_TOLERANCE } from '../../shared/time.ts';
import { sendSoap } from '../../shared/ws/client.ts';
import { requireResult, writeRevokeRequest, XKMS_PATH } from '../../shared/ws/xkms.ts';
import { reissuable, reissue } from '../giving/reissue.ts';
import { Names } from '../names.ts';
import { sync } from '../office/sync.ts';
import { OFFICE_TIMEOUT, type Wallet } from '../wallet.ts';
import { deleteKey } from './custody.ts';
import { join } from './join.ts';
import { writeProfile } from './profile.ts';

export function identityOf(wallet: Wallet): Identity {
  const { person, organisation, office, custody } = wallet.profile;
  const names = new Names(wallet);
  return {
    name: names.person(person.handle).name,
    handle: person.handle,
    organisation: plainText(organisation.name),
    organisationKey: organisation.key,
    office: names.key(office.key).name,
    key: wallet.key,
    custody,
  };
}

export function devicesOf(wallet: Wallet): Device[] {
  return wallet
    .roster()
    .bindingsOf(wallet.profile.person.handle)
    .map(({ key, current, signed }) => ({
      key,
      current,
      isThis: key === wallet.key,
      addedAt: signed.cert.period.notBefore + CLOCK_TOLERANCE,
    }));
}

/** A single-use link with which another device joins under the same name, and gets the same access. */
export async function inviteDevice(wallet: Wallet): Promise<string> {
  return (await wallet.callOffice(OFFICE_INVITE_DEVICE, {})).link;
}

/** Has the office unbind another of the owner's keys. What that device gave others ends until it is re-issued. */
export async function removeDevice(wallet: Wallet, key: KeyId, reason: string): Promise<void> {
  if (key === wallet.key)
    throw new ProcuraError(
      'not-allowed',
      'A device cannot remove itself. Replace its key, or remove it from another device.',
    );
  const to = endpointOf(wallet.profile.office, XKMS_PATH, { timeout: OFFICE_TIMEOUT });
  requireResult('Revoke', await sendSoap(wallet.party, to, writeRevokeRequest(to.url, key, reason)));
  await sync(wallet);
}

/** The steps after a new key is bound. Each is safe to repeat, so an interrupted rotation can be finished. */
export async function finishRotation(wallet: Wallet): Promise<void> {
  const { retiring, ...profile } = wallet.profile;
  if (!retiring) return;
  await sync(wallet);
  const signedByOld = (await reissuable(wallet)).filter(
    ({ id }) => wallet.store.get(id)?.cert.issuer === retiring,
  );
  await reissue(
    wallet,
    signedByOld.map(({ id }) => id),
  );
  if (devicesOf(wallet).some(({ key, current }) => key === retiring && current))
    await removeDevice(wallet, retiring, 'key replaced');
  await deleteKey(wallet.vault, retiring);
  await writeProfile(wallet.db, profile);
  delete wallet.profile.retiring;
}

/** Replaces this device's key, and carries over what it gave. Closes `wallet` and returns its successor. */
export async function rotateKey(wallet: Wallet, privateKey?: KeyObject): Promise<Wallet> {
  await finishRotation(wallet);
  await sync(wallet);
  const invitation = readInvitation(await inviteDevice(wallet));
  const { vault, party, key } = wallet;
  const next = await join(
    vault.home,
    invitation,
    { ...vault, ...party },
    { custody: vault.custody, privateKey, replaceKey: true, retiring: key },
  );
  await wallet.close();
  try {
    await finishRotation(next);
  } catch (error) {
    await next.close();
    throw error;
  }
  return next;
}
