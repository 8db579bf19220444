import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';
import { Stage } from '../../cli/demo/stage.ts';
import { hostConfigSchema, readConfig } from '../../services/host/config.ts';
import { listHoldings } from '../../wallet/access/holdings.ts';
import { listVisits } from '../../wallet/access/visits.ts';
import { restoreBackup } from '../../wallet/identity/backup.ts';
import { listInbox } from '../../wallet/office/inbox.ts';
import { sync } from '../../wallet/office/sync.ts';
import { Wallet } from '../../wallet/wallet.ts';
import { NO_KEYCHAIN, read, scratch } from '../support/world.ts';

const files = scratch();
afterAll(() => files.remove());

/** The fictional Bruno's wallet, with a throwaway key, as version 1 saved it. These files never change. */
const SAVED = join(import.meta.dirname, '..', 'fixtures', 'version-1');
const surroundings = { clock: () => Date.parse('2026-12-21T17:00:00Z'), fetch, keychain: NO_KEYCHAIN };

function copyOfHome(name) {
  cpSync(join(SAVED, 'home'), files.path(name), { recursive: true });
  return files.path(name);
}

describe('what version 1 stored', () => {
  const backup = readFileSync(join(SAVED, 'bruno.procura-backup'));

  it.each([
    ['wallet', () => Wallet.open(copyOfHome('old'), surroundings)],
    [
      'backup',
      () => restoreBackup(files.path('restored'), backup, 'fictional person', surroundings, 'throwaway'),
    ],
  ])('opens whole from a %s', async (_, open) => {
    const wallet = await open();
    expect(wallet.party.signer.publicKey.id).toMatch(/^9fd39c79db8bf64d/);
    expect(await listHoldings(wallet)).toMatchObject([
      { actions: ['read'], givenBy: { name: 'Carla Dias' } },
    ]);
    expect(await listVisits(wallet)).toMatchObject([{ decidedBy: 'chain' }]);
    await wallet.close();
  });
});

describe('an organisation that version 1 stored', () => {
  it('starts whole, with its rights, policies, revocations and requests', async () => {
    cpSync(join(SAVED, 'demo'), files.path('demo'), { recursive: true });
    const started = Date.now();
    const clock = () => Date.parse('2026-12-21T18:00:00Z') + Date.now() - started;
    const stage = new Stage({
      directory: files.path('demo'),
      clock,
      keychain: NO_KEYCHAIN,
      fetchFor: () => fetch,
    });
    try {
      await stage.organisation.start();
      const [bruno, carla, diego] = await Promise.all(
        ['bruno', 'carla', 'diego'].map((person) => stage.open(person)),
      );
      const { research, visitors, handbook } = stage.organisation.places;
      const reads = [
        read(bruno, research),
        read(diego, research),
        read(bruno, visitors),
        read(carla, handbook),
      ];
      expect(await Promise.all(reads)).toEqual(['local-policy', 'no-access', 'corporate', 'chain']);
      await sync(carla);
      expect(await listInbox(carla)).toMatchObject([
        { requester: { name: 'Bruno Lima' }, title: 'Fieldwork notes' },
      ]);
    } finally {
      await stage.close();
    }
  });
});

describe('what a newer version stored', () => {
  // A SQLite file keeps its user_version at byte 60.
  const newerDatabase = (bytes) => (bytes.writeUInt32BE(999, 60), bytes);
  const newerJson = (bytes) => Buffer.from(JSON.stringify({ ...JSON.parse(bytes), version: 999 }));

  it.each([
    ['wallet.sqlite', newerDatabase],
    ['key-', newerJson],
  ])('is refused and left untouched: %s', async (start, change) => {
    const home = copyOfHome(`newer-${start}`);
    const file = join(
      home,
      readdirSync(home).find((name) => name.startsWith(start)),
    );
    const newer = change(readFileSync(file));
    writeFileSync(file, newer);
    await expect(Wallet.open(home, surroundings)).rejects.toMatchObject({ code: 'newer-format' });
    expect(readFileSync(file).equals(newer)).toBe(true);
  });

  it('is not called damaged, in a configuration', async () => {
    const file = files.write('config.json', '{ "version": 999 }');
    await expect(readConfig(hostConfigSchema, file)).rejects.toMatchObject({ code: 'newer-format' });
  });
});
