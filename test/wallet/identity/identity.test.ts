import { generateKeyPairSync } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { afterAll, describe, expect, it } from 'vitest';
import { invitationFile, invitationLink, readInvitation } from '../../../shared/files/invitation.ts';
import { toPkcs8 } from '../../../shared/keys/sealed.ts';
import { loadKey, storeKey } from '../../../wallet/identity/custody.ts';
import { principal } from '../../support/certs.ts';
import { NO_KEYCHAIN, scratch } from '../../support/world.ts';

const files = scratch();
afterAll(() => files.remove());

/** A keychain with Windows' limit on the size of an entry. */
function smallKeychain(keeps = true) {
  const entries = new Map();
  return {
    getPassword: async (_service, account) => entries.get(account) ?? null,
    async setPassword(_service, account, text) {
      if (text.length > 2560) throw new Error('Too long.');
      if (keeps) entries.set(account, text);
    },
  };
}

describe('a key', () => {
  it('too long for one Windows entry is split over several', async () => {
    const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 4096 });
    const vault = { home: files.directory, custody: 'keychain', keychain: smallKeychain() };
    expect(toPkcs8(await loadKey(vault, await storeKey(vault, privateKey)))).toEqual(toPkcs8(privateKey));
  });

  it('is not taken as stored by a keychain that keeps nothing', async () => {
    await expect(
      storeKey(
        { home: files.directory, custody: 'keychain', keychain: smallKeychain(false) },
        principal().privateKey,
      ),
    ).rejects.toThrow('could not be read back');
  });

  it('in a file is encrypted, and opens only with its passphrase', async () => {
    const { privateKey, id } = principal();
    const vault = {
      home: files.path('file'),
      custody: 'passphrase',
      keychain: NO_KEYCHAIN,
      passphrase: 'correct horse',
    };
    await expect(storeKey({ ...vault, passphrase: 'short' }, privateKey)).rejects.toThrow('at least 8');
    await storeKey(vault, privateKey);
    const [file] = readdirSync(vault.home);
    expect(
      Buffer.from(JSON.parse(readFileSync(`${vault.home}/${file}`)).data, 'base64').includes(
        toPkcs8(privateKey).subarray(-32),
      ),
    ).toBe(false);
    expect(toPkcs8(await loadKey(vault, id))).toEqual(toPkcs8(privateKey));
    await expect(loadKey({ ...vault, passphrase: 'wrong horse' }, id)).rejects.toMatchObject({
      code: 'wrong-passphrase',
    });
    await expect(loadKey({ ...vault, passphrase: undefined }, id)).rejects.toMatchObject({
      code: 'passphrase-needed',
    });
  });
});

describe('an invitation', () => {
  const invitation = {
    version: 1,
    organisation: { name: 'Ação Ltda', key: 'a'.repeat(64) },
    office: { url: 'https://office.example', key: 'b'.repeat(64) },
    person: { handle: 'fabio', name: 'Fábio' },
    secret: 'A'.repeat(43),
  };
  const link = invitationLink(invitation);

  it.each([
    ['a link', link],
    [
      'a link in a wrapped, quoted mail',
      `> Hello, use <${link.replace(/.{60}/g, '$&\r\n> ')}> by Friday\r\n> Regards`,
    ],
    ['a file in UTF-16', Buffer.from(`\ufeff${invitationFile(invitation)}`, 'utf16le')],
    ['a file pasted on one line', invitationFile(invitation).replaceAll('\n', ' ')],
  ])('is read from %s', (_, input) => {
    expect(readInvitation(input)).toEqual(invitation);
  });

  it('says when it is cut short, something else, or newer', () => {
    expect(() => readInvitation(link.slice(0, -20))).toThrow('cut short');
    expect(() => readInvitation('https://example.org')).toThrow('not an invitation');
    expect(() => readInvitation(invitationLink({ ...invitation, version: 2 }))).toThrow('Update Procura');
  });
});
