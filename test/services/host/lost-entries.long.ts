import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { FORWARDED, insertAuditRows } from '../../../services/host/audit/log.ts';
import { searchAudit, verifyAudit } from '../../../shared/api/admin/audit-review.ts';
import { extendLog } from '../../../shared/api/admin/audit.ts';
import { COPIED_LOG } from '../../../shared/api/admin/operations/audit.ts';
import { call } from '../../../shared/http/client.ts';
import { writeValue } from '../../../shared/storage/values.ts';
import { principal } from '../../support/certs.ts';
import { send, signed } from '../../support/raw.ts';
import { withDatabase } from '../../support/service-files.ts';
import { createWorld } from '../../support/world.ts';

let world;
beforeAll(async () => (world = await createWorld()));
afterAll(() => world?.close());

const administer = (work) => world.organisation.administer(work);
const checkOf = async (name) => (await administer(verifyAudit)).logs.find(({ service }) => service === name);
const knock = (url) => send(signed(world.bruno.sender.signer, url));
const copiedOf = (word) =>
  withDatabase(world, 'corporate', (db) =>
    db.selectFrom('audit').selectAll().where('event', 'like', `%${word}%`).orderBy('sequence').execute(),
  );

/** Has a branch log three uses and forward them, stops it, and takes the last two from its database. */
async function cutTail(name, top, mark, alsoUndo) {
  for (const file of ['one', 'two', 'three']) await knock(`${top}${mark}-${file}`);
  await expect.poll(() => administer(verifyAudit).then(() => copiedOf(`${mark}-`))).toHaveLength(3);
  const [{ sequence }] = await copiedOf(`${mark}-`);
  await world.organisation.stop([name]);
  await withDatabase(world, name, async (db) => {
    await db.deleteFrom('audit').where('sequence', '>', sequence).execute();
    await alsoUndo?.(db, sequence);
  });
  return sequence;
}

/** A disk that loses entries loses the later note that they were forwarded, too. */
const rewind = (db, sequence) => writeValue(db, FORWARDED, sequence);

describe('a log whose end is gone, though corporate has it', () => {
  it('gets it back and goes on, with a gap and all that was written meanwhile', async () => {
    const last = await cutTail('recife', world.research, 'recife', rewind);
    await world.organisation.stop(['corporate']);
    await world.organisation.start(['recife']);
    for (const file of ['four', 'five', 'six']) await knock(`${world.research}recife-${file}`);
    await world.organisation.start();
    await expect
      .poll(async () => (await copiedOf('recife-')).map(({ event }) => /recife-(\w+)/.exec(event)[1]))
      .toEqual(['one', 'two', 'three', 'four', 'five', 'six']);
    expect(await checkOf('Recife branch')).toMatchObject({
      problem: undefined,
      gaps: [{ reason: expect.stringContaining(`entries ${last + 1} to ${last + 2} were lost`) }],
    });
    expect((await administer((client) => searchAudit(client, ['recife-']))).entries).toHaveLength(6);
  });

  it('stays broken where the entries were picked out by hand, and is still forwarded', async () => {
    const last = await cutTail('manaus', world.fieldwork, 'manaus');
    await world.organisation.start();
    await expect.poll(async () => (await copiedOf('entries-removed')).length).toBe(1);
    expect((await checkOf('Manaus branch')).problem).toContain(
      `entries ${last + 1} to ${last + 2} were removed`,
    );
  });

  it('does not sign anew an entry that was forged after the cut', async () => {
    const last = await cutTail('recife', world.research, 'again', rewind);
    await withDatabase(world, 'recife', async (db) => {
      const head = await db.selectFrom('audit').selectAll().where('sequence', '=', last).executeTakeFirst();
      const forged = { kind: 'decision', outcome: 'permit', reason: 'forged' };
      await insertAuditRows(db, extendLog(principal(), head.log, head, head.time, [forged]));
    });
    await world.organisation.start();
    expect((await checkOf('Recife branch')).problem).toBe(
      `at Recife branch, entry ${last + 1} is not signed by the service`,
    );
    expect(await copiedOf('forged')).toEqual([]);
  });

  it('is given back only to its own service', async () => {
    const [{ log }] = await copiedOf('recife-');
    const [sender, corporate] = [
      await world.organisation.senderOf('manaus'),
      world.organisation.get('corporate'),
    ];
    await expect(call(sender, corporate, COPIED_LOG, { log, after: 0 })).rejects.toMatchObject({
      code: 'stranger',
    });
  });
});
