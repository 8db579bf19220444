import { cpSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { archiveFolder } from '../../../cli/admin/audit-folder.ts';
import { configFile } from '../../../services/demo/scaffold.ts';
import { storeAnchor } from '../../../services/host/audit/anchors.ts';
import { headOfLog, insertAuditRows } from '../../../services/host/audit/log.ts';
import { readServiceConfig } from '../../../services/launch/service.ts';
import { backUp, restore } from '../../../services/setup/backup.ts';
import { signAnchor } from '../../../shared/api/admin/audit-anchor.ts';
import { archiveAudit } from '../../../shared/api/admin/audit-archiving.ts';
import { readAudit } from '../../../shared/api/admin/audit-reading.ts';
import { verifyAudit } from '../../../shared/api/admin/audit-review.ts';
import { extendLog, serviceOfLog } from '../../../shared/api/admin/audit.ts';
import { ADMIN_PRUNE_LOG } from '../../../shared/api/admin/operations/audit.ts';
import { statusOf } from '../../../shared/api/admin/status.ts';
import { MINUTE } from '../../../shared/base/time.ts';
import { principal } from '../../support/certs.ts';
import { send, signed } from '../../support/raw.ts';
import { withDatabase } from '../../support/service-files.ts';
import { createWorld, emptyDatabase } from '../../support/world.ts';

let world, archive, folder;
const administer = (work) => world.organisation.administer(work);
const knock = (file) =>
  send(signed(world.bruno.sender.signer, world.research + file, { now: world.clock() }));
const configOf = (name) => readServiceConfig(configFile(world.organisation.directory, name));
const problems = async (from = archive) =>
  (await administer((client) => verifyAudit(client, from))).logs.flatMap(({ problem }) => problem ?? []);
const filesIn = (place) => readdirSync(place).map((name) => join(place, name));
const marksIn = (rows) => rows.map((row) => /mark-(\w+)/.exec(JSON.stringify(row))[1]);
const heldBy = async (name) =>
  marksIn(
    await withDatabase(world, name, (db) =>
      db.selectFrom('audit').select('event').where('event', 'like', '%mark-%').orderBy('sequence').execute(),
    ),
  );

async function readMarks(from, filter = {}) {
  return administer(async (client) => {
    const { entries, problems } = await readAudit(client, { words: ['mark-'], ...filter }, from);
    const found = [];
    for await (const entry of entries) found.push(entry);
    return { marks: marksIn(found), problems };
  });
}

/** Logs a use, lets a minute pass, logs another, and archives up to between them. */
async function archiveBetween(older, newer, into = archive) {
  await knock(`mark-${older}`);
  world.advance(MINUTE);
  if (newer) await knock(`mark-${newer}`);
  await expect.poll(() => administer(verifyAudit).then(() => heldBy('corporate'))).toContain(newer ?? older);
  return administer((client) => archiveAudit(client, into, world.clock() - MINUTE / 2));
}

beforeAll(async () => {
  world = await createWorld();
  archive = archiveFolder(world.files.path('archive'));
  await knock('mark-a');
  await administer(verifyAudit);
  await backUp(await configOf('corporate'), world.files.path('corporate.backup'));
});
afterAll(() => world?.close());

describe('the archive', () => {
  it('deletes nothing that it could not write down', async () => {
    const blocked = { ...archive, write: archiveFolder(world.files.write('a-file', '')).write };
    await expect(archiveBetween('b', undefined, blocked)).rejects.toThrow('Cannot write to the archive');
    const garbling = { ...archive, write: async () => undefined, read: async () => 'something else' };
    await expect(administer((client) => archiveAudit(client, garbling, world.clock()))).rejects.toThrow(
      'does not read back',
    );
    expect([await heldBy('recife'), await heldBy('corporate')]).toEqual([
      ['a', 'b'],
      ['a', 'b'],
    ]);
  });

  it('takes old entries from a service and from corporate, and the logs still verify and read whole', async () => {
    await archiveBetween('c', 'd');
    expect([await heldBy('recife'), await heldBy('corporate')]).toEqual([['d'], ['d']]);
    await archiveBetween('e');
    await archiveBetween('f', 'g');
    expect(await problems()).toEqual([]);
    expect(await readMarks(archive)).toEqual({ marks: [...'abcdefg'], problems: [] });
    expect(await readMarks(undefined)).toEqual({ marks: ['g'], problems: [] });
    const { port } = new URL(world.research);
    folder = readdirSync(archive.place).find((name) => name.includes(port));
    expect(filesIn(join(archive.place, folder))).toHaveLength(3);
  });

  const edit = (file, change) =>
    writeFileSync(file, gzipSync(change(gunzipSync(readFileSync(file)).toString())));
  const swap = (one, other) =>
    [
      [one, `${one}.x`],
      [other, one],
      [`${one}.x`, other],
    ].forEach(([from, to]) => renameSync(from, to));
  it.each([
    ['its first file missing', ([first]) => rmSync(first), 'entry 1 is missing'],
    ['a middle file missing', ([, second]) => rmSync(second), 'is missing'],
    ['its last file missing', ([, , third]) => rmSync(third), 'are missing'],
    ['all of a log missing', (files) => files.forEach((file) => rmSync(file)), 'entries 1 to'],
    ['two files swapped', ([first, second]) => swap(first, second), 'it holds other entries'],
    ['a changed entry', ([first]) => edit(first, (text) => text.replace('mark-b', 'mark-x')), 'was changed'],
    [
      'two entries swapped',
      ([first]) => edit(first, (text) => text.replace(/(.*mark-a.*\n)(.*\n)/, '$2$1')),
      /missing|other entries/,
    ],
    [
      'a seal taken off',
      ([first]) => edit(first, (text) => text.replace(/"seal":"[^"]+"/, '"seal":null')),
      'seal',
    ],
    [
      'a file cut short',
      ([first]) => writeFileSync(first, readFileSync(first).subarray(0, -9)),
      'is damaged',
    ],
  ])('is found out with %s', async (name, tamper, finding) => {
    const copy = archiveFolder(world.files.path(name));
    cpSync(archive.place, copy.place, { recursive: true });
    tamper(filesIn(join(copy.place, folder)));
    expect(await problems(copy)).toEqual([expect.stringMatching(finding)]);
  });

  it('is not added to, or read without a warning, while it is broken', async () => {
    const broken = archiveFolder(world.files.path('a middle file missing'));
    const { logs } = await archiveBetween('h', undefined, broken);
    expect(logs.filter(({ problem }) => problem)).toMatchObject([{ service: 'Recife branch', entries: 0 }]);
    expect(await heldBy('recife')).toContain('h');
    expect(await readMarks(broken)).toEqual({
      marks: [...'abcfgh'],
      problems: [expect.stringContaining('is missing')],
    });
    // The other logs went on into that copy.
    cpSync(broken.place, archive.place, { recursive: true });
  });

  it('lets a corporate that is restored to before it take the logs up again', async () => {
    await world.organisation.stop(['corporate']);
    emptyDatabase(configFile(world.organisation.directory, 'corporate'));
    await restore(await configOf('corporate'), world.files.path('corporate.backup'), world.clock());
    await world.organisation.stop();
    await world.organisation.start();
    await expect.poll(() => heldBy('corporate')).toContain('h');
    await expect.poll(problems).toEqual([]);
    expect((await readMarks(archive)).marks).toEqual([...'abcdefgh']);
  });

  it('finishes a run that stopped between writing and deleting', async () => {
    const stopping = {
      ...archive,
      async write(file, text) {
        await archive.write(file, text);
        if (world.research.startsWith(serviceOfLog(file.log))) throw new Error('stopped');
      },
    };
    await expect(archiveBetween('i', 'j', stopping)).rejects.toThrow('stopped');
    expect(await problems()).toEqual([]);
    expect((await readMarks(archive)).marks).toEqual([...'abcdefghij']);
    await administer((client) => archiveAudit(client, archive, 0));
    expect([await heldBy('recife'), await heldBy('corporate')]).toEqual([['j'], ['j']]);
  });

  it('splits a long log into files, and gives every entry back in order', async () => {
    const { signer } = await world.organisation.senderOf('manaus');
    const events = Array.from({ length: 500 }, () => ({
      kind: 'decision',
      outcome: 'permit',
      reason: 'bulk',
    }));
    await world.organisation.stop(['manaus']);
    const log = await withDatabase(world, 'manaus', async (db) => {
      const { log } = await db.selectFrom('audit').select('log').executeTakeFirst();
      for (let batch = 0; batch < 50; batch++)
        await insertAuditRows(db, extendLog(signer, log, await headOfLog(db, log), world.clock(), events));
      return log;
    });
    await world.organisation.start();
    const unsent = async () => (await administer(statusOf)).filter(({ figures }) => figures.audit_unsent);
    await expect.poll(unsent, { timeout: 60_000, interval: 500 }).toEqual([]);
    const sequences = () =>
      administer(async (client) => {
        const found = [];
        for await (const { sequence } of (await readAudit(client, { words: ['bulk'] }, archive)).entries)
          found.push(sequence);
        return found;
      });
    const before = await sequences();
    expect(before).toEqual(Array.from({ length: 25_000 }, (_, index) => before[0] + index));
    await archiveBetween('k', 'l');
    expect((await archive.files()).filter((file) => file.log === log && file.last > before[0])).toHaveLength(
      2,
    );
    expect(await sequences()).toEqual(before);
  });

  it('cannot be claimed for entries that were only deleted', async () => {
    await withDatabase(world, 'recife', async (db) => {
      const row = await db
        .selectFrom('audit')
        .selectAll()
        .where('event', 'like', '%mark-l%')
        .executeTakeFirst();
      const pruning = administer((client) =>
        client.call(client.service('branch', 'Recife'), ADMIN_PRUNE_LOG, {
          ...row,
          sequence: row.sequence + 1,
        }),
      );
      await expect(pruning).rejects.toMatchObject({ code: 'conflict' });
      await storeAnchor(db, row.log, signAnchor(principal(), row.log, row));
      await db.deleteFrom('audit').where('sequence', '<=', row.sequence).execute();
    });
    const { logs } = await administer(verifyAudit);
    expect(logs.flatMap(({ problem }) => problem ?? [])).toEqual([expect.stringContaining('is not signed')]);
  });
});
